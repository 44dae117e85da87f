"""Follows tvalid and tready: which cycles are beats, what stalls there are, and whether the rules are kept."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pixelwire._native.beats import changes_after
from pixelwire._native.columns import read_planes
from pixelwire._native.edges import Marks
from pixelwire.capture.blocks import join_chunks
from pixelwire.capture.model import Chunk
from pixelwire.capture.pins import Pin
from pixelwire.engine.stage import Context
from pixelwire.links.axis_video.decoder import DECODER, FEWEST_STALLED_CYCLES, STALLED, UNSTABLE
from pixelwire.model.text import counted
from pixelwire.phy.timeline import Ticks

Plane = NDArray[np.uint64]
"""A level for each cycle, one bit each."""

_SHORTEST_HANG = 1024  # cycles; memory refresh and arbitration hold a stream up for far less


class ControlLevels(NamedTuple):
    """The control pins during some cycles."""

    valid: Plane
    beats: Plane
    last: Plane
    user: Plane
    metadata: Plane


class Handshake:
    def __init__(self, context: Context, data: Sequence[Pin], has_metadata: bool) -> None:
        wires, self._context = context.wires, context
        user = wires.get("tuser", ())
        self._pins = {
            "valid": wires["tvalid"][0],
            "last": wires["tlast"][0],
            **({"ready": wires["tready"][0]} if "tready" in wires else {}),
            **dict(zip(("user", "metadata"), user[: 1 + has_metadata], strict=False)),
        }
        self._held_pins = [*data, *wires["tvalid"], *wires["tlast"], *user[:1]]
        self.cycles = self.beats = self.stalls = 0
        self.restart()

    def restart(self) -> None:
        self._stalled_row: Chunk | None = None
        self._waiting = self._waiting_stalls = 0  # cycles since the last beat, and the stalls among them
        self._waiting_since: int | None = None
        self._ends_in_stall = self._has_had_beat = False
        self.lead_in = 0
        """Cycles before the first beat."""

    def read(self, chunk: Chunk) -> ControlLevels:
        """It keeps no state, so it may run ahead on another thread."""
        planes = read_planes(chunk.rows, np.array([pin.position(chunk) for pin in self._pins.values()]))
        every = Marks.every(len(chunk)).plane
        levels = {
            name: plane ^ every if pin.inverted else plane
            for (name, pin), plane in zip(self._pins.items(), planes, strict=True)
        }
        beats, none = levels["valid"] & levels.get("ready", every), np.zeros_like(every)
        flags = (levels[name] & beats if name in levels else none for name in ("last", "user", "metadata"))
        return ControlLevels(levels["valid"], beats, *flags)

    def unstable_rows(self, chunk: Chunk, stalls: Plane) -> Ticks:
        mask = np.zeros(8 * chunk.rows.shape[1], np.bool_)
        mask[[pin.position(chunk) for pin in self._held_pins]] = True
        return Marks(
            changes_after(chunk.rows, stalls, np.packbits(mask, bitorder="little")), len(chunk)
        ).rows()

    def count(self, chunk: Chunk, beats: Marks, stalls: Marks, unstable: Ticks) -> None:
        findings = self._context.findings
        if self._stalled_row:
            pair = join_chunks([self._stalled_row, chunk.cut(0, 1)])
            if len(self.unstable_rows(pair, np.ones(1, np.uint64))):
                findings.add(UNSTABLE, chunk.start)
        findings.add(UNSTABLE, chunk.ticks_of(unstable + 1))
        before_last, total = stalls.rank(np.array([len(chunk) - 1, len(chunk)])).tolist()
        self._ends_in_stall = total > before_last
        self._stalled_row = chunk.cut(len(chunk) - 1, len(chunk)) if self._ends_in_stall else None
        self.cycles += len(chunk)
        self.beats += beats.total
        self.stalls += stalls.total
        self._follow_wait(chunk, beats, stalls)
        if self._context.listing.wants(DECODER.id, "stall"):
            for tick in stalls.ticks(chunk.start, chunk.ticks).tolist():
                self._context.listing.add(DECODER.id, "stall", tick, tick, "Stall")

    def _follow_wait(self, chunk: Chunk, beats: Marks, stalls: Marks) -> None:
        first_idle = 0
        if beats.total:
            first, last = beats.select(np.array([0, beats.total - 1])).tolist()
            if not self._has_had_beat:
                self.lead_in, self._has_had_beat = self._waiting + first, True
            first_idle, self._waiting, self._waiting_stalls, self._waiting_since = last + 1, 0, 0, None
        if first_idle < len(chunk):
            self._waiting += len(chunk) - first_idle
            self._waiting_stalls += stalls.total - int(stalls.rank(np.array([first_idle]))[0])
            if self._waiting_since is None:
                self._waiting_since = int(chunk.ticks_of(np.array([first_idle]))[0])

    @property
    def is_too_short(self) -> bool:
        return not self.beats and 0 < self.cycles < FEWEST_STALLED_CYCLES

    def report_hang(self, beats_in_open_line: int, line_beats: int) -> None:
        """At the end of the input. A source may rest for any time between lines, but not inside one."""
        if self.is_too_short:
            return
        enough = max(_SHORTEST_HANG, 4 * line_beats) if self._has_had_beat else 1
        if (
            self._ends_in_stall
            and self._waiting_stalls >= enough
            and 2 * self._waiting_stalls > self._waiting
        ):
            detail = f"the sink holds it up: tvalid is high and tready low for the last {self._waiting_stalls} clocks"
        elif not self._ends_in_stall and self._waiting >= enough and beats_in_open_line:
            detail = (
                f"the source holds it up: tvalid is low for the last {self._waiting} clocks, "
                f"{counted(beats_in_open_line, 'beat')} into a line"
            )
        else:
            return
        self._context.findings.add(STALLED, self._waiting_since, detail)
