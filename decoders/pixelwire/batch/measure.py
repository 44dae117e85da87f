"""What a capture shows, measured a frame at a time so that no frame is kept."""

import math
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pixelwire.batch.golden import PARTS, Difference, difference
from pixelwire.frames.colours import good_lines
from pixelwire.frames.frame import Frame, is_rgb
from pixelwire.report.decoding import Decoding
from pixelwire.report.report import FrameSummary, Report

_DARKEST = 0.01  # the share of a picture that lies below its black level
_SAMPLE_SIZE = 30_011


@dataclass
class Levels:
    """The good lines of some frames. Levels are in the pixels' own codes; for YUV they are luma's."""

    frames: int = 0
    mean_sum: float = 0.0
    black_sum: float = 0.0
    darkest_frame: float = math.inf
    brightest_frame: float = 0.0
    bits: int = 0
    ever_set: int = 0
    always_set: int = -1
    worst_difference: Difference | None = None
    other_shape: tuple[int, ...] | None = None
    """Of a frame that could not be compared with the golden one."""
    thumbnail: str = field(default="", repr=False)

    def add(self, frame: Frame, golden: NDArray[np.float32] | None) -> None:
        pixels = good_lines(frame)
        if not pixels.size:
            return
        light = pixels if pixels.ndim == 2 or is_rgb(frame) else pixels[..., 0]
        mean = float(light.sum(dtype=np.uint64)) / light.size
        sample = light.ravel()[:: light.size // _SAMPLE_SIZE | 1]  # an odd step meets every Bayer colour
        rank = int(_DARKEST * len(sample))
        self.frames += 1
        self.mean_sum += mean
        self.black_sum += float(np.partition(sample, rank)[rank])
        self.darkest_frame = min(self.darkest_frame, mean)
        self.brightest_frame = max(self.brightest_frame, mean)
        self.bits = max(self.bits, frame.bits)
        self.ever_set |= int(np.bitwise_or.reduce(pixels, axis=None))
        self.always_set &= int(np.bitwise_and.reduce(pixels, axis=None))
        if golden is None or not frame.complete:
            return
        if golden.shape == frame.pixels.shape:
            self.worst_difference = difference(frame, golden).worse(self.worst_difference)
        else:
            self.other_shape = frame.pixels.shape

    @property
    def stuck_bits(self) -> list[int]:
        return [bit for bit in range(self.bits) if not (self.ever_set ^ self.always_set) >> bit & 1]


@dataclass(frozen=True)
class Shown:
    """A decoded capture. The frames and their levels are those of one virtual channel of one video stack."""

    report: Report
    frames: list[FrameSummary]
    levels: Levels
    lanes: int | None
    label: str = ""
    """Opens a message about its frames, if the capture has several video stacks."""

    @property
    def whole_frames(self) -> list[FrameSummary]:
        return [frame for frame in self.frames if frame.complete]

    def of_each_frame(self, key: str) -> list[Any]:
        """Their width, height or format. Only a whole frame shows its height."""
        return [getattr(frame, key) for frame in (self.whole_frames if key == "height" else self.frames)]

    @property
    def sensor(self) -> dict[str, Any] | None:
        """Only if its registers were seen: naming a profile does not show that the sensor is there."""
        sensor = self.report.sensor
        return sensor if sensor and (sensor["id_matches"] is not None or sensor["fields"]) else None

    def figures(self) -> dict[str, Any]:
        """`measured` in the JSON report. What the capture does not show is None."""
        report, levels, whole = self.report, self.levels, self.whole_frames
        first = next(iter(whole or self.frames), None)
        has_channels = report.packets["total"] and report.frames
        black_level = (report.sensor or {}).get("optical_black")
        if black_level is None and levels.frames:
            black_level = levels.black_sum / levels.frames
        worst = levels.worst_difference
        return {
            "width": first.width if first else None,
            "height": whole[0].height if whole else None,
            "format": first.format if first else None,
            "lanes": self.lanes,
            "virtual_channels": sorted({frame.vc for frame in report.frames}) if has_channels else None,
            "frames": len(whole),
            "bad_lines": sum(len(frame.bad_lines) for frame in report.frames),
            **{key: report.timing[key] for key in ("fps", "bit_rate", "pixel_clock")},
            "sensor": self.sensor["model"] if self.sensor else None,
            "mean": levels.mean_sum / levels.frames if levels.frames else None,
            "black_level": black_level,
            "stuck_bits": len(levels.stuck_bits) if levels.frames else None,
            "golden_difference": worst.mean if worst else None,
            **{f"golden_{part}": getattr(worst, part).size if worst else None for part in PARTS},
        }


class Gauge:
    """Looks at each frame as it is decoded."""

    def __init__(
        self,
        golden: NDArray[np.float32] | None = None,
        thumbnail: Callable[[Frame], str] | None = None,
        pools_stacks: bool = False,
    ) -> None:
        self._golden, self._thumbnail, self._pools_stacks = golden, thumbnail, pools_stacks
        self._levels: defaultdict[tuple[int, int, int, bool], Levels] = defaultdict(Levels)

    def watch(self, decoding: Decoding) -> None:
        """Call it before the run starts. A frame does not know its stack, but each stack tells of its own."""
        for stack, track in enumerate(decoding.pipeline.tracks):
            track.listing.on_frames.append(partial(self.look_at, stack=0 if self._pools_stacks else stack))

    def look_at(self, frame: Frame, stack: int = 0) -> None:
        levels = self._levels[stack, frame.vc, frame.exposure or 0, frame.complete]
        levels.add(frame, self._golden)
        if self._thumbnail and not levels.thumbnail and frame.pixels.size:
            levels.thumbnail = self._thumbnail(frame)

    def conclude(self, decoding: Decoding, channels: Sequence[int] = ()) -> list[Shown]:
        """For each video stack, and at least one: on the first of these virtual channels that it has, or its lowest."""
        report = decoding.report
        lanes = next((outcome.facts.lanes for outcome in decoding.outcomes if outcome.facts.lanes), None)
        stacks = [stack for stack, track in enumerate(decoding.pipeline.tracks) if track.gives_pixels]
        stacks = [0] if self._pools_stacks or not stacks else stacks
        shown = []
        for stack in stacks:
            frames = [frame for frame in report.frames if frame.stack == stack or self._pools_stacks]
            own = sorted({frame.vc for frame in frames})
            # A listed channel may be another stack's. With only one stack, it is missing.
            listed = [vc for vc in channels if vc in own or len(stacks) == 1]
            label = f"{report.stacks[stack]}: " if len(stacks) > 1 else ""
            shown.append(Shown(report, *self._measured(frames, stack, [*listed, *own, 0][0]), lanes, label))
        return shown

    def _measured(self, frames: list[FrameSummary], stack: int, vc: int) -> tuple[list[FrameSummary], Levels]:
        """Part of a picture is measured only if none is whole."""
        frames = [frame for frame in frames if frame.vc == vc]
        # Exposures that share a channel differ in brightness, so only the longest is measured.
        whole = [frame for frame in frames if frame.complete]
        exposure = min((frame.exposure or 0 for frame in whole or frames), default=0)
        levels = self._levels[stack, vc, exposure, bool(whole)]
        return [frame for frame in frames if (frame.exposure or 0) == exposure], levels


def board_figures(stacks: Sequence[Shown]) -> dict[str, Any]:
    """Those of the first video stack, but the frames of the one that has fewest."""
    return stacks[0].figures() | {"frames": min(len(shown.whole_frames) for shown in stacks)}
