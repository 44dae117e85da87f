"""Where annotations, packets and binary output go while a capture is decoded."""

from collections.abc import Callable, Collection, Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray


class Annotation(NamedTuple):
    start: int
    end: int
    decoder: str
    kind: str
    text: str


class Listing:
    """Where a stack's annotations and binary output go. Ask `wants` before making any text."""

    def __init__(
        self,
        annotations: Mapping[str, Collection[str]] | None = None,
        binaries: Mapping[str, Collection[str]] | None = None,
        on_annotation: Callable[[Annotation], None] = lambda annotation: None,
        on_binary: Callable[[bytes], None] = lambda data: None,
    ) -> None:
        self.on_packet: Callable[[dict[str, Any]], None] | None = None
        # Given a kind of packet, and the first and last ticks of many packets of that kind.
        self.on_packet_spans: Callable[[str, NDArray[np.int64], NDArray[np.int64]], None] | None = None
        self.on_frame: Callable[[Any], None] | None = None
        self._annotations = annotations or {}
        self._binaries = binaries or {}
        self._on_annotation = on_annotation
        self._on_binary = on_binary

    def wants(self, decoder: str, kind: str | None = None) -> bool:
        """Whether this class, or any class of this decoder, was asked for."""
        kinds = self._annotations.get(decoder, ())
        return bool(kinds) if kind is None else kind in kinds

    def add(self, decoder: str, kind: str, start: int, end: int, text: str) -> None:
        if self.wants(decoder, kind):
            self._on_annotation(Annotation(start, end, decoder, kind, text))

    def wants_binary(self, decoder: str, kind: str) -> bool:
        return kind in self._binaries.get(decoder, ())

    def write(self, decoder: str, kind: str, data: bytes) -> None:
        if self.wants_binary(decoder, kind):
            self._on_binary(data)
