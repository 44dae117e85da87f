"""Bounded stretches of a capture in which something happens, kept in memory to try things on."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import islice, pairwise

import numpy as np
from numpy.typing import NDArray

from pixelwire._native.edges import count_changes
from pixelwire.capture.blocks import in_blocks, join_chunks
from pixelwire.capture.memory import MemoryCapture
from pixelwire.capture.model import Capture, Chunk
from pixelwire.capture.names import Names
from pixelwire.engine.stack import Stack
from pixelwire.phy.changes import changed_rows

WINDOW_ROWS = 1 << 21  # several lines of any link, at any usual sample rate
_WINDOW_BYTES = 32 << 20
_BLOCK_ROWS = 1 << 16
_MOST_WINDOWS = 6
_MOST_STACK_WINDOWS = 4
_MOST_CHANGES = 1 << 20  # in a window, clocks aside: the time that a search takes goes by these
_LONGEST_WINDOW = 1 << 26  # rows read for one window, however few of them change
_MOST_BUSY_ROWS = 1 << 28
_SMALLEST_SWING = 0.1  # volts


def windows(capture: Capture, wanted: Sequence[int], rows: int = WINDOW_ROWS) -> Iterator[MemoryCapture]:
    """The first window starts just before the first activity. Idle time, free-running clocks and all, is
    skipped. Later windows open when another channel wakes, or ever further into the capture."""
    held: list[Chunk] = []
    tried = active = np.zeros(len(wanted), np.bool_)
    made = kept = changes = scanned = skipping = busy_rows = effort = 0
    filling = False
    for block, counts in _blocks(capture, wanted):
        busy = counts > 0
        busy_rows += len(block) * bool(busy.any())
        if not filling:
            skipping -= len(block) * bool(busy.any())
            filling = bool((busy & ~tried).any() or (busy.any() and skipping <= 0))
            held, kept, changes, scanned = held[-1:] if filling else [], 0, 0, 0
        held.append(_thinned(capture, wanted, block) if filling else block)
        active, kept, scanned = active | busy, kept + len(held[-1]), scanned + len(block)
        changes += int(counts.sum())
        most = min(rows, _WINDOW_BYTES // (block.rows.shape[1] + 4 * len(block.analog)))
        if filling and (kept >= most or changes >= _MOST_CHANGES or scanned >= _LONGEST_WINDOW):
            yield _window(capture, held)
            made, tried, filling = made + 1, active, False
            effort += changes
            skipping = rows * (4 ** max(made - 1, 0) - 1)
        if made == _MOST_WINDOWS or effort >= 3 * _MOST_CHANGES or busy_rows > _MOST_BUSY_ROWS:
            break
    if held and (filling or not made):
        yield _window(capture, held)


def windows_for(capture: Capture, stack: Stack, rows: int = WINDOW_ROWS) -> Iterator[MemoryCapture]:
    """The first few in which the stack's channels are busy."""
    wanted = Names.of(capture).channels_of(stack.channels.values())
    return islice(windows(capture, wanted, rows), _MOST_STACK_WINDOWS)


def _blocks(capture: Capture, wanted: Sequence[int]) -> Iterator[tuple[Chunk, NDArray[np.int64]]]:
    """Each block, and how often each channel changes in it; 0 for a clock, which does so as often as before."""
    before = np.zeros(len(wanted))
    row_bytes = sum(capture.channels[index].width for index in wanted) // 8 + 1
    for block in in_blocks(capture.head(wanted), min(_BLOCK_ROWS, _WINDOW_BYTES // 4 // row_bytes)):
        counts = _count_activity(capture, wanted, block)
        rates, slack = counts / len(block), 3 / len(block)
        yield block, counts * ((np.abs(rates - before) > slack) | (before < 4 * slack))
        before = rates


def _count_activity(capture: Capture, wanted: Sequence[int], chunk: Chunk) -> NDArray[np.int64]:
    counts = np.zeros(len(wanted), np.int64)
    logic = [place for place, index in enumerate(wanted) if index not in chunk.analog]
    if logic and (chunk.rows[1:] != chunk.rows[:-1]).any():
        offsets = np.array([chunk.offsets[wanted[place]] for place in logic])
        widths = np.array([capture.channels[wanted[place]].width for place in logic])
        counts[logic] = count_changes(chunk.rows, offsets, widths)
    for place, index in enumerate(wanted):
        if (volts := chunk.analog.get(index)) is not None:
            low, high = float(volts.min()), float(volts.max())
            counts[place] = (
                np.count_nonzero(np.diff(volts > (low + high) / 2)) if high - low > _SMALLEST_SWING else 0
            )
    return counts


def _thinned(capture: Capture, wanted: Sequence[int], block: Chunk) -> Chunk:
    """A heavily oversampled block as its changes alone, so that a window reaches further."""
    if block.analog or block.ticks is not None or len(block) < _BLOCK_ROWS:
        return block
    sample = block.rows[: _BLOCK_ROWS // 16]
    if 16 * np.count_nonzero(sample[1:] != sample[:-1]) > len(sample):
        return block
    rows = changed_rows(block, {index: capture.channels[index].width for index in wanted})
    return (
        block
        if 16 * len(rows) > len(block)
        else replace(block, rows=block.rows[rows], ticks=rows + block.start)
    )


def _window(capture: Capture, blocks: list[Chunk]) -> MemoryCapture:
    starts = [0, *(place for place, block in enumerate(blocks) if place and block.after_gap), len(blocks)]
    chunks = [join_chunks(blocks[first:stop]) for first, stop in pairwise(starts)]
    return MemoryCapture.part_of(capture, chunks, 2 * WINDOW_ROWS)
