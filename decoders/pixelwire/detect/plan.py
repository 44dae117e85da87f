"""Chooses the stacks to run: finds a link from the signals alone, or completes the stacks that were given."""

from collections.abc import Iterable, Sequence

from pixelwire.capture.memory import MemoryCapture
from pixelwire.capture.model import Capture
from pixelwire.capture.names import Names
from pixelwire.detect.evidence import Found, Plan
from pixelwire.detect.link import Link, link_of
from pixelwire.engine.stack import Stack
from pixelwire.engine.stage import Context
from pixelwire.engine.wiring import connect


def plan_stacks(capture: Capture, given: Sequence[Stack], links: Iterable[Link]) -> Plan:
    plan, names = Plan([], []), Names(capture.channels, capture.name)
    if not given:
        _detect(plan, capture, None, links)
    for stack in given:
        link = link_of(stack)
        wired = stack if stack.channels else link.wire_by_names(capture, stack)
        if wired.channels or not link.has_wires:
            plan.found.append(_completed(capture, wired))
            plan.given.append(stack)
            plan.found[-1].findings += link.quirks(plan.found[-1].stack, names, stack.options)
        else:
            _detect(plan, capture, stack, [link])
    return plan


def _detect(plan: Plan, capture: Capture, request: Stack | None, links: Iterable[Link]) -> None:
    """The options of a `request` stand."""
    from pixelwire.detect.search import search

    found, account = search(capture, links)
    if not found:
        plan.account = account
        return
    link, names = link_of(found.stack), Names(capture.channels, capture.name)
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
        wiring = connect(MemoryCapture(capture.channels, capture.timebase, [], capture.name), [stack])
        stack.kind.open_stage(Context(wiring.wires[0], stack.converted_options(), wiring.capture.timebase))
    return link_of(stack).complete(capture, stack)
