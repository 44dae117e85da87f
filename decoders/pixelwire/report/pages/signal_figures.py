"""Drawings of volts for the capture page: each lane's eye, and the two ends of a burst with their timings."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pixelwire.capture.blocks import join_chunks
from pixelwire.capture.model import Capture
from pixelwire.capture.names import Names
from pixelwire.capture.views import Excerpt
from pixelwire.engine.pipeline import Outcome
from pixelwire.engine.wiring import is_analog
from pixelwire.model.facts import Bracket
from pixelwire.model.signal import LaneSignal, SignalQuality
from pixelwire.model.text import quantity
from pixelwire.report.pages.images import data_uri

WIDTH, HEIGHT = 1000, 200
_LONGEST_DRAWN = 2e-6  # seconds of one interval
_TOP, _BOTTOM = 1.35, -0.1  # volts
# From seldom to often, as an oscilloscope's colour grading has it.
_GRADES = np.array(
    [(11, 14, 24), (40, 60, 160), (30, 170, 190), (130, 220, 90), (250, 220, 60), (255, 250, 235)]
)


class EyeFigure(NamedTuple):
    lane: LaneSignal
    image: str
    mask: str | None
    """The points of a polygon, in percent of the image."""


class BurstFigure(NamedTuple):
    title: str
    traces: list[tuple[str, str]]
    """Each wire's name and the points of its line."""
    brackets: list[tuple[str, float, float]]
    levels: list[tuple[str, float]]


def eye_figures(quality: SignalQuality | None) -> Iterator[EyeFigure]:
    for lane in quality.lanes_in_order if quality else ():
        assert quality
        density, (bottom, top), level = lane.plot.density(), lane.plot.span, lane.plot.level
        grades = np.log1p(density[::-1]) / np.log1p(max(density.max(), 1)) * (len(_GRADES) - 1)
        colours = [np.interp(grades, np.arange(len(_GRADES)), own) for own in _GRADES.T]
        image = data_uri(np.stack(colours, axis=2).astype(np.uint8), WIDTH, "png")
        mask = None
        if quality.mask:
            # A receiver samples at the clock's edge, wherever the eye lies.
            volts, bits = quality.mask
            corners = ((-bits, volts), (bits, volts), (bits, -volts), (-bits, -volts))
            mask = " ".join(
                f"{50 + 50 * (x - (lane.skew or 0)):.1f},{100 * (top - level - y) / (top - bottom):.1f}"
                for x, y in corners
            )
        yield EyeFigure(lane, image, mask)


def burst_figures(capture: Capture, outcomes: Sequence[Outcome]) -> Iterator[BurstFigure]:
    names, rate = Names.of(capture), capture.timebase.rate
    for outcome in outcomes if rate and capture.repeatable else ():
        groups: dict[str, list[Bracket]] = defaultdict(list)
        for bracket in outcome.facts.brackets():
            groups[bracket.figure].append(bracket)
        for title, brackets in sorted(
            groups.items(), key=lambda group: (group[1][0].roles[0] < "d", group[1][0].start)
        ):
            texts = [
                outcome.stack.channels[role] for role in brackets[0].roles if role in outcome.stack.channels
            ]
            wires = {text: tap.channel for text in texts if is_analog(capture, tap := names.taps(text)[0])}
            if wires and (figure := _draw(capture, title, wires, _of_one_burst(brackets))):
                yield figure


def _of_one_burst(brackets: list[Bracket]) -> list[Bracket]:
    """Those that touch the first, but for any that is so long that it would squeeze the others."""
    first = min(bracket.start for bracket in brackets)
    return sorted(
        (own for own in brackets if own.end - first < _LONGEST_DRAWN), key=lambda own: (own.start, own.end)
    )


def _draw(capture: Capture, title: str, wires: dict[str, int], brackets: list[Bracket]) -> BurstFigure | None:
    if not brackets:
        return None
    rate, start, end = capture.timebase.rate or 1, brackets[0].start, max(bracket.end for bracket in brackets)
    first, stop = max(int((start - (end - start) / 6) * rate), 0), int((end + (end - start) / 6) * rate) + 1
    if not (chunks := list(Excerpt(capture, first, stop).chunks(list(wires.values())))):
        return None
    chunk = join_chunks(chunks)
    places = (chunk.row_ticks - first) / (stop - first) * WIDTH

    def height(volts: float) -> float:
        return (_TOP - min(max(volts, _BOTTOM), _TOP)) / (_TOP - _BOTTOM) * HEIGHT

    traces = []
    for text, index in wires.items():
        rows = _extremes_in_order(chunk.analog[index])
        points = zip(places[rows].tolist(), chunk.analog[index][rows].tolist(), strict=True)
        traces.append((text, " ".join(f"{x:.1f},{height(volts):.1f}" for x, volts in points)))
    scale = WIDTH / (stop - first)
    spans = [
        (
            f"{own.name} {quantity(own.end - own.start, 's', 3)}",
            (own.start * rate - first) * scale,
            (own.end * rate - first) * scale,
        )
        for own in brackets
    ]
    return BurstFigure(
        title, traces, spans, [(quantity(volts, "V"), height(volts)) for volts in (0, 0.2, 0.55, 1.2)]
    )


def _extremes_in_order(volts: NDArray[np.float32]) -> NDArray[np.int64]:
    """The rows of the lowest and the highest sample in each column, in the order of time."""
    size = len(volts) // WIDTH
    if size < 3:
        return np.arange(len(volts))
    columns = volts[: len(volts) // size * size].reshape(-1, size)
    rows = (
        np.stack([columns.argmin(axis=1), columns.argmax(axis=1)], axis=1)
        + size * np.arange(len(columns))[:, None]
    )
    return np.sort(rows, axis=None)
