"""Runs stacks over a capture: chunks go to each stage, and its lines to its frame assembler."""

import itertools
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

from pixelwire.ahead import ahead
from pixelwire.capture.memory import MemoryCapture
from pixelwire.capture.model import Capture, Chunk
from pixelwire.decoder import Context, Listing, Stage, VideoStage
from pixelwire.findings import Code, Findings
from pixelwire.frames.assembler import Assembler
from pixelwire.frames.builder import Builder
from pixelwire.frames.frame import Frame
from pixelwire.phy.timeline import Ticks
from pixelwire.stack import Stack
from pixelwire.wiring import connect


class Track(NamedTuple):
    """One stack at work."""

    stack: Stack
    stage: Stage
    builder: Builder
    assembler: Assembler

    @property
    def listing(self) -> Listing:
        return self.stage.context.listing


class Pipeline:
    def __init__(
        self,
        capture: Capture,
        stacks: Sequence[Stack],
        findings: Findings,
        listings: Sequence[Listing] | None = None,
    ) -> None:
        self._wiring = connect(capture, stacks)
        self._in_memory = isinstance(capture, MemoryCapture) or capture.format == "binary"
        self.timebase = self._wiring.capture.timebase
        self.findings = findings
        self.span: tuple[int, int] | None = None
        self.segments = 0
        self.after_chunk: Callable[[float | None], None] = lambda progress: None
        self.tracks = []
        indices = itertools.count()
        for stack, wires, listing in zip(
            stacks, self._wiring.wires, listings or [Listing()] * len(stacks), strict=True
        ):
            context = Context(wires, stack.converted_options(), self.timebase, findings, listing)
            stage = stack.open_stage(context)
            builder = Builder(context, stack.top, isinstance(stage, VideoStage) and stage.checked, indices)
            self.tracks.append(Track(stack, stage, builder, Assembler(builder)))

    def frames(self) -> Iterator[tuple[Track, Frame]]:
        chunks = self._wiring.capture.chunks(self._wiring.wanted)
        for chunk in chunks if self._in_memory else ahead(chunks):
            if chunk.after_gap and self.span:
                yield from self._step(None)
            self.segments += chunk.after_gap or not self.span
            self.span = (self.span[0] if self.span else chunk.start, chunk.end)
            yield from self._step(chunk)
            self.after_chunk(chunk.progress)
        yield from self._step(None)
        self.after_chunk(1.0)

    def _step(self, chunk: Chunk | None) -> Iterator[tuple[Track, Frame]]:
        # Control buses go first, so that a frame is checked against the registers written before it.
        for track in sorted(self.tracks, key=lambda track: track.stack.is_video):
            self._list_findings_on(track)
            batches = track.stage.finish() if chunk is None else track.stage.feed(chunk)
            for batch in batches:
                for frame in track.assembler.feed(batch):
                    yield track, frame
            for frame in track.assembler.finish() if chunk is None else ():
                yield track, frame
        self.findings.listener = None

    def _list_findings_on(self, track: Track) -> None:
        def list_finding(code: Code, ticks: Ticks) -> None:
            for tick in ticks.tolist() if code.severity != "note" else ():
                track.listing.add(track.stack.top, "warning", tick, tick, f"{code.severity}: {code.name}")

        self.findings.listener = list_finding if track.listing.wants(track.stack.top, "warning") else None

    def conclude(self) -> list[dict[str, Any]]:
        """What each stack saw."""
        links = []
        for track in self.tracks:
            timing = track.builder.rhythm.figures(self.timebase) if track.stack.is_video else {}
            links.append({"stack": str(track.stack), **timing, **track.stage.conclude()})
        return links
