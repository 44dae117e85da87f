"""`dphy,csi2`: MIPI D-PHY v2.5 lanes, as bits, as a deserialiser's words or as volts, to CSI-2 packets."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from functools import cache

import numpy as np
from numpy.typing import NDArray

from pixelwire._native.bursts import PACKET_ROOM, BurstDepacketiser, scrambler_keys
from pixelwire._native.low_power import Event
from pixelwire.capture.model import Chunk
from pixelwire.engine.stage import LARGE_CHUNK_ROWS, Carriage, Context, Stage, VideoStage, numbered_wires
from pixelwire.frames.exposures import ExposureSplitter
from pixelwire.links.csi2.packets import PACKET, Flag, PacketBatch, Status, sizes_of
from pixelwire.links.csi2.protocol import PacketLayer
from pixelwire.links.dphy.burst_rates import BurstRates
from pixelwire.links.dphy.facts import BurstFacts, DphyFacts, LowPowerFacts
from pixelwire.links.dphy.low_power import LowPowerLane
from pixelwire.links.dphy.ppi import PpiLanes, open_dphy_lanes, valid_pins
from pixelwire.links.dphy.probation import Probation
from pixelwire.links.dphy.timing import TimingChecker
from pixelwire.links.serial.intake import lane_intake
from pixelwire.model.decoder import Decoder, Role
from pixelwire.model.errors import UsageError
from pixelwire.model.facts import Facts
from pixelwire.model.lines import LineBatch, Records
from pixelwire.model.options import Option
from pixelwire.model.text import counted, quantity
from pixelwire.model.threads import Prefetch
from pixelwire.phy.capture_limits import check_sample_rate
from pixelwire.phy.lanes import BIT_ORDER, EdgeLanes

LANES = "01234567"
_SIDES = {"p": "Dp", "n": "Dn"}

DECODER = Decoder(
    id="dphy",
    title="MIPI D-PHY",
    description="High-speed bursts and low-power states on 1 to 8 lanes. Stack csi2 on it.",
    roles=(
        Role("clk", "the DDR clock; with words, their clock, if they have one", clock=True),
        *(
            Role(f"d{lane}", f"lane {lane}: high-speed bits, or a deserialiser's words", bus=True)
            for lane in LANES
        ),
        Role("valid", "high while the words are those of a burst"),
        *(
            Role(f"valid{lane}", f"in place of valid: lane {lane}'s own, as on a receiver's PPI")
            for lane in LANES
        ),
        Role("ready", "a transmitter's PPI takes a word only while this is high too"),
        *(
            Role(
                f"lp{lane}{side}",
                f"{'the clock' if lane == 'c' else f'lane {lane}'}: {wire} as a low-power level",
            )
            for lane in LANES + "c"
            for side, wire in _SIDES.items()
        ),
        *(
            Role(f"d{lane}{side}", f"lane {lane}: {wire} on an analog channel")
            for lane in LANES
            for side, wire in _SIDES.items()
        ),
        *(Role(f"clk{side}", f"the clock: {wire} on an analog channel") for side, wire in _SIDES.items()),
    ),
    options=(
        BIT_ORDER,
        Option("sync", "whether aligned words still hold the sync byte", choices=("yes", "no")),
        Option("scrambled", "whether the lanes are scrambled", choices=("no", "yes")),
    ),
    annotations={
        "burst": "High-speed burst",
        "sync": "Sync byte",
        "state": "Low-power state",
        "escape": "Escape command or data",
    },
    rows={"bursts": ("burst", "sync"), "low-power": ("state", "escape")},
)

_SEEDS = (0x0810, 0x0990, 0x0A51, 0x0BD0, 0x0C30, 0x0DB0, 0x0E70, 0x0FF0)
_OPEN = np.iinfo(np.int64).max // 2  # the end of a gate that has not closed
_PACKETS_AT_ONCE = 8192


@cache
def lane_keys(lanes: int) -> NDArray[np.uint8]:
    return np.stack([scrambler_keys(seed) for seed in _SEEDS[:lanes]])


class LowPowerStage(VideoStage):
    """With LP pins alone there are no packets, but bursts, their rates and some timings still show."""

    interface = "csi2"
    checked = True

    def __init__(self, context: Context, lane_count: int = 1) -> None:
        super().__init__(context)
        self._low_power = {
            lane: LowPowerLane(lane, context) for lane in LANES + "c" if f"lp{lane}p" in context.wires
        }
        self._gating_lane = min(self._low_power.keys() - {"c"}, default=None)
        timed = self._low_power and context.timebase.rate
        self._timing = TimingChecker(context, self._low_power, lane_count) if timed else None
        self._rates = BurstRates(context)
        if self._timing:
            self._timing.measurements.resolution = (
                context.timebase.seconds(context.timebase.ticks_per_sample or 0) or 0
            )

    def feed(self, chunk: Chunk) -> Sequence[LineBatch]:
        self._rates.add(self._follow_low_power(chunk))
        if self._timing:
            self._timing.check(self._settled())
        return ()

    def finish(self) -> Sequence[LineBatch]:
        self._rates.add(self._follow_low_power(None), final=True)
        self._restart_low_power()
        return ()

    def conclude(self) -> Facts:
        count = self._rates.count
        pins = self._low_power_facts(f"D-PHY low-power pins, {counted(count, 'burst')}", count)
        return pins.extended(BurstFacts, decoded=count, **self._rates.conclude()._asdict())

    def _follow_low_power(self, chunk: Chunk | None) -> Records | None:
        """Returns the events of the lane that tells where the bursts are."""
        if self._timing and chunk is not None:
            self._timing.feed(chunk)
        events = {name: lane.feed(chunk) for name, lane in self._low_power.items()}
        for name in events if self._timing else ():
            assert self._timing
            self._timing.add_events(name, events[name])
        return events[self._gating_lane] if self._gating_lane else None

    def _settled(self) -> int:
        return min((lane.settled for lane in self._low_power.values()), default=_OPEN)

    def _restart_low_power(self) -> None:
        if self._timing:
            self._timing.check(_OPEN)
            self._timing.restart()
        for lane in self._low_power.values():
            lane.restart()

    def _low_power_facts(self, summary: str, bursts: int) -> LowPowerFacts:
        escapes = sum((lane.escapes for lane in self._low_power.values()), Counter[str]())
        gates = max((lane.bursts for name, lane in self._low_power.items() if name != "c"), default=None)
        return LowPowerFacts(
            link=DECODER.id,
            summary=summary,
            bursts=bursts,
            low_power_bursts=gates,
            escapes=dict(escapes),
            dphy_timing=self._timing.conclude() if self._timing else None,
        )


class DphyStage(LowPowerStage):
    def __init__(self, context: Context) -> None:
        wires, options = context.wires, context.options["dphy"]
        data = numbered_wires(wires, "d")
        super().__init__(context, len(data))
        self._lanes = open_dphy_lanes(wires, context.timebase, options["bitorder"])
        self._lanes.timeline.known_period = context.retiming.period
        self._has_valid = bool(valids := valid_pins(wires))
        self.intake = lane_intake(data, wires.get("clk"), [*((pin,) for pin in valids), wires.get("ready")])
        word_bits = self._lanes.word_bits
        self.carriage = Carriage(len(data) * max(word_bits // 8, 1), max(8 / word_bits, 1))
        self._has_sync, self._scrambled = options["sync"] != "no", options["scrambled"] == "yes"
        if not self._has_sync and not self._has_valid:
            raise UsageError(
                "dphy: with sync=no only a valid signal can show where bursts start; give valid="
            )
        if self._has_valid:
            self._gating_lane = None
        if self._timing:
            self._timing.word_bits = self._lanes.word_bits
        self._layer = PacketLayer(context, len(data))
        self._tally: Counter[str] = Counter()
        if isinstance(self._lanes, EdgeLanes) and "c" not in self._low_power:
            self.chunk_rows = LARGE_CHUNK_ROWS
        elif not (self._low_power or self._has_valid):
            self.chunk_rows = 2 * Stage.chunk_rows
        self._restart()

    def _restart(self) -> None:
        lanes = self._lanes
        keys = lane_keys(lanes.count) if self._scrambled else None
        # Words are put in order as they are read; single bits can be only once a burst shows where bytes lie.
        top_bit_first = lanes.word_bits == 1 and self.context.options["dphy"]["bitorder"] == "msb-first"
        self._kernel = BurstDepacketiser(
            lanes.count, self._has_sync, lanes.word_bits % 8 == 0, top_bit_first, keys
        )
        self._kernel.gates_are_valid = self._has_valid
        self._probation = Probation(lanes.count)
        gated = self._gating_lane or self._has_valid
        self._gate_edges = np.empty(0, np.int64) if gated else None  # start, end, start, end...
        self._gate_ticks: dict[int, int] = {}  # by bit
        self._found = Prefetch(self._find_packets)

    def exposure_splitter(self) -> ExposureSplitter:
        return self._layer.exposures

    def prefetch(self, chunk: Chunk) -> None:
        self._lanes.prefetch(chunk)
        for lane in self._low_power.values():
            lane.prefetch(chunk)
        if not self._low_power:
            self._found.start(chunk)

    def feed(self, chunk: Chunk) -> Sequence[LineBatch]:
        batches = [self._take(batch) for batch in self._found.take(chunk)]
        self._check_timing(False)
        return batches

    def _find_packets(self, chunk: Chunk) -> list[PacketBatch]:
        """With no LP pins this reports nothing, so it may run ahead on another thread."""
        batches = []
        for _ in self._lanes.feed(chunk):
            if self._has_valid:
                self._add_valid_gates()
            if not self._low_power:
                batches += self._depacketise(False)
        if self._low_power:
            self._add_low_power_gates(self._follow_low_power(chunk))
            batches += self._depacketise(False)
        return batches

    def finish(self) -> Sequence[LineBatch]:
        if isinstance(self._lanes, PpiLanes):
            self._lanes.flush()
            self._add_valid_gates()
        self._add_low_power_gates(self._follow_low_power(None))
        batches = [self._take(batch) for batch in self._depacketise(True)]
        self._check_timing(True)
        self._restart_low_power()
        self._lanes.restart()
        self._layer.restart()
        self._restart()
        return batches

    def _add_low_power_gates(self, events: Records | None) -> None:
        if events is not None and self._gate_edges is not None:
            ticks = events["tick"][events["kind"] <= Event.BURST_ENDS]
            bits = np.where(ticks < 0, -1, self._lanes.bits_until(ticks))
            self._gate_edges = np.concatenate([self._gate_edges, bits])

    def _add_valid_gates(self) -> None:
        """Invalid words are dropped, so each gate ends where the next begins."""
        assert self._gate_edges is not None
        edges = np.repeat(self._lanes.run_starts * self._lanes.word_bits, 2)
        self._gate_edges = np.concatenate([self._gate_edges, edges if len(self._gate_edges) else edges[1:]])

    def _depacketise(self, final: bool) -> list[PacketBatch]:
        lanes, length = self._lanes, self._lanes.length
        if self._gating_lane and not final:  # a state that may yet prove to be a spike holds back its bits
            length = int(lanes.bits_until(np.array([self._settled() - 1]))[0]) - lanes.base
        found, more = [], True
        while more:
            edges = self._gate_edges
            gates = (
                None
                if edges is None
                else np.append(edges, [_OPEN] * (len(edges) % 2)).astype(np.int64).reshape(-1, 2)
            )
            packets = np.empty(_PACKETS_AT_ONCE, PACKET)
            data = np.empty(length // 8 * lanes.count + 2 * PACKET_ROOM, np.uint8)
            count, closed, more = self._kernel.feed(
                lanes.streams, lanes.base, length, gates, final, packets, data
            )
            self._gate_edges = None if edges is None else edges[2 * closed :]
            if count:
                found.append(self._timed(packets[:count], data))
        if lanes.base == 0 and not self._probation.first_tick:
            self._probation.first_tick = lanes.timeline.tick(0)
        batches = list(self._probation.admit(found, final))
        self._keep_gate_ticks()
        lanes.release(self._kernel.needed_from)
        return batches

    def _keep_gate_ticks(self) -> None:
        """A gate with no packet is reported when it closes, which may be long after its bits were dropped."""
        if self._gate_edges is not None:
            bits = self._gate_edges - np.arange(len(self._gate_edges)) % 2
            bits = bits[bits < self._kernel.needed_from]
            passed = zip(bits.tolist(), self._lanes.ticks(bits).tolist(), strict=True)
            self._gate_ticks = {bit: self._gate_ticks.get(bit, tick) for bit, tick in passed}

    def _timed(self, packets: Records, data: NDArray[np.uint8]) -> PacketBatch:
        for field, bits in (("start", packets["start"]), ("end", packets["end"] - 1)):
            ticks = self._lanes.ticks(bits)
            for bit, tick in self._gate_ticks.items():
                ticks[bits == bit] = tick
            packets[field] = ticks
        last = packets[-1]
        used = int(last["offset"]) + (int(last["length"]) + 2 if last["status"] <= Status.TRUNCATED else 0)
        return PacketBatch(packets, data[:used] if 4 * used > len(data) else data[:used].copy())

    def _take(self, batch: PacketBatch) -> LineBatch:
        packets = batch.packets
        status, continued = packets["status"], packets["flags"] & Flag.CONTINUED != 0
        self._tally["bursts"] += int(np.count_nonzero(~continued))
        self._tally["continued"] += int(np.count_nonzero(continued))
        self._tally["calibration"] += int(np.count_nonzero(status == Status.CALIBRATION))
        if self._timing:
            synced = packets.compress(status != Status.NO_SYNC)
            sizes = np.where(synced["status"] <= Status.BAD_CRC, sizes_of(synced), 0)
            lag = self.context.retiming.lag
            self._timing.add_packets(synced["start"] - lag, synced["end"] - lag, sizes)
        return self._layer.take(batch)

    def _check_timing(self, final: bool) -> None:
        timeline, timebase = self._lanes.timeline, self.context.timebase
        if not self._timing or not (final or (timeline.settled and not self._probation.holding)):
            return
        measurements, period = self._timing.measurements, timeline.early_period
        measurements.unit_interval = timebase.seconds(period / self._lanes.word_bits) if period else None
        measurements.resolution = timebase.seconds(timeline.resolution) or 0
        if not final:
            self._timing.check(
                min(self._settled(), int(self._lanes.ticks(np.array([self._kernel.needed_from]))[0]))
            )

    def conclude(self) -> Facts:
        lanes = self._lanes
        from_pins = lanes.word_bits == 1 and "clk" in self.context.wires and not self._has_valid
        continuous = None
        if from_pins and self._tally["bursts"] > 1 and not self.context.retiming.period:
            continuous = not lanes.timeline.pauses
        summary = f"CSI-2 over D-PHY, {counted(lanes.count, 'lane')}"
        summary += f" at {quantity(lanes.bit_rate, 'b/s')}" if lanes.bit_rate else ""
        summary += {None: "", True: ", continuous clock", False: ", gated clock"}[continuous]
        summary += ", clock recovered from the data" * bool(self.context.retiming.period)
        summary += f", from {lanes.word_bits}-bit words" if lanes.word_bits > 1 else ""
        summary += ", scrambled" if self._scrambled else ""
        summary += ", several packets a burst" if self._tally["continued"] else ""
        for name, lane in self._low_power.items():
            if name != "c":
                lane.conclude(self._tally["bursts"])
        packets, pins = self._layer.conclude(summary), self._low_power_facts(summary, self._tally["bursts"])
        if from_pins:
            check_sample_rate(self.context.findings, self.context.timebase, lanes.timeline.period, "bit")
        return pins.extended(
            DphyFacts,
            **vars(replace(packets, lanes=lanes.count, bit_rate=lanes.bit_rate)),
            continuous_clock=continuous,
            calibration_bursts=self._tally["calibration"],
        )
