"""Writes the expectations that a known-good capture meets, with margins for other good boards."""

import json
import math
import os
from collections.abc import Iterator, Mapping
from operator import attrgetter
from pathlib import Path
from typing import Any

import numpy as np

from pixelwire.batch import paths
from pixelwire.batch.expectations import MODE_KEYS, VERSION
from pixelwire.batch.golden import Difference, difference
from pixelwire.batch.measure import Gauge, board_figures
from pixelwire.frames.frame import Frame
from pixelwire.model.text import printable, quantity
from pixelwire.report.decoding import Decoding

_RATE_MARGIN = 0.02
_MEAN_MARGIN = 0.10  # of the mean itself
_LEVEL_MARGIN = 0.02  # of full scale
# Of full scale too. One frame cannot show the noise, which a mean hides and a single pixel does not.
_PART_MARGINS = {"pixel": 0.25, "row": 0.06, "column": 0.06}
_SHARED_ONLY = "# Each video stack must meet these by itself, so what the stacks do not share is left out."


class Proposal:
    """Decodes the capture, and keeps its first whole and undamaged frame as the golden one."""

    def __init__(self, decoding: Decoding) -> None:
        gauge = Gauge()
        gauge.watch(decoding)
        self.golden: Frame | None = None
        self._spread: Difference | None = None
        for frame in decoding.frames:
            if frame.complete and not frame.bad_lines:
                self._compare(frame)
        self.report, self._stacks = decoding.report, gauge.conclude(decoding)
        if self.golden and not self._suits_every_stack(self.golden):
            self.golden = None

    def _suits_every_stack(self, golden: Frame) -> bool:
        """`check` holds the frames of each against it."""
        if len(self._stacks) == 1:
            return golden.vc == self._stacks[0].frames[0].vc
        form = attrgetter("vc", "exposure", "width", "height", "format")
        return all(form(golden) in map(form, shown.whole_frames) for shown in self._stacks)

    def _compare(self, frame: Frame) -> None:
        if not self.golden or _source_of(frame) < _source_of(self.golden):
            self.golden, self._spread = frame, None
        elif (_source_of(frame), frame.pixels.shape) == (_source_of(self.golden), self.golden.pixels.shape):
            self._spread = difference(frame, self.golden.pixels.astype(np.float32)).worse(self._spread)

    def text(self, input: str | None, golden: str | None, folder: Path) -> str:
        """Paths are written as they are seen from `folder`, in which the file will lie."""
        report, move = self.report, paths.written_from(folder)
        stacks = [paths.in_stack(stack, move) for stack in report.stacks]
        expect = dict(self._expectations(golden and move(os.path.relpath(golden))))
        if "sensor" in expect:
            expect["sensor"] = move(expect["sensor"])
        lines = [
            f"# Measured from {printable(report.capture['file'])}, with margins. Every key is optional.",
            f"version = {VERSION if len(self._stacks) > 1 else 1}",  # the oldest that says it, so more releases read it
            *([f"input = {_toml(paths.in_input(input, move))}"] if input else []),
            f"stack = {_toml(stacks[0] if len(stacks) == 1 else stacks)}",
            "",
            "[expect]",
            *([_SHARED_ONLY] if len(self._stacks) > 1 else []),
            *(f"{key} = {_toml(value)}" for key, value in expect.items()),
            "",
            "[allow]",
            "# The allowed count for each finding code. The default is no errors and any number of warnings.",
            '# "csi2.ecc_corrected" = 0',
        ]
        return "\n".join(lines) + "\n"

    def _expectations(self, golden: str | None) -> Iterator[tuple[str, Any]]:
        stacks, figures = self._stacks, board_figures(self._stacks)
        for key in ("width", "height", "format"):
            found = [set(shown.of_each_frame(key)) for shown in stacks]
            if all(values == {figures[key]} for values in found):
                yield key, figures[key]
        yield from ((key, figures[key]) for key in ("lanes", "virtual_channels") if figures[key])
        if figures["frames"]:  # a capture of the same length that starts elsewhere may hold one fewer
            yield "min_frames", max(figures["frames"] - 1, 1)
        for key in ("fps", "bit_rate", "pixel_clock"):
            if rate := figures[key]:
                ends = [float(f"{rate * (1 + side * _RATE_MARGIN):.4g}") for side in (-1, 1)]
                yield key, ends if key == "fps" else [quantity(end, "").replace(" ", "") for end in ends]
        yield from self._sensor()
        levels, each = [shown.levels for shown in stacks], [shown.figures() for shown in stacks]
        if not all(own.frames for own in levels):
            return
        full_scale = 1 << max(own.bits for own in levels)
        slack, blacks = _LEVEL_MARGIN * full_scale, [own["black_level"] for own in each]
        margin = max(_MEAN_MARGIN * max(own["mean"] for own in each), slack)
        means = [mean for own in levels for mean in (own.darkest_frame, own.brightest_frame)]
        yield "mean", _outwards(min(means) - margin, max(means) + margin)
        yield "black_level", _outwards(min(blacks) - slack, max(blacks) + slack)
        yield "stuck_bits", max(own["stuck_bits"] for own in each)
        if golden:
            yield "golden", golden
            yield "tolerance", math.ceil(max(1.5 * self._spread.mean if self._spread else 0, slack))
            for part, share in _PART_MARGINS.items():
                own = getattr(self._spread, part).size if self._spread else 0
                yield f"{part}_tolerance", math.ceil(max(1.5 * own, share * full_scale))

    def _sensor(self) -> Iterator[tuple[str, Any]]:
        if sensor := self._stacks[0].sensor:
            yield "sensor", next(filter(None, map(paths.model_in, self.report.stacks)), sensor["model"])
            if mode := {key: value for key, value in sensor["mode"].items() if value and key in MODE_KEYS}:
                yield "mode", mode


def _outwards(low: float, high: float) -> list[int]:
    return [max(math.floor(low), 0), math.ceil(high)]


def _toml(value: Any) -> str:
    if isinstance(value, Mapping):
        return f"{{ {', '.join(f'{key} = {_toml(inner)}' for key, inner in value.items())} }}"
    if isinstance(value, float):
        return f"{value:.6g}"
    # JSON's strings and lists are TOML's too, but for DEL, which TOML wants escaped.
    return json.dumps(value, ensure_ascii=False).replace("\x7f", r"\u007f")


def _source_of(frame: Frame) -> tuple[int, int]:
    return frame.vc, frame.exposure or 0
