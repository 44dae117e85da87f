"""Finds the x and z levels that a stage takes into its lines. They read as 0, so no stage can see them."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from pixelwire.capture.blocks import join_chunks
from pixelwire.capture.model import Channel, Chunk, unknown_bits_of
from pixelwire.capture.pins import Pin, Wire
from pixelwire.engine.stage import Intake
from pixelwire.model.findings import Code, Findings
from pixelwire.model.lines import Kind, LineBatch

UNKNOWN_LEVELS = Code(
    "capture.unknown_levels",
    "error",
    "{count} line{s} with x or z",
    "The unknown bits were read as 0. Look for a signal that is not driven, not reset, or driven twice.",
    meaning="A simulation has x or z values inside a line or a packet.",
    cause="capture",
    explains=("csi2.crc", "csi2.ecc", "sync.", "frame."),
)

_MOST_SPANS = 1 << 20  # kept while no line ends; more than any line has words


class UnknownLevels:
    """For one stack. Feed it each chunk before the stage, and then each batch of lines that the stage gives."""

    def __init__(
        self, wires: Mapping[str, Wire], intake: Intake, channels: Sequence[Channel], findings: Findings
    ) -> None:
        self._intake, self._channels, self._findings = intake, channels, findings
        self._every_pin = [pin for wire in wires.values() for pin in wire]
        self.wanted = sorted({unknown_bits_of(pin.channel) for pin in self._every_pin})
        self.restart()

    def restart(self) -> None:
        self._has_begun = False
        self._last: Chunk | None = None
        self._spans = np.empty((0, 3), np.int64)  # first tick, last tick, channel

    def feed(self, chunk: Chunk) -> Chunk | None:
        """The chunk, less any rows at the start in which nothing is known: the capture has not begun there."""
        if not self._has_begun:
            known = np.zeros(len(chunk), np.bool_)
            for column, mask in _masks(chunk, self._every_pin).items():
                known |= chunk.rows[:, column] & mask != mask
            if not known.any():
                return None
            chunk, self._has_begun = chunk.cut(int(np.argmax(known)), len(chunk)), True
        last, self._last = self._last, chunk.cut(len(chunk) - 1, len(chunk))
        watched = self._intake.data
        if _has_unknown(chunk, watched) or (last and _has_unknown(last, watched)):
            self._note(join_chunks([last, chunk]) if last and self._intake.clock else chunk)
        if _has_unknown(chunk, self._intake.framing):
            self._report_framing(join_chunks([last, chunk]) if last else chunk)
        return chunk

    def _report_framing(self, chunk: Chunk) -> None:
        """Such a pin may start unknown, or be let go after its last line. To do so while it is high is a fault."""
        for pin in self._intake.framing:
            turns = np.diff(_is_unknown(chunk, [pin]).astype(np.int8)) > 0
            rows = np.flatnonzero(turns & _levels(chunk, pin)[:-1]) + 1
            if len(rows):
                self._findings.add(
                    UNKNOWN_LEVELS, chunk.ticks_of(rows), f"on {self._channels[pin.channel].name}"
                )

    def _note(self, chunk: Chunk) -> None:
        """A clock edge takes the row before it. With no clock, a row is taken for as long as it lasts."""
        clock, ticks = self._intake.clock, chunk.row_ticks
        if clock:
            steps = np.diff(_levels(chunk, clock).astype(np.int8))
            rows = np.flatnonzero(
                {"rising": steps > 0, "falling": steps < 0}.get(self._intake.edge, steps != 0)
            )
            firsts = lasts = ticks[rows + 1]
        else:
            rows, firsts, lasts = np.arange(len(chunk)), ticks, np.append(ticks[1:], chunk.end) - 1
        culprits = np.full(len(rows), -1)
        for channel in {pin.channel for pin in self._intake.data}:
            culprits[
                _is_unknown(chunk, [pin for pin in self._intake.data if pin.channel == channel])[rows]
            ] = channel
        taken = culprits >= 0
        for gate in self._intake.gates:
            taken &= _levels(chunk, gate)[rows]
        new = np.column_stack([firsts, lasts, culprits])[taken]
        self._spans = np.concatenate([self._spans[-_MOST_SPANS:], new])

    def mark(self, batch: LineBatch) -> LineBatch:
        lines, spans = batch.lines, self._spans
        if not len(spans) or not len(lines):
            return batch
        places = np.minimum(np.searchsorted(spans[:, 1], lines["start"] + self._intake.lag), len(spans) - 1)
        first, last, channel = spans[places].T
        hit = (last >= lines["start"] + self._intake.lag) & (first < lines["end"] + self._intake.lag)
        hit &= lines["kind"] <= Kind.SIDE
        if hit.any():
            lines["bad"] |= hit
            detail = f"on {self._channels[channel[hit][0]].name}"
            self._findings.add(UNKNOWN_LEVELS, np.maximum(first, lines["start"])[hit], detail)
        self._spans = spans[spans[:, 1] >= lines["start"].max()]
        return batch


def _masks(chunk: Chunk, pins: Iterable[Pin]) -> dict[int, int]:
    """For each byte of a row, the bits that say whether these pins are unknown."""
    masks: dict[int, int] = defaultdict(int)
    for pin in pins:
        column, bit = divmod(chunk.offsets[unknown_bits_of(pin.channel)] + pin.bit, 8)
        masks[column] |= 1 << bit
    return masks


def _is_unknown(chunk: Chunk, pins: Iterable[Pin]) -> NDArray[np.bool_]:
    unknown = np.zeros(len(chunk), np.bool_)
    for column, mask in _masks(chunk, pins).items():
        unknown |= chunk.rows[:, column] & mask != 0
    return unknown


def _has_unknown(chunk: Chunk, pins: Iterable[Pin]) -> bool:
    """Whole rows are quicker to read than their columns, if a row is as wide as a number."""
    if not (masks := _masks(chunk, pins)) or (unit := chunk.rows.shape[1]) not in (1, 2, 4, 8):
        return any((chunk.rows[:, column] & mask).any() for column, mask in masks.items())
    seen = int(np.bitwise_or.reduce(chunk.rows.view(f"<u{unit}"), axis=None))
    return any(seen >> 8 * column & mask for column, mask in masks.items())


def _levels(chunk: Chunk, pin: Pin) -> NDArray[np.bool_]:
    column, bit = divmod(pin.position(chunk), 8)
    return np.asarray(chunk.rows[:, column] >> bit & 1 != pin.inverted)
