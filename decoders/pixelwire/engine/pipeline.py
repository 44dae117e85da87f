"""Runs stacks over a capture: chunks go to each stage, and its lines to its frame assembler."""

import itertools
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from pixelwire.capture.blocks import at_least
from pixelwire.capture.model import Capture, Chunk
from pixelwire.engine.stack import Stack
from pixelwire.engine.stage import Context, Stage, VideoStage
from pixelwire.engine.unknown_levels import UnknownLevels
from pixelwire.engine.wiring import connect
from pixelwire.frames.assembler import Assembler
from pixelwire.frames.builder import Builder, Origin
from pixelwire.frames.frame import Frame
from pixelwire.model.facts import Facts, Rates, as_json
from pixelwire.model.findings import Code, Findings
from pixelwire.model.lines import LineBatch
from pixelwire.model.listing import Listing
from pixelwire.model.threads import ahead, threads_allowed
from pixelwire.phy.timeline import Ticks

_WORTH_A_TURN = 1 << 20  # bytes
_WORTH_A_THREAD = 1 << 20  # bytes in a chunk


def _raise_allocator_threshold() -> None:
    """After freeing a block this large, glibc reuses smaller ones instead of faulting in new pages."""
    np.empty(20 << 20, np.uint8)


class Track(NamedTuple):
    """One stack at work."""

    stack: Stack
    stage: Stage
    builder: Builder
    assembler: Assembler
    unknown_levels: UnknownLevels | None

    @property
    def gives_pixels(self) -> bool:
        return isinstance(self.stage, VideoStage) and self.stage.gives_pixels

    def take(self, chunk: Chunk | None) -> Iterable[LineBatch]:
        """With no chunk, the input ends or has a gap."""
        watcher = self.unknown_levels
        if not watcher:
            return self.stage.finish() if chunk is None else self.stage.feed(chunk)
        if chunk is not None:
            begun = watcher.feed(chunk)
            return map(watcher.mark, self.stage.feed(begun)) if begun else ()
        batches = [watcher.mark(batch) for batch in self.stage.finish()]
        watcher.restart()
        return batches

    @property
    def listing(self) -> Listing:
        return self.stage.context.listing


class Outcome(NamedTuple):
    """What one stack measured."""

    stack: Stack
    facts: Facts
    rates: Rates

    def to_dict(self) -> dict[str, Any]:
        rates = self.rates._asdict() if self.stack.is_video else {}
        return {"stack": str(self.stack), **rates, **as_json(self.facts)}


class _Turn(NamedTuple):
    """The ticks of the chunk in hand, and the share of the input that is done before and after it."""

    start: int
    end: int
    before: float | None
    after: float | None


class Pipeline:
    def __init__(
        self,
        capture: Capture,
        stacks: Sequence[Stack],
        findings: Findings,
        listings: Sequence[Listing] | None = None,
    ) -> None:
        self._wiring = connect(capture, stacks)
        self._in_memory = capture.format in ("memory", "binary")
        self.timebase = self._wiring.capture.timebase
        self.findings = findings
        self.span: tuple[int, int] | None = None
        self.segments = 0
        self.after_chunk: Callable[[float | None], None] = lambda progress: None
        self._turn = _Turn(0, 0, 0.0, 0.0)
        self.tracks = []
        indices = itertools.count()
        for stack, wires, retiming, listing in zip(
            stacks,
            self._wiring.wires,
            self._wiring.retimings,
            listings or [Listing()] * len(stacks),
            strict=True,
        ):
            timebase = self.timebase if stack.clock else self._wiring.capture.traits.by_rows(self.timebase)
            context = Context(wires, stack.converted_options(), timebase, findings, listing, retiming)
            stage = stack.kind.open_stage(context)
            origin = Origin(stack.top, False, 0, self.timebase, listing)
            if isinstance(stage, VideoStage):
                origin = origin._replace(
                    checked=stage.checked,
                    height_slack=stage.height_slack,
                    split_exposures=stage.exposure_splitter(),
                )
            builder = Builder(origin, findings, indices)
            watcher = None
            if (
                isinstance(stage, VideoStage)
                and stage.intake.data
                and self._wiring.capture.shows_unknown_bits
            ):
                watcher = UnknownLevels(wires, stage.intake, capture.channels, findings)
            self.tracks.append(Track(stack, stage, builder, Assembler(builder), watcher))

    def frames(self) -> Iterator[tuple[Track, Frame]]:
        _raise_allocator_threshold()
        for chunk in self._announced(self._chunks()):
            if chunk is None:
                yield from self._step(None)
                continue
            self.segments += chunk.after_gap or not self.span
            self.span = (self.span[0] if self.span else chunk.start, chunk.end)
            self._turn = _Turn(chunk.start, chunk.end, self._turn.after, chunk.progress)
            yield from self._step(chunk)
            self.after_chunk(chunk.progress)
        self.after_chunk(1.0)

    def progress_at(self, tick: int) -> float | None:
        """The share of the input that lies before a tick of the chunk in hand, which may hold many frames."""
        start, end, before, after = self._turn
        if before is None or after is None:
            return None
        return before + (after - before) * min(max((tick - start) / max(end - start, 1), 0), 1)

    def _chunks(self) -> Iterator[Chunk]:
        unknown = {
            index for track in self.tracks if track.unknown_levels for index in track.unknown_levels.wanted
        }
        chunks = self._wiring.capture.chunks([*self._wiring.wanted, *sorted(unknown)])
        rows = min((track.stage.chunk_rows for track in self.tracks), default=Stage.chunk_rows)
        if not self._in_memory:
            chunks = at_least(chunks, _WORTH_A_TURN)
            chunks = ahead(chunks) if threads_allowed() else chunks
        done = 0.0
        for chunk in chunks:
            for first in range(0, len(chunk), rows):
                piece, left = chunk.cut(first, first + rows), max(len(chunk) - first - rows, 0) / len(chunk)
                if left and chunk.progress is not None:
                    piece = replace(piece, progress=chunk.progress - left * (chunk.progress - done))
                yield piece
            done = chunk.progress or 0.0

    def _announced(self, chunks: Iterator[Chunk]) -> Iterator[Chunk | None]:
        """The chunks, with None at each gap and at the end. Stages hear of a large one a turn early."""
        may_prefetch, waiting, is_first = threads_allowed() and self._in_memory, None, True
        for chunk in chunks if self.tracks else ():
            early = may_prefetch and chunk.rows.size >= _WORTH_A_THREAD
            if waiting is not None and (chunk.after_gap or not early):
                yield waiting
                waiting = None
            if chunk.after_gap and not is_first:
                yield None
            for track in self.tracks if early else ():
                track.stage.prefetch(chunk)
            if not early or waiting is not None:
                yield waiting if early else chunk
            waiting, is_first = chunk if early else None, False
        if waiting is not None:
            yield waiting
        yield None

    def _step(self, chunk: Chunk | None) -> Iterator[tuple[Track, Frame]]:
        # Control buses go first, so that a frame is checked against the registers written before it.
        for track in sorted(self.tracks, key=lambda track: track.stack.is_video):
            self._list_findings_on(track)
            batches = track.take(chunk)
            frames = itertools.chain(
                *map(track.assembler.feed, batches), track.assembler.finish() if chunk is None else ()
            )
            earlier = None
            for frame in frames:  # one frame's pixels are unpacked while the next is gathered
                if earlier:
                    yield track, earlier.result()
                earlier = frame
            if earlier:
                yield track, earlier.result()
        self.findings.listener = None

    def _list_findings_on(self, track: Track) -> None:
        def list_finding(code: Code, ticks: Ticks) -> None:
            for tick in ticks.tolist() if code.severity != "note" else ():
                track.listing.add(track.stack.top, "warning", tick, tick, f"{code.severity}: {code.name}")

        self.findings.listener = list_finding if track.listing.wants(track.stack.top, "warning") else None

    def conclude(self) -> list[Outcome]:
        outcomes = []
        for track in self.tracks:
            facts = track.stage.conclude()
            outcomes.append(
                Outcome(track.stack, facts, facts.rates(track.builder.rhythm.rates(self.timebase)))
            )
        return outcomes
