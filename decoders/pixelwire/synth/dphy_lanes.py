"""The state of each D-PHY lane in each bit time, after MIPI D-PHY v2.5 section 6 and CSI-2 v3.0 section 9."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, fields
from typing import NamedTuple

import numpy as np

from pixelwire.synth.checks import require_choice
from pixelwire.synth.csi2 import END_OF_TRANSMISSION, FRAME_END, Packet, reverse_bits
from pixelwire.synth.wire import Array, each_lane

# A state is a set of these flags.
HS_ONE, LP_P, LP_N, DRIVEN, SETTLED, SYNC, DATA = (1 << bit for bit in range(7))
LOW_POWER = {"00": 0, "01": LP_N, "10": LP_P, "11": LP_P | LP_N}
STOP = LOW_POWER["11"]

SYNC_BYTE = 0xB8
LOW_POWER_DATA, ULPS, RESET_TRIGGER = 0xE1, 0x1E, 0x62  # escape commands, top bit first
SCRAMBLER_SEEDS = (0x0810, 0x0990, 0x0A51, 0x0BD0, 0x0C30, 0x0DB0, 0x0E70, 0x0FF0)
_IDLE_BITS = 32  # each of the three parts of HS-Idle


@dataclass(frozen=True)
class Timing:
    """Seconds, rounded up to whole bits. What is left out is safely within the standard's limits."""

    lpx: float | None = None
    hs_prepare: float | None = None
    hs_zero: float | None = None
    hs_trail: float | None = None
    hs_exit: float | None = None
    clk_prepare: float | None = None
    clk_zero: float | None = None
    clk_pre: float | None = None
    clk_post: float | None = None
    clk_trail: float | None = None
    wakeup: float | None = None

    def in_bits(self, rate: float) -> dict[str, int]:
        bit = 1 / rate
        legal = Timing(
            lpx=60e-9,
            hs_prepare=55e-9 + 5 * bit,
            hs_zero=110e-9 + 7 * bit,
            hs_trail=max(8 * bit, 60e-9 + 4 * bit) + 15e-9,
            hs_exit=150e-9,
            clk_prepare=60e-9,
            clk_zero=280e-9,
            clk_pre=16 * bit,
            clk_post=80e-9 + 56 * bit,
            clk_trail=75e-9,
            wakeup=1.05e-3,
        )
        given = {entry.name: getattr(self, entry.name) for entry in fields(self)}
        return {
            name: _whole_bits(getattr(legal, name) if seconds is None else seconds, rate)
            for name, seconds in given.items()
        }


class Pause(NamedTuple):
    """Every data lane stays in Stop."""

    seconds: float


class Calibration(NamedTuple):
    """A skew-calibration burst: sixteen ones, then alternating bits."""

    bits: int = 1 << 15


class Escape(NamedTuple):
    """An escape command and its data on lane 0. ULPS takes every data lane, and rests for `seconds`."""

    command: int
    data: bytes = b""
    seconds: float = 1e-6


class LowPower(NamedTuple):
    """Any states on lane 0, as Dp and Dn, each for T_LPX. The default is a sequence that is not legal."""

    states: str = "01 10 01"


Event = Packet | Pause | Calibration | Escape | LowPower


@dataclass(frozen=True)
class Dphy:
    """How a transmitter is set up."""

    lanes: int = 2
    rate: float = 400e6
    """Bits a second on one lane."""
    timing: Timing = field(default_factory=Timing)
    gated_clock: bool = False
    skew: Sequence[int] = ()
    """Whole bits by which each lane is late."""
    scramble: bool = False
    lrte: int = 0
    """Option 1 or 2 puts each frame in one burst."""
    spacers: int = 2
    """On each lane, between the packets of a burst."""
    end_packet: bool = False
    """Under option 2, end each burst with an End of Transmission packet."""
    msb_first: bool = False
    """A fault: every byte, the sync byte too, is sent top bit first."""
    frame_gap: float = 1e-6
    """Seconds added after each Frame End."""
    lead_in: float = 0.0
    """Seconds of running clock added before the first burst, for a receiver that needs time to lock."""


def keystream(seed: int, count: int) -> Array:
    """The scrambler's first `count` bytes: x^16 + x^5 + x^4 + x^3 + 1, in Galois form."""
    bits = []
    for _ in range(min(8 * count, 0xFFFF)):  # after which it repeats
        bits.append(seed >> 15)
        seed = (seed << 1 & 0xFFFF) ^ 0x0039 * bits[-1]
    return np.packbits(np.resize(np.array(bits, np.uint8), 8 * count), bitorder="little")


def lane_states(events: Iterable[Event], link: Dphy, align: tuple[int, int] = (2, 0)) -> tuple[Array, Array]:
    """The clock lane's states and the data lanes', as (lanes, bits).

    The clock lane's are half a bit early. Each sync byte starts `align[1]` bits before a multiple of
    `align[0]`: by default, on a rising edge.
    """
    require_choice("the number of D-PHY lanes", link.lanes, range(1, 9))
    require_choice("the LRTE option", link.lrte, range(3))
    lanes = _Lanes(link, align)
    for event in _bursts(events, link):
        if isinstance(event, list):
            lanes.send(event)
        elif isinstance(event, Calibration):
            pattern = np.concatenate([np.ones(16, int), np.arange(event.bits) & 1]).astype(np.uint8)
            lanes.burst([[pattern | DRIVEN | SETTLED] * link.lanes])
        elif isinstance(event, Escape):
            lanes.escape(event)
        elif isinstance(event, LowPower):
            lanes.low_power([(state, lanes.bits["lpx"]) for state in event.states.split()], 1)
        else:
            lanes.now += _whole_bits(event.seconds, link.rate)
    return lanes.finish()


def _whole_bits(seconds: float, rate: float) -> int:
    return math.ceil(seconds * rate - 1e-6)


def _bursts(
    events: Iterable[Event], link: Dphy
) -> Iterator[list[Packet] | Pause | Calibration | Escape | LowPower]:
    burst: list[Packet] = []
    for event in events:
        if not isinstance(event, Packet):
            if burst:
                yield burst
                burst = []
            yield event
            continue
        burst.append(event)
        ends_frame = event.data_type == FRAME_END
        if not link.lrte or ends_frame or event.keep is not None:
            yield burst
            burst = []
        if ends_frame:
            yield Pause(link.frame_gap)
    if burst:
        yield burst


class _Lanes:
    """Notes what each lane does and when; a lane is in Stop the rest of the time."""

    def __init__(self, link: Dphy, align: tuple[int, int]) -> None:
        self.link = link
        self.align = align
        self.bits = link.timing.in_bits(link.rate)
        skew = each_lane(link.skew, link.lanes)
        self.skew = [late - min(skew) for late in skew]
        self.now = self.bits["hs_exit"]
        self.lead_in = _whole_bits(link.lead_in, link.rate)
        self.data: list[tuple[int, int, Array]] = []  # lane, start, states
        self.clock: list[tuple[int, int, int | None]] = []  # start, stop, state; None while it runs
        self.keys = [np.empty(0, np.uint8)] * link.lanes

    def send(self, packets: list[Packet]) -> None:
        count = self.link.lanes
        if not self.link.lrte:
            self.burst([self._deal(bytes(packets[0]), packets[0].sync_flips)])
            return
        if self.link.lrte == 2 and self.link.end_packet:
            packets = [*packets, Packet(END_OF_TRANSMISSION)]
        filled = [data + bytes(-len(data) % count) for data in map(bytes, packets)]
        spaced = [data + b"\xff" * count * self.link.spacers for data in filled[:-1]] + filled[-1:]
        if self.link.lrte == 2:
            spaced = [b"".join(spaced)]
        self.burst(
            [self._deal(data, packet.sync_flips) for data, packet in zip(spaced, packets, strict=False)]
        )

    def burst(self, parts: list[list[Array]]) -> None:
        """One burst, whose parts are separated by HS-Idle. Each holds the states of the lanes in use."""
        bits = self.bits
        if self.link.gated_clock:
            self._clock(("lpx", LOW_POWER["01"]), ("clk_prepare", LOW_POWER["00"]), ("clk_zero", DRIVEN))
            self.now += bits["clk_pre"]
        clock_start, clock_place = self.now - bits["clk_pre"], len(self.clock)
        self.now, self.lead_in = self.now + self.lead_in, 0
        used = range(len(parts[0]))
        self._hold(used, LOW_POWER["01"], bits["lpx"])
        self._hold(used, LOW_POWER["00"], bits["hs_prepare"])
        self._hold(used, DRIVEN, bits["hs_zero"] // 2)
        zeros = bits["hs_zero"] - bits["hs_zero"] // 2
        for number, part in enumerate(parts):
            if number:
                pause = self.now + _IDLE_BITS + max(self.skew)
                self.clock.append((pause + pause % 2, pause + pause % 2 + _IDLE_BITS, DRIVEN))
                zeros = 3 * _IDLE_BITS + max(self.skew)
            self._hold(used, DRIVEN | SETTLED, zeros + -(self.now + zeros + self.align[1]) % self.align[0])
            self.data += [(lane, self.now, states) for lane, states in enumerate(part)]
            start, self.now = self.now, self.now + len(part[0])
        for lane, states in enumerate(parts[-1]):
            trailer = np.full(bits["hs_trail"], ~states[-1] & HS_ONE | DRIVEN | SETTLED | DATA, np.uint8)
            self.data.append((lane, start + len(states), trailer))
        self.now += bits["hs_trail"] + max(self.skew)
        if self.link.gated_clock:
            self.now += bits["clk_post"]
            self.now += self.now % 2
            self.clock.insert(clock_place, (clock_start, self.now, None))  # under any HS-Idle pauses
            self._clock(("clk_trail", DRIVEN))
        self.now += bits["hs_exit"]

    def escape(self, event: Escape) -> None:
        sent = f"{event.command:08b}" + "".join(f"{byte:08b}"[::-1] for byte in event.data)
        states = ["10", "00", "01", "00"]
        for bit in sent:
            states += ["10" if bit == "1" else "01", "00"]
        steps = [(state, self.bits["lpx"]) for state in states]
        if event.command == ULPS:
            steps += [("00", _whole_bits(event.seconds, self.link.rate)), ("10", self.bits["wakeup"])]
            self.low_power(steps, self.link.lanes)
        else:
            self.low_power([*steps, ("10", self.bits["lpx"])], 1)

    def low_power(self, steps: list[tuple[str, int]], lanes: int) -> None:
        for state, length in steps:
            self._hold(range(lanes), LOW_POWER[state], length)
        self.now += self.bits["hs_exit"] + max(self.skew)

    def finish(self) -> tuple[Array, Array]:
        length = self.now + self.now % 2
        data = np.full((self.link.lanes, length), STOP, np.uint8)
        for lane, start, states in self.data:
            data[lane, start + self.skew[lane] :][: len(states)] = states
        running = np.tile(np.array([DRIVEN, DRIVEN | HS_ONE], np.uint8), length // 2 + 1)
        clock = np.full_like(running, STOP) if self.link.gated_clock else running.copy()
        for start, stop, state in self.clock:
            clock[start:stop] = running[start:stop] if state is None else state
        return clock, data

    def _deal(self, data: bytes, sync_flips: tuple[int, ...]) -> list[Array]:
        """Each lane's sync byte and share of the data. A lane with no share stays in Stop."""
        shares = []
        for lane in range(min(self.link.lanes, max(len(data), 1))):
            share = np.frombuffer(data[lane :: self.link.lanes], np.uint8)
            if self.link.scramble:
                if len(self.keys[lane]) < len(share):
                    self.keys[lane] = keystream(SCRAMBLER_SEEDS[lane], len(share))
                share = share ^ self.keys[lane][: len(share)]
            sync = SYNC_BYTE ^ sum(1 << bit for bit in sync_flips if lane == 0)
            sent = bytes([sync]) + share.tobytes()
            sent = reverse_bits(sent) if self.link.msb_first else sent
            states = np.unpackbits(np.frombuffer(sent, np.uint8), bitorder="little") | (DRIVEN | SETTLED)
            states[:8] |= SYNC
            states[8:] |= DATA
            shares.append(states)
        return shares

    def _hold(self, lanes: range, state: int, length: int) -> None:
        states = np.full(length, state, np.uint8)
        self.data += [(lane, self.now, states) for lane in lanes]
        self.now += length

    def _clock(self, *steps: tuple[str, int]) -> None:
        for name, state in steps:
            self.clock.append((self.now, self.now + self.bits[name], state))
            self.now += self.bits[name]
