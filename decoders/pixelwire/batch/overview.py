"""A batch as a whole: why boards failed, and which ones stand apart from the rest."""

from collections.abc import Sequence
from statistics import median
from typing import Any, NamedTuple

from pixelwire.batch.result import Reason, Result
from pixelwire.model.text import quantity

FEWEST_TO_COMPARE = 5
_DEVIATIONS = 5 * 1.4826  # five standard deviations, as a multiple of the median absolute deviation


class Cause(NamedTuple):
    example: Reason
    results: list[Result]


class Figure(NamedTuple):
    key: str
    title: str
    unit: str
    least_share: float
    least_step: float = 0.0
    """However alike the others are, a board within this step or share of their median is no outlier."""

    def text(self, value: float) -> str:
        return quantity(value, self.unit) if self.unit else f"{value:.{2 if self.key == 'fps' else 1}f}"


FIGURES = (
    Figure("fps", "Frame rate", "", 0.005),
    Figure("bit_rate", "Bit rate", "b/s", 0.005),
    Figure("pixel_clock", "Pixel clock", "Hz", 0.005),
    Figure("mean", "Mean level", "", 0.05, 2.0),
    Figure("black_level", "Black level", "", 0.10, 4.0),
)


class Spread(NamedTuple):
    figure: Figure
    values: list[float]
    median: float
    reach: float
    """How far from the median is still usual."""
    outliers: list[Result]
    """The farthest first."""


def causes(results: Sequence[Result]) -> list[Cause]:
    """The commonest first. A board counts once, under its first reason: the rest are often its symptoms."""
    by_code: dict[str, Cause] = {}
    for result in results:
        if result.reasons:
            by_code.setdefault(result.reasons[0].code, Cause(result.reasons[0], [])).results.append(result)
    return sorted(by_code.values(), key=lambda cause: (-len(cause.results), cause.example.code))


def spreads(results: Sequence[Result]) -> list[Spread]:
    found = []
    for figure in FIGURES:
        boards = [result for result in results if result.measured.get(figure.key) is not None]
        if len(boards) >= FEWEST_TO_COMPARE:
            found.append(_spread(figure, boards))
    return found


def _spread(figure: Figure, boards: list[Result]) -> Spread:
    values = [board.measured[figure.key] for board in boards]
    middle = median(values)

    def distance(board: Result) -> float:
        return float(abs(board.measured[figure.key] - middle))

    reach = max(_DEVIATIONS * median(map(distance, boards)), figure.least_share * middle, figure.least_step)
    outliers = sorted((board for board in boards if distance(board) > reach), key=distance, reverse=True)
    return Spread(figure, values, middle, reach, outliers)


def picture_text(measured: dict[str, Any]) -> str:
    """'320x240 raw10', with a question mark for a height that no whole frame shows."""
    if not measured.get("width"):
        return ""
    return f"{measured['width']}x{measured['height'] or '?'} {measured['format']}"


def rate_text(measured: dict[str, Any]) -> str:
    if rate := measured.get("bit_rate"):
        return quantity(rate, "b/s")
    return quantity(clock, "Hz") if (clock := measured.get("pixel_clock")) else ""
