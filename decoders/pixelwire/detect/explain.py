"""When a stack fails, looks for the cause: a near alternative that works, or a fault in its own channels."""

from collections.abc import Iterable, Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np

from pixelwire.capture.model import Capture
from pixelwire.capture.names import Names
from pixelwire.detect import codes
from pixelwire.detect.evidence import Strength, Trial
from pixelwire.detect.link import Link, link_of
from pixelwire.detect.result import Suspects
from pixelwire.detect.search import search
from pixelwire.detect.survey import Survey, surveys_of
from pixelwire.detect.window import windows
from pixelwire.engine.stack import Stack
from pixelwire.model.findings import Fault
from pixelwire.model.text import counted
from pixelwire.phy.capture_limits import SLOW_SAMPLING


class Explanation(NamedTuple):
    faults: list[Fault]
    working: Stack | None = None


def explain_failure(capture: Capture, stack: Stack, suspects: Suspects, links: Iterable[Link]) -> Explanation:
    wanted = Names.of(capture).channels_of(stack.channels.values())
    for own_links, channels in _searches(capture, stack, wanted, suspects, links):
        if explanation := _alternative(capture, stack, own_links, channels):
            return explanation
    surveys = list(surveys_of(capture, stack, 2)) if wanted else []
    return Explanation(link_of(stack).explain(stack, surveys) if surveys else [])


def _searches(
    capture: Capture, stack: Stack, wanted: list[int], suspects: Suspects, links: Iterable[Link]
) -> Iterator[tuple[list[Link], list[int] | None]]:
    """The same link on the same channels is the nearest, then on any channels, then any other link."""
    own = link_of(stack)
    if suspects is not Suspects.NONE and wanted:
        yield [own], wanted
        if len(wanted) < len(capture.channels):
            yield [own], None
    if suspects is Suspects.ANY_LINK:
        yield [link for link in links if link is not own and link.is_video], None


def _alternative(
    capture: Capture, given: Stack, links: list[Link], wanted: list[int] | None
) -> Explanation | None:
    """Another link is put forward only if it is proven."""
    found, link, names = search(capture, links, wanted).best, link_of(given), Names.of(capture)
    if not found or (found.stack.kind is not link and found.strength < Strength.PROVEN):
        return None
    stack = link.adopt(given, found.stack) if found.stack.kind is link else found.stack
    used = names.channels_of(stack.channels.values()) or list(range(len(capture.channels)))
    trials = (Trial(window, stack) for window in islice(windows(capture, used), 3))
    if stack == given or not (trial := next((trial for trial in trials if trial.works), None)):
        return None
    bad = sum(len(frame.bad_lines) for frame in trial.frames)
    fix = f"with {stack.flag} {'all ' * (not bad)}{counted(trial.good, 'line')} tried pass"
    if stack.kind is not link:
        return Explanation([(codes.OTHER_STACK, f"this is not {given.link}: {fix}")], stack)
    unnamed = [(codes.OTHER_STACK, f"the stack does not suit the signals; {fix}")]
    return Explanation(link.differences(given, stack, names, fix) or unnamed, stack)


def missed_bits(stack: Stack, data: Iterable[str], survey: Survey) -> list[Fault]:
    """A clock above half the sample rate passes for a slow one, but its data gives it away."""
    names, period = survey.names, survey.timebase.ticks_per_sample
    pin = next((text for text in data if len(names.taps(text)) == 1), None)
    if not (period and stack.clock and pin) or any(
        names.taps(text)[0].minus is not None for text in (stack.clock, pin)
    ):
        return []
    clock_edges, pulses = survey.signal(stack.clock).edges, np.diff(survey.signal(pin).edges)
    if len(pulses) < 64 or np.mean(pulses <= period) < 0.3 or np.mean(np.diff(clock_edges) <= period) == 1:
        return []
    return [
        (SLOW_SAMPLING, f"{pin} often changes in consecutive samples, so bits are being missed: 4 are safe")
    ]
