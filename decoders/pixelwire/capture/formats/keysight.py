"""Keysight (Agilent) binary waveforms, and Rigol's variants of them (.bin).

A file header, then for each channel and segment a waveform header and its buffers. Rigol's size fields
can be wrong, so only the lengths of the headers and buffers are trusted.
"""

from array import array
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from pixelwire.capture.formats import rigol_codes
from pixelwire.capture.formats.codes import LEFT_OUT, NOT_AGAINST_TIME, UNSCALED
from pixelwire.capture.formats.fields import Fields, label, open_fields
from pixelwire.capture.formats.source import Source
from pixelwire.capture.formats.waveform import MOST_SEGMENTS, Trace, Waveforms, together
from pixelwire.capture.model import FILE_CUT, Capture, Timebase
from pixelwire.model.errors import CaptureError
from pixelwire.model.options import Option

OPTIONS: tuple[Option, ...] = ()

_WAVEFORM_HEADER_BYTES = 140
_MOST_TRACES = 256
_LOGIC = 6  # as the type of a waveform, and of a buffer
_RIGOL_LOGIC = 5
_RIGOL_PINS = [f"D{bit}" for bit in range(16)]
_HERTZ = 6
_MOST_VOLTS = 1e9
_SAMPLES_JUDGED = 1024
_ANALOG_SUFFIXES = {1: "", 2: " max", 3: " min"}


class _Buffer(NamedTuple):
    name: str
    kind: int
    dtype: np.dtype[Any]
    timebase: Timebase
    segment: int
    time: float
    start: int
    length: int
    is_spectrum: bool


@dataclass
class _Series:
    """One channel's buffers, a segment each."""

    first: _Buffer
    starts: "array[int]" = field(default_factory=lambda: array("q"))
    lengths: "array[int]" = field(default_factory=lambda: array("q"))
    times: "array[float]" = field(default_factory=lambda: array("d"))

    def add(self, buffer: _Buffer) -> None:
        self.starts.append(buffer.start)
        self.lengths.append(buffer.length)
        self.times.append(buffer.time)

    def capture(self, source: Source, number: int) -> Capture:
        name, dtype = self.first.name or f"CH{number}", self.first.dtype
        pins = [f"{name}.{bit}" for bit in range(8 * dtype.itemsize)] if self.first.kind == _LOGIC else []
        pins = _RIGOL_PINS if self.first.kind == _RIGOL_LOGIC else pins
        trace = Trace(name + _ANALOG_SUFFIXES.get(self.first.kind, ""), dtype, self.starts, pins=pins)
        capture = Waveforms(source, "keysight", self.first.timebase, [trace], self.lengths, self.times)
        if not pins and dtype.kind == "u":
            capture.remark(UNSCALED, f"{source.name} holds 8-bit ADC codes, not voltages")
        return capture


def open_capture(source: Source, options: Mapping[str, Any]) -> Capture:
    found: list[_Series] = []
    damage, has_spectrum = None, False
    with open_fields(source) as fields:
        if rigol_codes.is_faulty(source):
            return rigol_codes.open_codes(fields)
        try:
            for buffer in _buffers(fields):
                if buffer.is_spectrum:
                    has_spectrum = True
                    continue
                _series_for(buffer, found).add(buffer)
                if len(found) > _MOST_TRACES:
                    break
        except CaptureError as error:
            if not found:
                raise
            damage = str(error)
        for series in found:
            _require_volts(fields, series.first)
    if not found and has_spectrum:
        raise source.error(f"this is a spectrum; {NOT_AGAINST_TIME}")
    if not found:
        raise source.error("the file holds no voltage or logic waveform")
    if len(found) > _MOST_TRACES:
        raise source.error(f"more than {_MOST_TRACES} channels, which is the limit")
    capture = together([series.capture(source, number) for number, series in enumerate(found, 1)])
    if has_spectrum:
        capture.remark(LEFT_OUT, f"{source.name} also holds a spectrum")
    if damage:
        capture.remark(FILE_CUT, damage)
    return capture


def _require_volts(fields: Fields, buffer: _Buffer) -> None:
    """Codes that are declared as reals read as enormous voltages."""
    if buffer.kind in _ANALOG_SUFFIXES and buffer.dtype.kind == "f":
        data = fields.up_to(buffer.start, 4 * min(buffer.length, _SAMPLES_JUDGED))
        with np.errstate(all="ignore"):
            sizes = np.abs(np.frombuffer(data, "<f4", len(data) // 4))
            absurd = (sizes > _MOST_VOLTS) & (sizes < 9e37)  # beyond that lies the mark for a missing sample
        if 4 * absurd.sum() > len(sizes):
            raise fields.source.error(
                f"the samples at byte {buffer.start} are not the voltages that the header declares; export them as CSV"
            )


def _series_for(buffer: _Buffer, found: list[_Series]) -> _Series:
    """Labels can be empty, so a buffer continues the first like series that lacks its segment."""
    for series in found:
        first = series.first
        alike = (first.name, first.kind, first.dtype) == (buffer.name, buffer.kind, buffer.dtype)
        if alike and buffer.segment >= first.segment + len(series.starts):
            return series
    found.append(_Series(buffer))
    return found[-1]


def _buffers(fields: Fields) -> Iterator[_Buffer]:
    (magic,) = fields.unpack(0, "4s", "the signature")
    if not magic.startswith((b"AG", b"RG")):
        raise fields.source.error(f"the signature {magic!r} is not that of a Keysight or Rigol waveform")
    size_layout, offset = ("Q", 16) if magic[2:] == b"03" else ("I", 12)
    for _ in range(fields.integer(offset - 4, "I", "the number of waveforms", high=MOST_SEGMENTS)):
        header = offset
        offset += fields.integer(header, "I", "the size of a waveform header", low=_WAVEFORM_HEADER_BYTES)
        points = fields.integer(header + 12, "I", "the number of points")
        origin = fields.real(header + 40, "d", "the time of the first sample")
        if magic.startswith(b"RG"):  # Rigol stores how long before the trigger the record starts
            origin = -origin
        is_logic = fields.unpack(header + 4, "I")[0] == _LOGIC
        is_spectrum = fields.unpack(header + 48, "I", "the horizontal unit")[0] == _HERTZ
        name, time, segment = fields.unpack(header + 112, "16sdI", "a waveform's label")
        timebase = Timebase(None if is_spectrum else fields.rate_of_interval(header + 32, "d"), 1, origin)
        for _ in range(fields.integer(header + 8, "I", "the number of buffers", high=8)):
            start = offset + fields.integer(offset, "I", "the size of a buffer header", low=12)
            kind, point_bytes = fields.unpack(offset + 4, "HH")
            size = fields.integer(offset + 8, size_layout, "the size of a buffer")
            dtype = _sample_type(kind, 1 if size == points else point_bytes, is_logic)
            if dtype is not None and (length := min(points, size // dtype.itemsize)):
                fields.exactly(start, dtype.itemsize, "a waveform's samples")
                yield _Buffer(label(name), kind, dtype, timebase, segment, time, start, length, is_spectrum)
            offset = start + size


def _sample_type(kind: int, point_bytes: int, is_logic: bool) -> np.dtype[Any] | None:
    """None for histograms and the like. Some Rigol files hold bare 8-bit codes where volts belong."""
    if kind == _LOGIC and point_bytes in (1, 2, 4):
        return np.dtype(f"<u{point_bytes}")
    if kind == _RIGOL_LOGIC and is_logic and point_bytes == 4:
        return np.dtype("<f4")
    if kind in _ANALOG_SUFFIXES and point_bytes in (1, 4):
        return np.dtype("<f4" if point_bytes == 4 else "u1")
    return None
