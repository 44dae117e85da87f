"""Sets measured volts against the limits of MIPI D-PHY v2.5, sections 9 and 10. It is no compliance test."""

from collections.abc import Callable, Iterator

from pixelwire.links.serial.signal_codes import EYE, LEVELS, SWING, TERMINATION
from pixelwire.model.findings import Code, Fault
from pixelwire.model.signal import FEWEST_SAMPLES_FOR_AN_EYE, LaneSignal, SignalQuality
from pixelwire.model.text import quantity

_NOMINAL_SWING = 0.2
_SWINGS, _COMMON_MODES, _LP_HIGHS = (0.14, 0.27), (0.15, 0.25), (0.95, 1.3)
_UNTERMINATED = 0.33  # nearer to twice the nominal swing than to the greatest
_THRESHOLDS = (0.07, 0.04)  # a receiver's, up to 1.5 Gb/s and above
_SETUP_AND_HOLD = 0.15  # UI
_GAIN_DOUBT = 0.03  # of an oscilloscope and its probe


def judge_volts(quality: SignalQuality, bit_rate: float | None) -> Iterator[Fault]:
    threshold = _THRESHOLDS[(bit_rate or 0) > 1.5e9]
    quality.nominal_swing, quality.mask = _NOMINAL_SWING, (threshold, _SETUP_AND_HOLD)
    lanes = quality.data_lanes  # a clock never settles, so loss would pass for a small swing
    if doubled := [lane for lane in lanes if lane.swing > _UNTERMINATED]:
        yield (
            TERMINATION,
            f"the swing is {_list(doubled, lambda lane: lane.swing)}, about twice the nominal 200 mV",
        )
    else:
        yield from _limit(quality, SWING, "the swing", lambda lane: lane.swing, _SWINGS)
    yield from _limit(quality, LEVELS, "the common mode", lambda lane: lane.common_mode, _COMMON_MODES)
    yield from _limit(quality, LEVELS, "the LP high level", lambda lane: lane.lp_high, _LP_HIGHS)
    if quality.samples_per_bit < FEWEST_SAMPLES_FOR_AN_EYE:
        return
    if closed := [
        lane for lane in quality.lanes if lane.eye_margin + _doubt(quality, lane.eye_margin) < threshold
    ]:
        nearest = _list(closed, lambda lane: lane.eye_margin)
        yield (
            EYE,
            f"in mid-bit the signal comes as near to zero as {nearest}; a receiver needs {_volts(threshold)}",
        )
    elif any(lane.eye_height < 2 * threshold for lane in quality.lanes):
        quality.unsettled.append("the eye, which is open enough only if its noise is the instrument's")


def _limit(
    quality: SignalQuality,
    code: Code,
    what: str,
    value_of: Callable[[LaneSignal], float | None],
    limits: tuple[float, float],
) -> Iterator[Fault]:
    """A limit is broken only by more than the instrument could be wrong."""
    values = [(lane, value) for lane in quality.data_lanes if (value := value_of(lane)) is not None]
    excess = [
        (lane, max(limits[0] - value, value - limits[1]), _doubt(quality, value)) for lane, value in values
    ]
    if outside := [lane for lane, by, doubt in excess if by > doubt]:
        yield (
            code,
            f"{what} is {_list(outside, value_of)}; it must be {_volts(limits[0])} to {_volts(limits[1])}",
        )
    elif any(by > -doubt for _, by, doubt in excess):
        quality.unsettled.append(f"{what}, which is nearer to a limit than the instrument can resolve")


def _doubt(quality: SignalQuality, volts: float) -> float:
    return _GAIN_DOUBT * abs(volts) + quality.volts_step / 2


def _list(lanes: list[LaneSignal], value_of: Callable[[LaneSignal], float | None]) -> str:
    return " and ".join(f"{_volts(value_of(lane) or 0)} on {lane.channel}" for lane in lanes)


def _volts(volts: float) -> str:
    return quantity(volts, "V", 3)
