"""What volts show of a link: each lane's levels, edges and eye."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pixelwire.model.text import quantity

FEWEST_SAMPLES_FOR_AN_EYE = 4


class EyePlot(NamedTuple):
    density: Callable[[], NDArray[np.int64]]
    """Draws rows of volts from the lowest up, and columns across two bits, centred on the best sampling point."""
    span: tuple[float, float]
    """The volts at its bottom and its top."""
    level: float


@dataclass(frozen=True, kw_only=True)
class LaneSignal:
    """Levels are in volts, `rise` and `fall` in seconds, and the other times in unit intervals."""

    name: str
    channel: str
    is_clock: bool
    swing: float
    """Of a pair, the magnitude of the difference between its wires; of a logic pin, high less low."""
    common_mode: float | None
    lp_high: float | None
    lp_low: float | None
    rise: float | None
    fall: float | None
    eye_height: float
    eye_margin: float
    """How near the worst pattern of bits comes to the threshold, without noise."""
    eye_width: float
    jitter: float
    skew: float | None
    """How much later than midway between the clock's edges it changes."""
    setup: float | None
    hold: float | None
    noise: float
    one_wire: bool
    """Only one wire of the pair was probed, and the other is taken to mirror it."""
    plot: EyePlot = field(repr=False)


@dataclass
class SignalQuality:
    lanes: list[LaneSignal]
    samples_per_bit: float
    volts_step: float
    """The instrument's resolution."""
    nominal_swing: float | None = None
    mask: tuple[float, float] | None = None
    """What a receiver needs open: the volts on each side of the threshold, and the bits on each side of its edge."""
    unsettled: list[str] = field(default_factory=list)
    """What the instrument cannot settle."""

    @property
    def data_lanes(self) -> list[LaneSignal]:
        return [lane for lane in self.lanes if not lane.is_clock] or self.lanes

    @property
    def lanes_in_order(self) -> list[LaneSignal]:
        """The clock, and then the lanes by their numbers."""
        return sorted(self.lanes, key=lambda lane: (not lane.is_clock, len(lane.name), lane.name))

    def worst(self) -> dict[str, float | None]:
        lanes, nominal = self.data_lanes, self.nominal_swing
        return {
            "swing": max(
                (lane.swing for lane in lanes), key=lambda swing: abs(swing - nominal) if nominal else -swing
            ),
            "eye_height": min(lane.eye_height for lane in lanes),
            "eye_width": min(lane.eye_width for lane in lanes),
            "skew": max((lane.skew for lane in lanes if lane.skew is not None), key=abs, default=None),
        }

    def to_dict(self) -> dict[str, Any]:
        lanes = [{key: value for key, value in vars(lane).items() if key != "plot"} for lane in self.lanes]
        return {
            **self.worst(),
            "lanes": lanes,
            "samples_per_bit": self.samples_per_bit,
            "unsettled": self.unsettled,
        }

    def lines(self) -> Iterator[str]:
        """For the summary. Of a wide bus, only the pins with the smallest eyes are shown."""
        shown = sorted(self.lanes, key=lambda lane: lane.eye_height)[:5]
        for lane in (lane for lane in self.lanes_in_order if any(lane is own for own in shown)):
            parts = [f"swing {quantity(lane.swing, 'V', 3)}"]
            parts += (
                [f"common mode {quantity(lane.common_mode, 'V', 3)}"] if lane.common_mode is not None else []
            )
            parts += [f"rise {quantity(lane.rise, 's', 2)}"] if lane.rise else []
            parts += [f"eye {quantity(lane.eye_height, 'V', 3)} by {lane.eye_width:.2f} UI"]
            parts += [f"skew {lane.skew:+.2f} UI"] if lane.skew is not None else []
            yield f"{lane.name}{' (one wire)' * lane.one_wire}: {', '.join(parts)}"
        yield from (f"not settled: {text}" for text in self.unsettled)
