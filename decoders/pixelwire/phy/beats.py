"""Reads a wide bus whose every beat holds several samples."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from pixelwire._native.beats import take_samples
from pixelwire._native.edges import Marks
from pixelwire.capture.model import Chunk
from pixelwire.capture.pins import Pin
from pixelwire.phy.bus import Bus, Words


class Beats:
    """Gives an array with a row for each beat and a column for each sample."""

    def __init__(
        self, samples: Sequence[Sequence[Pin]], sample_type: type[np.unsignedinteger[Any]], headroom: int = 0
    ) -> None:
        """With `headroom`, the beats that are given are the end of an array with that many spare before them."""
        self._samples, self._type, self._headroom = samples, sample_type, headroom
        self._buses = [Bus(pins, sample_type) for pins in samples]

    def at_marks(self, chunk: Chunk, marks: Marks, before: bool = False) -> Words:
        beats: Words = np.empty((self._headroom + marks.total, len(self._samples)), self._type)[
            self._headroom :
        ]
        if not before and (positions := self._plain_positions(chunk)):
            take_samples(
                chunk.rows, marks.plane, positions, [len(pins) for pins in self._samples], beats.reshape(-1)
            )
            return beats
        for column, bus in enumerate(self._buses):
            beats[:, column] = bus.at_marks(chunk, marks, before)
        return beats

    def _plain_positions(self, chunk: Chunk) -> list[int] | None:
        """Where each sample starts, if the pins of each lie side by side in order, with none inverted."""
        firsts = [pins[0].position(chunk) for pins in self._samples]
        is_plain = all(
            pin.position(chunk) == first + bit and not pin.inverted
            for first, pins in zip(firsts, self._samples, strict=True)
            for bit, pin in enumerate(pins)
        )
        return firsts if is_plain else None
