"""Names a test pattern, from the registers or the pixels, and counts the errors of each bit against it."""

from typing import TYPE_CHECKING

import numpy as np

from pixelwire.control.pattern_models import Fit, Pixels, fit_pattern, tiled
from pixelwire.frames.frame import Frame
from pixelwire.model.findings import Code, Findings
from pixelwire.model.text import counted
from pixelwire.model.values import distinct_count

if TYPE_CHECKING:
    from pixelwire.control.state import State

PATTERN = Code(
    "picture.test_pattern",
    "note",
    "",
    "To see the scene, turn off the test pattern in the sensor.",
    meaning="The registers turn on a test pattern, or the pixels match a known one. The image is probably "
    "not the scene in front of the lens.",
)
PATTERN_ERRORS = Code(
    "picture.pattern_errors",
    "warning",
    "",
    "On a parallel bus each bit is one pin, counted from the lowest probed pin. Check the probe, trace "
    "and timing of that pin.",
    meaning="Some pixels differ from the test pattern, so bits were probably corrupted on the way. The "
    "message gives the error count for each bit.",
    about="frame",
)

_FRAMES_TRIED = 2
_FRAMES_COMPARED = 4
_SINGLE_BIT_SHARE = 0.75
_MOST_PINS_WRONG = 2


class PatternCheck:
    """Only the first frames are looked at, so its cost does not grow with the capture."""

    def __init__(self) -> None:
        self._misses = 0
        self._frames = 0
        self._fit: Fit | None = None
        self._pixels = 0
        self._wrong = 0
        self._by_bit = np.zeros(32, np.int64)
        self._first_error: tuple[int, str] | None = None
        self._set_by_registers: str | None = None

    def look_at(self, frame: Frame, state: "State | None") -> None:
        named = state.mode("test_pattern").value if state else None
        if named and not self._set_by_registers:
            self._set_by_registers, self._misses = str(named), 0
        if self._misses >= _FRAMES_TRIED or self._frames >= _FRAMES_COMPARED or frame.jpeg is not None:
            return
        fit = (state and _from_registers(frame, state)) or fit_pattern(frame.pixels, frame.bits)
        if not fit or (self._fit and fit.name != self._fit.name):
            self._misses += 1
            return
        self._fit, self._frames = fit, self._frames + 1
        if fit.expected:
            self._compare(frame, fit.expected(), fit.name, is_vouched_for=bool(named))

    def conclude(self, findings: Findings) -> None:
        fit, named = self._fit, self._set_by_registers
        if not fit and not named:
            return
        shown = f"the pixels show a test pattern: {fit.name}" if fit else "the pixels fit no known pattern"
        parts = [f"the registers set a test pattern: {named}"] if named else []
        parts.append(shown)
        if fit and self._pixels:
            against = (
                "the rows that it repeats, so a stuck pin may not show" if fit.by_repetition else "its values"
            )
            parts.append(f"{self._wrong} of {counted(self._pixels, 'pixel')} differ from {against}")
        else:
            parts.append("no pixel was compared")
        findings.add(PATTERN, None, "; ".join(parts))
        if self._first_error:
            tick, place = self._first_error
            bits = ", ".join(
                f"bit {bit}: {count}" for bit, count in enumerate(self._by_bit.tolist()) if count
            )
            detail = f"{self._wrong} of {counted(self._pixels, 'pixel')} differ from the test pattern ({bits}), {place}"
            findings.add(PATTERN_ERRORS, tick, detail)

    def _compare(self, frame: Frame, expected: Pixels, name: str, is_vouched_for: bool) -> None:
        expected = expected.astype(frame.pixels.dtype)
        flipped = frame.pixels ^ expected
        bad_lines = [line for line in frame.bad_lines if line < frame.height]
        flipped[bad_lines] = 0  # they have findings of their own, and lost ones are zeros
        if flipped.ndim == 3 and "y" in frame.format:
            flipped[:, 1::2, 1:] = 0  # the chroma is sent once and repeated
        is_wrong = flipped != 0
        errors = flipped[is_wrong]
        if len(errors) and not is_vouched_for:
            # Noise, or something drawn over the pattern, is no fault of the wires.
            distances = np.abs(frame.pixels[is_wrong].astype(np.int64) - expected[is_wrong])
            # Bars lie at the ends of the scale, where noise can change only the lowest bit.
            is_noise = distances.max() <= 3 and (distinct_count(errors) > 1 or name == "colour bars")
            if is_noise or (np.bitwise_count(errors) == 1).mean() < _SINGLE_BIT_SHARE:
                return
        wrong = is_wrong.any(axis=2) if is_wrong.ndim == 3 else is_wrong
        self._pixels += (frame.height - len(bad_lines)) * frame.width
        self._wrong += int(wrong.sum())
        self._by_bit[: frame.bits] += [np.count_nonzero(errors >> bit & 1) for bit in range(frame.bits)]
        if len(errors) and not self._first_error:
            row, column = divmod(int(wrong.argmax()), frame.width)
            self._first_error = frame.span[0], f"first in row {row}, column {column}"


def _from_registers(frame: Frame, state: "State") -> Fit | None:
    """A solid pattern whose levels were seen, if the picture is at all like it."""
    results = [state.mode(key) for key in ("solid_red", "solid_green_red", "solid_green_blue", "solid_blue")]
    if state.mode("test_pattern").value != "solid" or frame.pixels.ndim != 2 or not frame.pixels.size:
        return None
    if state.mode("bits").value != frame.bits or any(own.number is None or own.assumed for own in results):
        return None
    red, green_red, green_blue, blue = (int(own.number or 0) & (1 << frame.bits) - 1 for own in results)
    cell = np.array([[red, green_red], [green_blue, blue]])
    sample = frame.pixels[: min(frame.height, 16)]
    # The picture shows where the cell starts, which spares the Bayer order from being known.
    cells = [np.roll(cell, (down, across), (0, 1)) for down in (0, 1) for across in (0, 1)]
    costs = [np.bitwise_count(tiled(own, sample.shape) ^ sample).mean() for own in cells]
    best = cells[int(np.argmin(costs))]
    return Fit("solid", lambda: tiled(best, frame.pixels.shape)) if min(costs) <= _MOST_PINS_WRONG else None
