"""A time column, as evenly spaced samples or as a list of changes."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pixelwire._native.table_rows import Cell, read_time
from pixelwire.capture.formats.table.plan import Axis
from pixelwire.capture.formats.table.sheet import DATE, Row, Sheet, column_of, number_in
from pixelwire.capture.formats.text_file import quoted
from pixelwire.capture.model import Timebase

_TICK_DECIMALS = 12  # a list of changes counts picoseconds, however many decimals were saved
_SHORTEST_SEGMENT = 16
_FLOAT32_NOISE = 2.0**-22  # some oscilloscopes print more digits than they computed
_PREFIXES = {
    "": 0,
    "m": 3,
    "milli": 3,
    "u": 6,
    "\u03bc": 6,
    "micro": 6,
    "n": 9,
    "nano": 9,
    "p": 12,
    "pico": 12,
}
_UNIT = r"(m|u|\u03bc|n|p|milli|micro|nano|pico|)s(?:ec(?:ond)?s?)?"
_TIME_NAME = re.compile(rf"(?:time(?:stamp)?|t|x-axis)(?:[ _/]*[\[(]?{_UNIT}[\])]?)?|(?=.{{3}}){_UNIT}")
_COUNT_NAME = re.compile(r"samples?(?:[ _]?(?:number|no\.?|index|#))?|index|sequence|cycle")


class Spacing(NamedTuple):
    axis: Axis
    first: float
    even: bool


def time_unit(name: str) -> int | None:
    """For the name of a time column, the decimal places of its unit: 6 for 'Time (us)'."""
    match = _TIME_NAME.fullmatch(name.casefold())
    return _PREFIXES[match[1] or match[2] or ""] if match else None


def counts_samples(name: str) -> bool:
    return _COUNT_NAME.fullmatch(name.casefold()) is not None


def measure_spacing(rows: Sequence[Row], column: int) -> Spacing | None:
    """The step of a column whose printed values are rounded; None if they do not rise."""
    cells = column_of(rows, column)
    times = np.array([time for time in map(number_in, cells) if time is not None and abs(time) < 1e30])
    steps = np.diff(times)
    rising = np.sort(steps[steps > 1e-30])
    if not len(rising):
        return None
    breaks = np.flatnonzero((steps < 0) | (steps > 1.6 * rising[len(rising) // 2]))
    run = max(np.split(times, breaks + 1), key=lambda segment: (segment[-1] > segment[0], len(segment)))
    places, offsets = np.arange(len(run)) - (len(run) - 1) / 2, run - run.mean()
    step = float((places * offsets).sum() / (places * places).sum())
    even = np.abs(offsets - step * places).max() < step / 3 and len(breaks) <= len(times) // _SHORTEST_SEGMENT
    slack = max(step / 2, 1.01 * float(np.abs(np.diff(run) - step).max()))
    digits = max(len(re.sub(r"[eE].*|\D", "", cell).lstrip("0")) for cell in cells[-64:])
    precision = max(10.0 ** (1 - max(digits, 3)), _FLOAT32_NOISE)
    return Spacing(Axis(column, Cell.SECONDS, step, slack, precision), float(times[0]), bool(even))


def sampled(
    sheet: Sheet, rows: Sequence[Row], column: int, unit: int = 0, interval: float | None = None
) -> tuple[Axis | None, Timebase]:
    """A row a sample. A stated interval is more exact than the times, unless it contradicts them."""
    spacing = measure_spacing(rows, column)
    if spacing is None:
        if interval or len(rows) == 1:
            return None, Timebase(rate_of(interval))
        raise sheet.file.error(
            "the times do not rise from row to row; if a spreadsheet rounded them, use the original export",
            rows[1].offset,
        )
    scale = 10.0**-unit
    measured = spacing.axis.step * scale
    if not interval or (spacing.even and abs(measured / interval - 1) > 0.01):
        interval = float(f"{measured:.6g}")
    return spacing.axis._replace(step=interval / scale), Timebase(rate_of(interval), 1, spacing.first * scale)


def changes(
    sheet: Sheet, rows: Sequence[Row], column: int, unit: int | None, rate: float | None
) -> tuple[Axis, Timebase]:
    """A row a change. With no unit, the column counts samples."""
    first = "".join(rows[0].cells[column : column + 1])
    is_date = re.fullmatch(DATE, first, re.IGNORECASE) is not None
    decimals = _TICK_DECIMALS if is_date else 0 if unit is None else _TICK_DECIMALS - unit
    origin = read_time(first.encode(), decimals)
    if origin is None:
        raise sheet.file.error(f"{quoted(first)} is not a time in seconds or in ISO 8601", rows[0].offset)
    axis = Axis(column, Cell.TICKS, decimals=decimals, origin=origin)
    if unit is None and not is_date:
        return axis, Timebase(rate)
    tick_rate = 10.0**_TICK_DECIMALS
    return axis, Timebase(tick_rate, rate and tick_rate / rate, 0.0 if is_date else origin[1] / tick_rate)


def rate_of(interval: float | None) -> float | None:
    return float(f"{1 / interval:.12g}") if interval and 1e-30 < interval < 1e30 else None
