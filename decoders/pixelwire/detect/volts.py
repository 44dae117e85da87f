"""Measures the lanes of a stack that were probed in volts, on a bounded stretch of the capture."""

import re
from collections.abc import Iterator
from itertools import islice

import numpy as np
from numpy.typing import NDArray

from pixelwire.capture.memory import MemoryCapture
from pixelwire.capture.model import Capture, Chunk
from pixelwire.capture.names import Names, Tap
from pixelwire.detect.link import link_of
from pixelwire.detect.window import windows
from pixelwire.engine.stack import Feed, Stack
from pixelwire.engine.wiring import feeds_of, is_analog
from pixelwire.model.signal import FEWEST_SAMPLES_FOR_AN_EYE, EyePlot, LaneSignal, SignalQuality
from pixelwire.phy.analog import Probe
from pixelwire.phy.bit_timing import bit_period
from pixelwire.phy.eye import Eye, Times, Wave, measure_eye
from pixelwire.phy.thresholds import LOW_POWER_HIGH, LOW_POWER_LOW, Levels

_ROWS = 1 << 18
_MOST_LANES = 16
_FINE = 64
# After a low-power level come T_HS-PREPARE and some of HS-0, and before one comes its slow edge.
_AFTER_LOW_POWER, _BEFORE_LOW_POWER = 135e-9, 20e-9
_LOW_POWER_SETTLED = 38e-9  # after the last wire falls; LP-00 lasts for at least 40 ns


def measure_signal(capture: Capture, stack: Stack) -> SignalQuality | None:
    link, feeds = link_of(stack), feeds_of(capture, stack)
    lanes = {
        name: (tap, feed)
        for role, feed in feeds.items()
        for name, tap in _named_taps(role, feed)
        if re.fullmatch(link.data_roles, role) and is_analog(capture, tap)
    }
    clocks = [feeds[role.name] for role in link.decoder.roles if role.clock and role.name in feeds]
    if not lanes or any(not is_analog(capture, feed.taps[0]) for feed in clocks):
        return None
    lanes = dict(islice(lanes.items(), _MOST_LANES))
    taps = [*(tap for tap, _ in lanes.values()), *(feed.taps[0] for feed in clocks)]
    wanted = sorted({index for tap in taps for index in Probe(tap.channel, tap.minus).channels})
    for window in islice(windows(capture, wanted, _ROWS), 3):
        if quality := _Bench(window, taps, stack).measure(lanes, clocks[0] if clocks else None):
            return quality
    return None


def _named_taps(role: str, feed: Feed) -> Iterator[tuple[str, Tap]]:
    for bit, tap in enumerate(feed.taps):
        yield f"{role}{bit}" if len(feed.taps) > 1 else role, tap


class _Bench:
    def __init__(self, window: MemoryCapture, taps: list[Tap], stack: Stack) -> None:
        self._chunk: Chunk = max(window.held, key=len)
        self._levels = Levels(window, [Probe(tap.channel, tap.minus) for tap in taps])
        self._names, self._timebase, self._edge = (
            Names.of(window),
            window.timebase,
            link_of(stack).clock_edge(stack),
        )
        self._times = (self._chunk.row_ticks - self._chunk.start).astype(np.float64)

    def measure(self, lanes: dict[str, tuple[Tap, Feed]], clock: Feed | None) -> SignalQuality | None:
        if len(self._times) < 64 or self._times[-1] * _FINE >= 1 << 62:
            return None
        waves = {name: self._wave(tap, feed) for name, (tap, feed) in lanes.items()}
        clock_wave = self._wave(clock.taps[0], clock) if clock else None
        sample = float(self._times[-1]) / (len(self._times) - 1)
        edges, period = self._clocking(clock_wave, list(waves.values()), sample)
        if not period:
            return None
        eyes = {name: measure_eye(wave, edges, period) for name, wave in waves.items()}
        found = [
            self._lane(name, lanes[name][0], eye, period, edges is not None)
            for name, eye in eyes.items()
            if eye
        ]
        if not found:
            return None
        if clock and clock_wave and self._edge == "both" and (eye := measure_eye(clock_wave, None, period)):
            found.insert(0, self._lane("clock", clock.taps[0], eye, period, False))
        levels = np.unique(self._chunk.analog[next(iter(lanes.values()))[0].channel][: 1 << 16])
        steps = np.diff(levels)
        quality = SignalQuality(
            found, period / sample, float(np.sort(steps)[len(steps) // 4]) if len(steps) else 0.0
        )
        rises = [lane.rise for lane in found if lane.rise]
        if quality.samples_per_bit < FEWEST_SAMPLES_FOR_AN_EYE:
            quality.unsettled.append(
                f"the eye, which looks smaller than it is at {period / sample:.1f} samples per bit"
            )
        if rises and min(rises) < 2 * (self._timebase.seconds(sample) or 0):
            quality.unsettled.append("the rise and fall times, which are about as short as the sample period")
        return quality

    def _clocking(
        self, clock: Wave | None, lanes: list[Wave], sample: float
    ) -> tuple[Times | None, float | None]:
        """The edges that sample the lanes, and the length of a bit."""
        if not clock:
            edges = [np.rint(wave.crossings[0][: 1 << 12] * _FINE).astype(np.int64) for wave in lanes]
            period = bit_period(edges, sample * _FINE)
            return None, period and period / _FINE
        times, is_rising = clock.crossings
        times = times if self._edge == "both" else times[is_rising == (self._edge == "rising")]
        steps = np.sort(np.diff(times))
        usual = (
            steps[np.abs(steps - steps[len(steps) // 2]) < steps[len(steps) // 2] / 2]
            if len(steps)
            else steps
        )
        return times, float(usual.mean()) if len(usual) else None

    def _is_one_wire(self, probe: Probe) -> bool:
        small = self._levels.small_swing(probe)
        return bool(small and probe.minus is None and small.low + small.high > (small.high - small.low) / 2)

    def _wave(self, tap: Tap, feed: Feed) -> Wave:
        probe = Probe(tap.channel, tap.minus)
        threshold = self._levels.threshold(
            probe, "high_speed" if feed.use == "high_speed" else "logic", tap.threshold
        )
        volts, sign = (
            probe.volts(self._chunk).clip(-1e6, 1e6),
            1 - 2 * tap.inverted,
        )
        is_driven = np.ones(len(volts), np.bool_)
        if feed.use == "high_speed" and self._levels.small_swing(probe):
            is_driven = ~self._near(self._is_low_power(probe), _BEFORE_LOW_POWER, _AFTER_LOW_POWER)
        level, margin = (threshold.low + threshold.high) / 2, (threshold.high - threshold.low) / 2
        return Wave(self._times, sign * volts, is_driven, sign * level, margin)

    def _is_low_power(self, probe: Probe) -> NDArray[np.bool_]:
        return np.asarray(
            np.logical_or.reduce(
                [np.abs(self._chunk.analog[index]) > LOW_POWER_LOW for index in probe.channels]
            )
        )

    def _near(self, marks: NDArray[np.bool_], before: float, after: float) -> NDArray[np.bool_]:
        """With no time base, a sample is taken to last 200 ps."""
        rate, times, near = self._timebase.rate or 5e9, self._times, marks.copy()
        for row in np.flatnonzero(np.diff(marks))[: 1 << 12].tolist():
            ends = (
                (times[row], times[row] + after * rate)
                if marks[row]
                else (times[row] - before * rate, times[row + 1])
            )
            first, stop = np.searchsorted(times, ends)
            near[first:stop] = True
        return near

    def _low_power_levels(self, probe: Probe) -> tuple[float | None, float | None]:
        """Of Dp, which falls first and so has settled when the bridge state ends."""
        volts, rate = self._chunk.analog[probe.plus], self._timebase.rate
        if not self._levels.small_swing(probe) or not (highs := np.sort(volts[volts > LOW_POWER_HIGH])).size:
            return None, None
        is_high = self._is_low_power(probe)
        falls = self._times[1:][is_high[:-1] & ~is_high[1:]] + (
            _LOW_POWER_SETTLED * 2 / len(probe.channels) - 8e-9
        ) * (rate or 0)
        lows = np.sort(np.interp(np.add.outer(falls, np.arange(-8, 1)), self._times, volts).ravel())
        low = float(lows[len(lows) // 2]) if rate and len(lows) else None
        return float(highs[len(highs) // 2]), low if low is not None and low < LOW_POWER_LOW else None

    def _lane(self, name: str, tap: Tap, eye: Eye, period: float, is_clocked: bool) -> LaneSignal:
        probe = Probe(tap.channel, tap.minus)
        is_one_wire, middle = self._is_one_wire(probe), (eye.low + eye.high) / 2
        is_pair = is_one_wire or tap.minus is not None or abs(middle) < (eye.high - eye.low) / 4
        gain, shift = (2, middle) if is_one_wire else (1, 0.0)
        small, seconds = self._levels.small_swing(probe), self._timebase.seconds(period)
        common_mode = abs(middle) if is_one_wire else None
        if tap.minus is not None:
            wires = (self._chunk.analog[index].mean(dtype=float) for index in probe.channels)
            common_mode = small.common_mode if small else float(sum(wires)) / 2
        lp_high, lp_low = self._low_power_levels(probe) if common_mode is not None else (None, None)
        return LaneSignal(
            name=name,
            channel="-".join(map(self._names.spelling, probe.channels)),
            is_clock=name == "clock",
            swing=gain * (eye.high - eye.low) / (1 + is_pair),
            common_mode=common_mode,
            lp_high=lp_high,
            lp_low=lp_low,
            rise=eye.rise * seconds if eye.rise and seconds else None,
            fall=eye.fall * seconds if eye.fall and seconds else None,
            eye_height=gain * eye.height,
            eye_margin=gain * eye.margin,
            eye_width=eye.width,
            jitter=eye.jitter,
            skew=eye.phase - 0.5 if is_clocked else None,
            setup=eye.setup if is_clocked else None,
            hold=eye.hold if is_clocked else None,
            noise=gain * eye.noise,
            one_wire=is_one_wire,
            plot=EyePlot(
                eye.density,
                (gain * (eye.span[0] - shift), gain * (eye.span[1] - shift)),
                gain * (middle - shift),
            ),
        )
