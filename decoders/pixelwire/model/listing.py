"""Where annotations, packets and binary output go while a capture is decoded."""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from pixelwire.model.entries import PacketTable, PlacedLines


class Annotation(NamedTuple):
    start: int
    end: int
    decoder: str
    kind: str
    text: str


class Annotations(NamedTuple):
    """Many of one class."""

    starts: NDArray[np.int64]
    ends: NDArray[np.int64]
    decoder: str
    kind: str
    texts: Sequence[str]
    numbers: NDArray[np.int64]
    """Which of the texts each has."""

    def each(self) -> Iterator[Annotation]:
        for start, end, number in zip(
            self.starts.tolist(), self.ends.tolist(), self.numbers.tolist(), strict=True
        ):
            yield Annotation(start, end, self.decoder, self.kind, self.texts[number])


class Recorder(Protocol):
    """Keeps annotations of one class, beside whatever is printed."""

    is_full: bool

    def add(self, annotation: Annotation) -> None: ...

    def add_many(self, annotations: Annotations) -> None: ...


class Listing:
    """Where a stack's annotations and binary output go. Ask `wants` before making any text."""

    def __init__(
        self,
        annotations: Mapping[str, Collection[str]] | None = None,
        binaries: Mapping[str, Collection[str]] | None = None,
        on_annotation: Callable[[Annotation], None] = lambda annotation: None,
        on_binary: Callable[[bytes], None] = lambda data: None,
    ) -> None:
        # Given the first tick and the virtual channel of each packet, just before its bytes are written.
        self.on_packet: Callable[[int, int | None], None] | None = None
        self.on_annotations: Callable[[Annotations], None] | None = None
        self.on_packets: list[Callable[[PacketTable], None]] = []
        self.on_lines: list[Callable[[PlacedLines], None]] = []
        # Given a kind of packet, and the first and last ticks of many packets of that kind.
        self.on_packet_spans: Callable[[str, NDArray[np.int64], NDArray[np.int64]], None] | None = None
        self.on_frames: list[Callable[[Any], None]] = []
        self._annotations = annotations or {}
        self._recorders: dict[tuple[str, str], list[Recorder]] = {}
        self._binaries = binaries or {}
        self._on_annotation = on_annotation
        self._on_binary = on_binary

    def record(self, decoder: str, kind: str, recorder: Recorder) -> None:
        self._recorders.setdefault((decoder, kind), []).append(recorder)

    def wants(self, decoder: str, kind: str | None = None) -> bool:
        """Whether this class, or any class of this decoder, was asked for."""
        kinds = self._annotations.get(decoder, ())
        if kind is None:
            return bool(kinds) or any(
                own == decoder and self.wants(own, each) for own, each in self._recorders
            )
        return kind in kinds or any(not each.is_full for each in self._recorders.get((decoder, kind), ()))

    def add(self, decoder: str, kind: str, start: int, end: int, text: str) -> None:
        if kind in self._annotations.get(decoder, ()):
            self._on_annotation(Annotation(start, end, decoder, kind, text))
        for recorder in self._recorders.get((decoder, kind), ()):
            recorder.add(Annotation(start, end, decoder, kind, text))

    def add_many(self, annotations: Annotations) -> None:
        decoder, kind = annotations.decoder, annotations.kind
        if not len(annotations.starts):
            return
        if kind in self._annotations.get(decoder, ()):
            if self.on_annotations:
                self.on_annotations(annotations)
            else:
                for annotation in annotations.each():
                    self._on_annotation(annotation)
        for recorder in self._recorders.get((decoder, kind), ()):
            recorder.add_many(annotations)

    def add_alike(
        self, decoder: str, kind: str, starts: NDArray[np.int64], ends: NDArray[np.int64], text: str
    ) -> None:
        self.add_many(Annotations(starts, ends, decoder, kind, [text], np.zeros(len(starts), np.int64)))

    def wants_binary(self, decoder: str, kind: str) -> bool:
        return kind in self._binaries.get(decoder, ())

    def write(self, decoder: str, kind: str, data: bytes) -> None:
        if self.wants_binary(decoder, kind):
            self._on_binary(data)
