"""A D-PHY link as an oscilloscope shows it, through a board, a cable and probes.

The path is linear. The driver's edges and the instrument's response are Gaussian, the cable's loss and
the low-power edges are single poles, and reflections are delayed copies. Every level settles to its
nominal value, so loss and echoes close the eye without changing the swing.
"""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pixelwire.model.errors import UsageError
from pixelwire.synth.dphy import stack_for
from pixelwire.synth.dphy_lanes import DRIVEN, HS_ONE, LP_N, LP_P, Dphy, Event, lane_states
from pixelwire.synth.waveform import Waveform
from pixelwire.synth.wire import Array, Wire, each_lane

_FINE = 16  # points a bit at which the path is worked out
_SHORTEST_BLOCK = 1 << 11  # bits
_RISE_IN_SIGMAS = 1.6832  # of a Gaussian edge, from 20% to 80%
_FASTEST_RISE = 0.1  # bits; a faster edge would fall between the points
_DRIVER_REFLECTION = -0.3  # of a wave that comes back from an open end
_LP_READ_AS_LOW = 0.55  # volts


class ScopeTruth(NamedTuple):
    """What a perfect measurement of a `Scope`'s volts would give."""

    swing: float
    """The settled magnitude of Dp - Dn, in volts."""
    common_mode: float
    lp_high: float
    rise: float
    """Seconds that a lone high-speed edge takes from 20% to 80%, as the instrument sees it."""
    eye_height: float
    """The opening of Dp - Dn at the best phase, for the worst bits and with no noise: at most twice the swing."""
    skew: tuple[float, ...]
    """Bits by which each data lane is late."""
    timings: Mapping[str, float]
    """Seconds between the driver's switchings, by the names of `Timing`. HS-ZERO may last a bit longer."""
    lp_lag: float
    """Seconds from a switching until the falling pin passes 550 mV. T_HS-PREPARE looks that much shorter."""


@dataclass(frozen=True)
class Scope:
    """The driver's levels, the path and the instrument. The defaults give a link within every limit."""

    swing: float = 0.2
    """The magnitude of Dp - Dn into a termination, in volts."""
    common_mode: float = 0.2
    lp_high: float = 1.2
    rise: float = 0.25
    """Bits that the driver's high-speed edge takes from 20% to 80%."""
    lp_edge: float = 10e-9
    """Seconds that a low-power edge takes from 15% to 85%."""
    loss: float = 0.0
    """Decibels at half the bit rate."""
    echo: float = 0.0
    """One reflection, as a share of the edge that caused it."""
    echo_delay: float = 1.2e-9
    """Seconds of a round trip."""
    terminated: bool = True
    """With no termination the swing is doubled, and rings once a round trip."""
    skew: Sequence[float] = ()
    """Bits by which each data lane is late, or early if negative, on top of the link's own."""
    bandwidth: float = 4e9
    """Hertz at which the instrument is 3 dB down."""
    sample_rate: float | None = None
    """Eight samples a bit unless given."""
    noise: float = 0.004
    """RMS volts on each probe."""
    bits: int | None = 8
    screen: tuple[float, float] = (-0.2, 1.4)
    """The volts of the lowest and highest codes, beyond which samples are clipped. Unused if `bits` is None."""

    def __post_init__(self) -> None:
        if self.rise < _FASTEST_RISE:
            raise UsageError(f"the model's edges take at least {_FASTEST_RISE} bits")
        if (
            min(self.bandwidth, self.lp_edge, self.echo_delay, self.swing) <= 0
            or min(self.loss, self.noise) < 0
        ):
            raise UsageError(
                "bandwidth, lp_edge, echo_delay and swing must be above 0, and loss and noise not below"
            )
        if not -1 < self.echo < 1:
            raise UsageError("an echo is a share of its edge, between -1 and 1")

    def truth(self, link: Dphy | None = None) -> ScopeTruth:
        link = link or Dphy()
        path = _Path(self, link.rate)
        middle = path.block // 2
        step = path.filtered(np.arange(path.block) >= middle, path.fast)[
            path.margin * _FINE : -path.margin * _FINE
        ]
        fall = path.filtered(np.arange(path.block) < middle, path.slow)[path.margin * _FINE :] * self.lp_high
        pulse = path.filtered(np.arange(path.block) == middle, path.fast).reshape(-1, _FINE)
        # The worst bits are those whose every neighbour pulls towards the threshold.
        opening = (2 * pulse.max(axis=0) - np.abs(pulse).sum(axis=0)).max()
        lag = (_crossing(-fall, -_LP_READ_AS_LOW) + 0.5) / _FINE + path.margin - middle
        own = each_lane(link.skew, link.lanes)
        return ScopeTruth(
            swing=path.swing,
            common_mode=self.common_mode,
            lp_high=self.lp_high,
            rise=(_crossing(step, 0.8) - _crossing(step, 0.2)) / _FINE / link.rate,
            eye_height=2 * path.swing * max(float(opening), 0.0),
            skew=tuple(
                float(one - min(own) + two)
                for one, two in zip(own, each_lane(self.skew, link.lanes), strict=True)
            ),
            timings={name: bits / link.rate for name, bits in link.timing.in_bits(link.rate).items()},
            lp_lag=lag / link.rate,
        )


def dphy_scope(
    events: Iterable[Event], link: Dphy | None = None, scope: Scope | None = None, *, seed: int = 0
) -> Waveform:
    """CLK_P, CLK_N, D0_P, D0_N.. in volts. `scope.truth(link)` gives the values that they should measure."""
    link, scope = link or Dphy(), scope or Scope()
    clock, data = lane_states(events, link)
    path = _Path(scope, link.rate)
    per_bit = scope.sample_rate / link.rate if scope.sample_rate else 8.0
    empty = Waveform({}, data.shape[1], link.rate, per_period=per_bit)
    times = np.arange(empty.sample_count) / per_bit
    lanes = {"CLK": (clock, -0.5)}
    lanes |= {f"D{lane}": (data[lane], late) for lane, late in enumerate(each_lane(scope.skew, link.lanes))}
    random = np.random.default_rng(seed)
    wires = {}
    for name, (states, late) in lanes.items():
        for side, low_power, sign in (("P", LP_P, 1), ("N", LP_N, -1)):
            offset = np.where(states & HS_ONE, sign, -sign) * path.swing / 2
            fast = (states & DRIVEN != 0) * (scope.common_mode + offset)
            volts = path.received(fast, (states & low_power != 0) * scope.lp_high, times - late)
            volts += random.normal(0, scope.noise, len(times))
            wires[f"{name}_{side}"] = Wire(_digitised(volts, scope).astype(np.float32), step=1 / per_bit)
    return Waveform(wires, empty.length, link.rate, stack_for(wires), per_period=per_bit)


class _Path:
    """The responses to high-speed and low-power levels, applied a block of bits at a time."""

    def __init__(self, scope: Scope, rate: float) -> None:
        self.swing = scope.swing * (1 if scope.terminated else 2)
        # Times are in bits, and frequencies in radians a bit.
        instrument = math.sqrt(math.log(2)) / (2 * math.pi * scope.bandwidth / rate)
        sigma = math.hypot(scope.rise / _RISE_IN_SIGMAS, instrument)
        cable = math.sqrt(10 ** (scope.loss / 10) - 1) / math.pi
        low_power = scope.lp_edge * rate / math.log(85 / 15)
        trip = scope.echo_delay * rate
        self.margin = math.ceil(6 * sigma + 12 * (cable + low_power + trip)) + 1
        if self.margin > 1 << 16:
            raise UsageError("this path takes too many bits to settle; check its bandwidth, loss and times")
        self.block = max(_SHORTEST_BLOCK, 1 << (8 * self.margin).bit_length())
        omega = 2 * np.pi * np.fft.rfftfreq(self.block * _FINE, 1 / _FINE)
        shared = np.exp(-((omega * sigma) ** 2) / 2) / (1 + 1j * omega * cable)
        delayed = np.exp(-1j * omega * trip)
        self.slow = shared / (1 + 1j * omega * low_power)
        self.fast = shared * (1 + scope.echo * delayed) / (1 + scope.echo)
        if not scope.terminated:
            self.fast *= (1 - _DRIVER_REFLECTION) / (1 - _DRIVER_REFLECTION * delayed)

    def filtered(self, levels: Array, response: Array) -> Array:
        """One block, whose end wraps round to its start. Point k lies at (k + 0.5) / _FINE bits."""
        return np.fft.irfft(np.fft.rfft(np.repeat(levels, _FINE).astype(np.float64)) * response)

    def received(self, fast: Array, slow: Array, times: Array) -> Array:
        volts = np.empty(len(times))
        useful, points = self.block - 2 * self.margin, (np.arange(self.block * _FINE) + 0.5) / _FINE
        for start in range(math.floor(times[0]), math.floor(times[-1]) + 1, useful):
            bits = np.clip(np.arange(self.block) + start - self.margin, 0, len(fast) - 1)
            fine = self.filtered(fast[bits], self.fast) + self.filtered(slow[bits], self.slow)
            within = slice(*np.searchsorted(times, [start, start + useful]))
            volts[within] = np.interp(times[within] - start + self.margin, points, fine)
        return volts


def _digitised(volts: Array, scope: Scope) -> Array:
    if not scope.bits:
        return volts
    low, high = scope.screen
    step = (high - low) / ((1 << scope.bits) - 1)
    return np.asarray(low + step * np.rint((np.clip(volts, low, high) - low) / step))


def _crossing(levels: Array, level: float) -> float:
    """Where the levels first rise past one, between their points."""
    after = max(int(np.argmax(levels >= level)), 1)
    return float(np.interp(level, levels[after - 1 : after + 1], [after - 1, after]))
