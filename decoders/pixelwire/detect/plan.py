"""Chooses the stacks to run: finds a link from the signals alone, or completes the stacks that were given."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import product

from pixelwire.capture.aliases import without_ambiguity
from pixelwire.capture.memory import MemoryCapture
from pixelwire.capture.model import Capture
from pixelwire.capture.names import Names
from pixelwire.capture.pins import Pin, Wire
from pixelwire.detect.evidence import Found, Plan
from pixelwire.detect.link import Link, link_of
from pixelwire.engine.stack import Stack
from pixelwire.engine.stage import Context, VideoStage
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
    link = link_of(stack)
    if not (stack.is_video and stack.channels):
        return link.complete(capture, stack)
    # A mistake in the stack is reported before any time is spent on the signals.
    context = _empty_context(capture, stack)
    shared = list(_shared_with_clock(stack, context.wires))
    for role, clock, pin in shared:
        is_inverse = pin.inverted != context.wires[clock][0].inverted
        if len(context.wires[role]) == 1 and not link.may_share_clock(role, is_inverse):
            raise _clock_taken(stack, clock, role)
    link.open_stage(context)
    found = link.complete(capture, stack)
    # A bus may hold its clock among bits that are not read, and only the format tells which those are.
    for role, clock, pin in shared:
        stage = link.open_stage(_empty_context(capture, found.stack))
        if isinstance(stage, VideoStage) and pin in stage.intake.data:
            raise _clock_taken(stack, clock, f"a bit of the pixels ({role})")
    return found


def _empty_context(capture: Capture, stack: Stack) -> Context:
    wiring = connect(MemoryCapture.part_of(capture, []), [stack])
    timebase = wiring.capture.timebase
    # Lanes with no clock may yet get a recovered one, which an empty capture cannot show.
    timebase = timebase if stack.clock else timebase._replace(ticks_per_sample=timebase.ticks_per_sample or 1)
    return Context(wiring.wires[0], stack.converted_options(), timebase)


def _shared_with_clock(stack: Stack, wires: Mapping[str, Wire]) -> Iterator[tuple[str, str, Pin]]:
    """Each other role that has a clock's pin, with the clock's role and that pin."""
    clocks = [role.name for role in stack.kind.decoder.roles if role.clock and role.name in wires]
    for role, clock in product(wires, clocks):
        if role not in clocks:
            yield from ((role, clock, pin) for pin in wires[role] if is_same_pin(pin, wires[clock][0]))


def _clock_taken(stack: Stack, clock: str, use: str) -> UsageError:
    name = stack.channels.get(clock, "one channel")
    return UsageError(
        f"{stack.link}: {name} is the clock ({clock}), so it cannot be {use} too; give each its own channel"
    )
