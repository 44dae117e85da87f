"""A D-PHY link as each kind of instrument sees it: logic levels, a deserialiser's words, or volts."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Literal

import numpy as np

from pixelwire.synth.dphy_lanes import (
    DATA,
    DRIVEN,
    HS_ONE,
    LP_N,
    LP_P,
    SETTLED,
    SYNC,
    Dphy,
    Event,
    lane_states,
)
from pixelwire.synth.waveform import Waveform, stack_terms
from pixelwire.synth.wire import Array, Wire

_LP_HIGH, _HS_LOW, _HS_SWING = 1.2, 0.1, 0.2  # volts


def dphy(
    events: Iterable[Event],
    link: Dphy | None = None,
    *,
    lp: Iterable[int] = (),
    clock_lp: bool = False,
    junk: bool | float = False,
    seed: int = 0,
) -> Waveform:
    """CLK and D0.., with the low-power pins of the lanes in `lp`.

    With `junk`, a lane reads as random bits whenever it is not driven at high speed. A number is the
    mean count of bits from one change to the next.
    """
    link = link or Dphy()
    clock, data = lane_states(events, link)
    wires = {"CLK": Wire(clock & HS_ONE, delay=-0.5, is_clock=True), **_data_wires(data, junk, seed)}
    for lane in lp:
        wires |= _low_power_wires(f"LP{lane}", data[lane])
    if clock_lp:
        wires |= _low_power_wires("LPC", clock, -0.5)
    return Waveform(wires, data.shape[1], link.rate, stack_for(wires))


def dphy_words(
    events: Iterable[Event],
    link: Dphy | None = None,
    *,
    width: int = 8,
    align: Literal["sync", "payload"] | None = None,
    offset: int = 0,
    valid: bool = False,
    lp: Iterable[int] = (),
    junk: bool | float = False,
    seed: int = 0,
) -> Waveform:
    """A row a word of `width` bits on each lane, the earliest bit lowest.

    Unaligned words start `offset` bits into the stream. `align` starts a word with each sync byte, or
    removes that and starts one with the payload; skew is then rounded up to whole words. VALID covers the
    trailer too, and starts with the aligned word, or when unaligned half way through HS-ZERO.
    """
    link = link or Dphy()
    if align:
        link, offset = replace(link, skew=[late + -late % width for late in link.skew]), 0
    _, data = lane_states(events, link, (width, 8 if align == "payload" else 0) if align else (2, 0))
    if align == "payload":
        data[data & SYNC != 0] &= ~np.uint8(HS_ONE)
    words = Waveform(_data_wires(data, junk, seed), data.shape[1], link.rate).words(width, offset)
    by_word = data[:, offset : offset + int(words.length) * width].reshape(link.lanes, -1, width)
    wires = dict(words.wires)
    if valid:
        flags = {None: SETTLED, "sync": SYNC | DATA, "payload": DATA}[align]
        wires["VALID"] = Wire((np.bitwise_or.reduce(by_word, axis=0) & flags).any(axis=1).view(np.uint8))
    for lane in lp:
        wires |= _low_power_wires(f"LP{lane}", by_word[lane, :, width // 2])
    return replace(words, wires=wires, stack=stack_for(wires))


def dphy_volts(
    events: Iterable[Event],
    link: Dphy | None = None,
    *,
    per_bit: float = 8.0,
    edge: float = 0.3,
    lp_edge: float = 5e-9,
    noise: float = 0.005,
    seed: int = 0,
) -> Waveform:
    """CLK_P, CLK_N, D0_P, D0_N.. at `per_bit` samples a bit.

    High-speed edges take `edge` bits and low-power ones `lp_edge` seconds. `noise` is RMS volts.
    """
    link = link or Dphy()
    clock, data = lane_states(events, link)
    empty = Waveform({}, data.shape[1], link.rate, per_period=per_bit)
    times = np.arange(empty.sample_count) / per_bit
    random = np.random.default_rng(seed)
    lanes = {"CLK": Wire(clock, delay=-0.5)} | {f"D{lane}": Wire(row) for lane, row in enumerate(data)}
    wires = {}
    for name, lane in lanes.items():
        for side, low_power, high_when in (("P", LP_P, HS_ONE), ("N", LP_N, 0)):
            fast = (lane.values & DRIVEN != 0) * (_HS_LOW + _HS_SWING * (lane.values & HS_ONE == high_when))
            slow = (lane.values & low_power != 0) * _LP_HIGH
            volts = lane.holding(fast).ramped(times, edge)
            volts += lane.holding(slow).ramped(times, lp_edge * link.rate)
            volts += random.normal(0, noise, len(times))
            wires[f"{name}_{side}"] = Wire(volts.astype(np.float32), step=1 / per_bit)
    return replace(empty, wires=wires, stack=stack_for(wires))


def _data_wires(data: Array, junk: bool | float, seed: int) -> dict[str, Wire]:
    """What a differential receiver makes of each lane."""
    random = np.random.default_rng(seed)
    wires = {}
    for lane, states in enumerate(data):
        bits = states & HS_ONE | (states == LP_P)
        if junk:
            undriven = states & DRIVEN == 0
            count = np.count_nonzero(undriven)
            if junk is True:
                bits[undriven] = random.integers(0, 2, count, np.uint8)
            else:
                bits[undriven] = np.cumsum(random.random(count) < 1 / junk) & 1
        wires[f"D{lane}"] = Wire(bits)
    return wires


def _low_power_wires(stem: str, states: Array, delay: float = 0.0) -> dict[str, Wire]:
    sides = {"P": LP_P, "N": LP_N}
    return {f"{stem}_{side}": Wire((states & flag) // flag, delay=delay) for side, flag in sides.items()}


def stack_for(names: Iterable[str]) -> str:
    return f"dphy{stack_terms(names)},csi2"
