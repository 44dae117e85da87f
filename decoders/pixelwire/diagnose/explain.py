"""When a stack fails, looks for the cause: a dead channel, a near alternative that works, a lane missing."""

from collections.abc import Iterator
from itertools import islice

import numpy as np

from pixelwire.capture.model import Capture
from pixelwire.capture.names import Names
from pixelwire.capture.views import Excerpt
from pixelwire.diagnose import codes
from pixelwire.diagnose.detect import WIRED_LINKS, detect
from pixelwire.diagnose.differences import Faults, lanes_of, name_differences
from pixelwire.diagnose.dphy_order import lanes_sent
from pixelwire.diagnose.evidence import Trial
from pixelwire.diagnose.find_dphy import find_bursts
from pixelwire.diagnose.lane_sets import LaneSet
from pixelwire.diagnose.signals import Survey
from pixelwire.diagnose.window import WINDOW_ROWS, windows
from pixelwire.findings import Code
from pixelwire.link.capture_limits import SLOW_SAMPLING
from pixelwire.phy.timeline import median
from pixelwire.stack import Stack
from pixelwire.text import counted

_LINE_OF_EDGES = 8192


class Explanation:
    def __init__(self, capture: Capture, stack: Stack) -> None:
        self._capture, self._stack = capture, stack
        self._names = Names(capture.channels, capture.name)
        self._wanted = self._names.channels_of(stack.channels.values())
        self.working: Stack | None = None

    def of_failure(self, may_search: bool, other_links: bool) -> Faults:
        if may_search and (faults := self._alternative(other_links)):
            return faults
        if not self._wanted:
            return []
        capture, stack = self._capture, self._stack
        surveys = [
            Survey(capture, window, self._wanted) for window in islice(windows(capture, self._wanted), 2)
        ]
        faults = [*self._dead_channels(surveys), *self._too_fast(surveys[0])] if surveys else []
        if not faults and stack.link == "dphy" and "d0" in stack.channels:
            faults = next(filter(None, map(self._missing_lanes, surveys)), [])
        return faults

    def _too_fast(self, survey: Survey) -> Faults:
        """A clock above half the sample rate passes for a slow one, but its data gives it away."""
        channels, period = self._stack.channels, survey.timebase.ticks_per_sample
        clock = channels.get("clk") or channels.get("pclk")
        data = next((text for text in lanes_of(self._stack) if len(self._names.taps(text)) == 1), None)
        if not (period and clock and data) or any(
            self._names.taps(text)[0].minus is not None for text in (clock, data)
        ):
            return []
        clock_edges, pulses = survey.signal(clock).edges, np.diff(survey.signal(data).edges)
        if (
            len(pulses) < 64
            or np.mean(pulses <= period) < 0.3
            or np.mean(np.diff(clock_edges) <= period) == 1
        ):
            return []
        return [
            (
                SLOW_SAMPLING,
                f"{data} often changes in consecutive samples, so bits are being missed: 4 are safe",
            )
        ]

    def _alternative(self, other_links: bool) -> Faults:
        """The same link on the same channels is the nearest, then on any, then any link."""
        given, capture = self._stack, self._capture
        searches: list[tuple[list[str], list[int] | None]] = []
        if self._wanted:
            searches.append(([given.link], self._wanted))
        if 0 < len(self._wanted) < len(capture.channels):
            searches.append(([given.link], None))
        if other_links:
            searches.append(([link for link in ("csi2", *WIRED_LINKS) if link != given.link], None))
        for links, wanted in searches:
            found, _ = detect(capture, links, wanted)
            if not found:
                continue
            stack = self._as_given(found.stack)
            wanted = self._names.channels_of(stack.channels.values()) or list(range(len(capture.channels)))
            trials = (Trial(window, stack) for window in islice(windows(capture, wanted), 3))
            if stack != given and (trial := next((trial for trial in trials if trial.works), None)):
                self.working = stack
                bad = sum(len(frame.bad_lines) for frame in trial.frames)
                result = f"{'all ' * (not bad)}{counted(trial.good, 'line')} tried pass"
                return name_differences(given, stack, self._names, result)
        return []

    def _as_given(self, stack: Stack) -> Stack:
        """Keep what the user said of things that the search does not look at."""
        given = self._stack
        if stack.link != given.link:
            return stack
        kept = {name: value for name, value in given.options.items() if name in ("format", "fields")}
        if "format" not in kept and stack.link == "sav_eav" and len(lanes_of(stack)) <= 16:
            stack = stack._replace(
                settings={stack.link: {n: v for n, v in stack.options.items() if n != "format"}}
            )
        return stack._replace(settings={**given.settings, stack.link: {**stack.options, **kept}})

    def _dead_channels(self, surveys: list[Survey]) -> Iterator[tuple[Code, str]]:
        """A capture shorter than a line would show the same, so the length that was looked at is told."""
        dead = []
        edges = max(
            sum(survey.signal(text).changes for survey in surveys) for text in self._stack.channels.values()
        )
        extent = f" while the busiest channel changes {counted(edges, 'time')}" if edges else ""
        extent += "; the capture may only be too short" if 0 < edges < _LINE_OF_EDGES else ""
        for role, text in self._stack.channels.items():
            if role.startswith(("lp", "vsync")) or any(
                tap.minus is not None for tap in self._names.taps(text)
            ):
                continue
            signals = [survey.signal(text) for survey in surveys]
            if signals and not any(signal.changes for signal in signals):
                dead.append(f"{role} ({text}) {signals[0].describe()}")
            elif role == "d" and self._stack.link == "sav_eav":
                pins = zip(
                    *(survey.pins_of(signal) for survey, signal in zip(surveys, signals, strict=True)),
                    strict=True,
                )
                if stuck := [
                    f"{own[0].text} {own[0].describe()}"
                    for own in pins
                    if not any(pin.changes for pin in own)
                ]:
                    yield (
                        codes.STUCK_BIT,
                        f"no preamble can be all ones and then all zeros: {', '.join(stuck)}{extent}",
                    )
        if dead:
            yield codes.DEAD, ", ".join(dead) + extent

    def _missing_lanes(self, survey: Survey) -> Faults:
        stack = self._stack
        if not all(f"d{lane}" in stack.channels for lane in range(len(lanes_of(stack)))):
            return []
        clock = stack.channels.get("clk") or stack.channels.get("clkp")
        signals = [survey.signal(text) for text in lanes_of(stack)]
        lanes = LaneSet(
            signals,
            survey.signal(clock) if clock else None,
            signals[0].width > 1 and stack.options.get("bitorder") == "msb-first",
        )
        every = [(number, False) for number in range(len(signals))]
        bursts = [burst.rows for burst in find_bursts(lanes, "0" * 12 + "00011101") if burst.lanes == every]
        if len(bursts) < 2 or not (counts := lanes_sent(bursts)):
            return []
        sent = " or ".join(map(str, counts)) if len(counts) < 3 else f"{counts[0]} or more"
        detail = f"every probed lane has its sync byte, but the bursts' lengths fit {sent} lanes, not {len(signals)}"
        return [(codes.LANE_COUNT, f"likely fewer lanes probed than sent: {detail}")]


def runt_clocks(capture: Capture, clock: str, tick: int) -> list[int]:
    """The samples at which the clock has an extra pulse, in one window from a line of the wrong length."""
    wanted = Names(capture.channels, capture.name).channels_of([clock])
    window = next(windows(Excerpt(capture, max(tick - 64, 0), None), wanted, WINDOW_ROWS), None)
    if not window:
        return []
    survey = Survey(capture, window, wanted)
    edges = survey.signal(clock).edges
    if len(edges) < 32:
        return []
    cycles = edges[2:] - edges[:-2]
    runts = np.flatnonzero(cycles < min(0.6 * median(cycles), median(cycles) - survey.resolution))
    if not len(runts):
        return []
    firsts = edges[runts[np.diff(runts, prepend=-9) > 4] + 1]
    return [survey.timebase.sample(tick) for tick in firsts.tolist()]
