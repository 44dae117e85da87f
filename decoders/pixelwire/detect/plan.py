"""Chooses the stacks to run: finds a link from the signals alone, or completes the stacks that were given."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import product

from pixelwire.capture.aliases import without_ambiguity
from pixelwire.capture.memory import MemoryCapture
from pixelwire.capture.model import Capture
from pixelwire.capture.names import Names
from pixelwire.capture.pins import Wire
from pixelwire.detect.evidence import Found, Plan
from pixelwire.detect.link import Link, link_of
from pixelwire.engine.stack import Stack
from pixelwire.engine.stage import Context
from pixelwire.engine.wiring import connect, is_same_pin
from pixelwire.model.errors import UsageError


def plan_stacks(capture: Capture, given: Sequence[Stack], links: Iterable[Link], every: bool = False) -> Plan:
    """With `every`, all the video buses that are found are run, and not only the one nearest the sensor."""
    plan, names = Plan([], []), Names.of(capture)
    if not given:
        _detect(plan, capture, None, links, every)
    for stack in given:
        link = link_of(stack)
        channels = {role: without_ambiguity(capture, text) for role, text in stack.channels.items()}
        wired = stack._replace(channels=channels) if channels else link.wire_by_names(capture, stack)
        if wired.channels or not link.has_wires:
            plan.found.append(_completed(capture, wired))
            plan.given.append(stack)
            plan.found[-1].findings += link.quirks(plan.found[-1].stack, names, stack.options)
        else:
            _detect(plan, capture, stack, [link], every)
    return plan


def _detect(plan: Plan, capture: Capture, request: Stack | None, links: Iterable[Link], every: bool) -> None:
    """The options of a `request` stand. Naming a link is evidence for it, so then a weak proposal is run too."""
    from pixelwire.detect.search import search

    plan.search, names = search(capture, links), Names.of(capture)
    proposals = plan.search.proposals
    chosen = [found for found in proposals if found.is_runnable]
    if request and not chosen:
        chosen = [found for found in proposals if not found.is_blocked][:1]
    plan.has_failed |= not chosen
    for found in chosen if every else chosen[:1]:
        link = link_of(found.stack)
        found.findings += link.against_names(found.stack, names)
        if request:
            settings = {name: {**own, **request.settings[name]} for name, own in found.stack.settings.items()}
            found.stack = found.stack._replace(settings=settings)
        found.findings += link.quirks(found.stack, names, request.options if request else ())
        plan.found.append(found)
        plan.given.append(None)


def _completed(capture: Capture, stack: Stack) -> Found:
    if stack.is_video and stack.channels:
        # A mistake in the stack is reported before any time is spent on the signals.
        wiring = connect(MemoryCapture.part_of(capture, []), [stack])
        wires, timebase = wiring.wires[0], wiring.capture.timebase
        _refuse_shared_clock(stack, wires)
        # Lanes with no clock may yet get a recovered one, which an empty capture cannot show.
        timebase = (
            timebase if stack.clock else timebase._replace(ticks_per_sample=timebase.ticks_per_sample or 1)
        )
        stack.kind.open_stage(Context(wires, stack.converted_options(), timebase))
    return link_of(stack).complete(capture, stack)


def _refuse_shared_clock(stack: Stack, wires: Mapping[str, Wire]) -> None:
    """A bus may hold its clock among bits that are not read, so only single pins are compared."""
    link = link_of(stack)
    clocks = {role.name for role in link.decoder.roles if role.clock} & wires.keys()
    others = {role: wire[0] for role, wire in wires.items() if len(wire) == 1 and role not in clocks}
    for clock, (role, pin) in product(sorted(clocks), others.items()):
        own = wires[clock][0]
        if is_same_pin(pin, own) and not link.may_share_clock(role, pin.inverted != own.inverted):
            name = stack.channels.get(clock, "one channel")
            raise UsageError(
                f"{stack.link}: {name} is the clock ({clock}), so it cannot be {role} too; give each its own channel"
            )
