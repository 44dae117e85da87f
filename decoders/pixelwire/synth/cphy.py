"""MIPI C-PHY under CSI-2: packets to words, words to symbols, and symbols to the states of three wires."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import combinations

import numpy as np

from pixelwire.synth.checks import require_choice
from pixelwire.synth.csi2 import Packet, crc
from pixelwire.synth.waveform import Waveform, stack_terms
from pixelwire.synth.wire import Array, Wire, each_lane, join_bits, sdr_clock

SYNC = np.array([3, 4, 4, 4, 4, 4, 3], np.uint8)
# The states are +x, +y, +z, -x, -y, -z. For each, the levels of A, B and C: low, middle or high.
LEVELS = np.array([(2, 0, 1), (1, 2, 0), (0, 1, 2), (0, 2, 1), (1, 0, 2), (2, 1, 0)])
_STOP, _REQUEST, _PREPARE = 6, 7, 8  # LP-111, LP-001 and LP-000 follow the states in a trio's list
_VOLTS = np.vstack([0.1125 * (LEVELS + 1), [(1.2, 1.2, 1.2), (0, 0, 1.2), (0, 0, 0)]])
_LOW_POWER_TIME = 60e-9
_HEADER_BITS = 32


@dataclass(frozen=True)
class Cphy:
    """Lengths are in symbols."""

    trios: int = 1
    rate: float = 500e6
    """Symbols a second."""
    preamble: int = 21
    post: int = 14
    skew: Sequence[float] = ()
    """How late each trio is."""
    programmable: Sequence[int] = ()
    """Symbols to send before the last seven of the preamble."""


@cache
def mapper() -> Array:
    """Each word's seven symbols, the first sent first."""
    flips = [(), *combinations(range(7), 1), *list(combinations(range(7), 2))[:-1]]
    blocks = []
    for places in flips:
        free = [place for place in range(7) if place not in places]
        block = np.full((4 ** len(free), 7), 4, np.uint8)
        block[:, free] = np.arange(len(block))[:, None] >> 2 * np.arange(len(free)) & 3
        blocks.append(block)
    return np.concatenate(blocks)


def encode(symbols: Array, state: int = 0) -> Array:
    """The state before the first symbol, and then the one after each."""
    turns = np.array([2, 2, 1, 1, 0], np.uint8)[symbols]
    signs = np.array([0, 1, 0, 1, 1], np.uint8)[symbols]
    axes = (state + np.cumsum(np.append(0, turns))) % 3
    return np.asarray(axes + 3 * ((state // 3 + np.cumsum(np.append(0, signs))) % 2), np.uint8)


def packet_words(packet: Packet, trios: int) -> list[list[Array]]:
    """For each trio: the header, the header again, and its words of the payload.

    The packet's flips below 32 spoil the first copy on trio 0 if there is one, and every copy if there are more.
    """
    require_choice("the number of trios", trios, (1, 2, 3))
    count = len(packet.payload) if packet.is_long else packet.number
    fields = bytes([packet.vc >> 2, (packet.vc & 3) << 6 | packet.data_type]) + count.to_bytes(2, "little")
    header = np.frombuffer(fields + crc(fields).to_bytes(2, "little"), "<u2")
    flips = [bit for bit in range(_HEADER_BITS) if packet.flips.count(bit) % 2]
    spoiled = header ^ np.array([sum(1 << bit for bit in flips), 0], "<u4").view("<u2")[:3]
    body = bytes(packet)[4:]
    words = np.frombuffer(body + bytes(-len(body) % (2 * trios)), "<u2").reshape(-1, trios)
    other = spoiled if len(flips) > 1 else header
    return [[other if trio else spoiled, other, words[:, trio]] for trio in range(trios)]


def burst_symbols(packet: Packet, link: Cphy) -> list[Array]:
    """For each trio, from the preamble to the post. The packet's `sync_flips` spoil trio 0's first sync."""
    preamble = np.concatenate([[3] * (link.preamble - 7), link.programmable, [3] * 7])
    bursts = []
    for trio, words in enumerate(packet_words(packet, link.trios)):
        first, second, body = (mapper()[own].ravel() for own in words)
        sync = SYNC.copy()
        sync[[place % 7 for place in packet.sync_flips if not trio]] = 0
        bursts.append(
            np.concatenate([preamble, sync, first, SYNC, second, body, [4] * link.post]).astype(np.uint8)
        )
    return bursts


Burst = Packet | Sequence[Array]
"""A packet, or each trio's symbols."""


def _states(sent: Iterable[Burst], link: Cphy) -> list[Array]:
    """For each trio, what it drives in each symbol's time."""
    rest = max(round(_LOW_POWER_TIME * link.rate), 4)
    stop, entry = np.full(rest, _STOP, np.uint8), np.repeat(np.array([_REQUEST, _PREPARE], np.uint8), rest)
    trios: list[list[Array]] = [[stop] for _ in range(link.trios)]
    for burst in sent:
        symbols = burst_symbols(burst, link) if isinstance(burst, Packet) else burst
        longest = max(map(len, symbols))
        for own, pieces in zip(symbols, trios, strict=True):
            pieces += [entry, encode(own), np.full(rest + longest - len(own), _STOP, np.uint8)]
    return [np.concatenate(pieces) for pieces in trios]


def _stack(names: Iterable[str]) -> str:
    return f"cphy{stack_terms(names)},csi2"


def cphy(sent: Iterable[Burst], link: Cphy | None = None, *, jitter: float = 0.0, seed: int = 0) -> Waveform:
    """A receiver's comparators AB0, BC0, CA0... Each edge wanders by up to `jitter` symbols either way."""
    link, random, wires = link or Cphy(), np.random.default_rng(seed), {}
    fine = 32 if jitter else 1
    states = _states(sent, link)
    for trio, (own, late) in enumerate(zip(states, each_lane(link.skew, link.trios), strict=True)):
        for wire, name in enumerate(("AB", "BC", "CA")):
            levels = np.append(LEVELS[:, wire] > LEVELS[:, (wire + 1) % 3], [0, 0, 0]).astype(np.uint8)[own]
            if jitter:
                moves = np.rint(random.uniform(-jitter, jitter, len(levels) + 1) * fine).astype(np.int64)
                levels = np.repeat(levels, fine + np.diff(np.append(0, moves[1:])))
            wires[f"{name}{trio}"] = Wire(levels, 1 / fine, late)
    return Waveform(wires, len(states[0]), link.rate, _stack(wires))


def cphy_volts(
    sent: Iterable[Burst],
    link: Cphy | None = None,
    *,
    per_symbol: float = 8,
    edge: float = 0.5,
    noise: float = 0.004,
    seed: int = 0,
) -> Waveform:
    """The wires A0, B0, C0..., with their low-power levels. Edges take `edge` symbols; `noise` is RMS volts."""
    link, random, wires = link or Cphy(), np.random.default_rng(seed), {}
    states = _states(sent, link)
    times = np.arange(int(len(states[0]) * per_symbol)) / per_symbol
    for trio, (own, late) in enumerate(zip(states, each_lane(link.skew, link.trios), strict=True)):
        for wire, name in enumerate("ABC"):
            volts = Wire(_VOLTS[own, wire], delay=late).ramped(times, edge)
            volts += random.normal(0, noise, len(times))
            wires[f"{name}{trio}"] = Wire(volts.astype(np.float32), 1 / per_symbol)
    return Waveform(wires, len(states[0]), link.rate, _stack(wires), per_period=per_symbol)


def cphy_words(
    sent: Iterable[Packet],
    link: Cphy | None = None,
    *,
    width: int = 16,
    sync_word: int | None = None,
    stalls: float = 0.0,
    clock: bool = False,
    seed: int = 0,
) -> Waveform:
    """What a PHY hands on: D0... and VALID, with junk while that is low.

    A `sync_word` stands where the second sync was. `stalls` is the share of clocks in which no word is ready.
    """
    require_choice("the width of a trio's bus", width, (16, 32))
    link, random, each = link or Cphy(), np.random.default_rng(seed), width // 16
    idle = np.zeros((6, link.trios, each + 1), np.uint16)  # a clock's words on each trio, and then VALID
    pieces = [idle]
    for packet in sent:
        between = [] if sync_word is None else [sync_word]
        words = np.array(
            [
                np.concatenate([one, between, other, body])
                for one, other, body in packet_words(packet, link.trios)
            ]
        )
        beats = (
            np.pad(words, ((0, 0), (0, -words.shape[1] % each))).reshape(link.trios, -1, each).swapaxes(0, 1)
        )
        beats = np.pad(beats, ((0, 0), (0, 0), (0, 1)), constant_values=1).astype(np.uint16)
        pieces += [np.insert(beats, np.flatnonzero(random.random(len(beats)) < stalls), 0, axis=0), idle]
    rows = np.concatenate(pieces)
    valid = rows[:, 0, -1].astype(np.uint8)
    rows[valid == 0] = random.integers(0, 1 << 16, rows[valid == 0].shape)
    wires = {"CLK": sdr_clock(np.ones(len(rows), bool))} if clock else {}
    for trio in range(link.trios):
        wires[f"D{trio}"] = Wire(join_bits(list(rows[:, trio, :each].T), 16), width=width)
    wires["VALID"] = Wire(valid)
    return Waveform(wires, len(rows), link.rate / 7 / each, _stack(wires), per_period=4 if clock else 1)
