"""Siglent waveforms (.bin): the layout with a header of 2 KiB, and version 4 of the HD models.

Neither has a signature, so a file is taken for one only if every field that is used makes sense.
"""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, Literal, NamedTuple

import numpy as np

from pixelwire.capture.formats.codes import LEFT_OUT
from pixelwire.capture.formats.fields import FASTEST_RATE, SLOWEST_RATE, Fields, open_fields
from pixelwire.capture.formats.source import Source
from pixelwire.capture.formats.waveform import Trace, Waveforms, together
from pixelwire.capture.model import CHUNK_BYTES, FILE_ASSUMED, FILE_CUT, Capture, Channel, Chunk, Timebase
from pixelwire.model.errors import CaptureError
from pixelwire.model.options import Option

OPTIONS = (
    Option("offset", "what is done with a channel's vertical offset", choices=("subtract", "add")),
    Option("bitorder", "which bit of a byte is a digital channel's earliest sample", choices=("lsb", "msb")),
)

_INPUTS, _PINS = 4, 16
_FIRST_HEADER_BYTES = 0x800


class _Input(NamedTuple):
    number: int
    volts_a_code: float
    offset: float


class _Header(NamedTuple):
    version: int
    """0 for the layout that does not say."""
    data_at: int
    inputs: list[_Input]
    dtype: np.dtype[Any]
    points: int
    rate: float | None
    pins: Sequence[int] = ()
    pin_points: int = 0
    pin_rate: float | None = None

    @property
    def plane_bytes(self) -> int:
        return (self.pin_points + 7) // 8

    @property
    def size(self) -> int:
        return (
            self.data_at
            + len(self.inputs) * self.points * self.dtype.itemsize
            + len(self.pins) * self.plane_bytes
        )


def fits(source: Source) -> bool:
    """A file may be shorter than its header says, if it was cut; only version 4 may hold more."""
    try:
        with open_fields(source) as fields:
            header = _read_header(fields)
    except CaptureError:
        return False
    return header.version == 4 or source.size <= header.size


def open_capture(source: Source, options: Mapping[str, Any]) -> Capture:
    with open_fields(source) as fields:
        header = _read_header(fields)
    parts = [_volts(source, header, options["offset"])] if header.inputs else []
    capture = together([*parts, _Pins(source, header, options["bitorder"])] if header.pins else parts)
    if source.size > header.size:
        capture.remark(
            LEFT_OUT, f"{source.name} holds {source.size - header.size} more bytes, such as maths traces"
        )
    return capture


def _volts(source: Source, header: _Header, offsets: str | None) -> Capture:
    centre, sign = 1 << 8 * header.dtype.itemsize - 1, 1 if offsets == "add" else -1
    traces = [
        Trace(
            f"C{number + 1}",
            header.dtype,
            [header.data_at + place * header.points * header.dtype.itemsize],
            gain,
            sign * offset - centre * gain,
        )
        for place, (number, gain, offset) in enumerate(header.inputs)
    ]
    capture = Waveforms(source, "siglent", Timebase(header.rate), traces, [header.points])
    # Published measurements settle the sign for version 4 only.
    if not header.version and not offsets and any(input.offset for input in header.inputs):
        capture.remark(
            FILE_ASSUMED,
            f"{source.name}: the vertical offset was subtracted, and descriptions of the format disagree on that; "
            "compare with the screen, and choose with -I siglent:offset=subtract or =add",
        )
    return capture


class _Pins(Capture):
    """A plane of bits for each logic channel. They end the file, after any maths traces."""

    def __init__(self, source: Source, header: _Header, bit_order: str | None) -> None:
        channels = [Channel(f"D{number}") for number in header.pins]
        super().__init__(source.name, "siglent", channels, Timebase(header.pin_rate))
        self._source, self._plane_bytes = source, header.plane_bytes
        self._order: Literal["big", "little"] = "big" if bit_order == "msb" else "little"
        self._start = max(source.size, header.size) - len(channels) * header.plane_bytes
        self._length = min(
            header.pin_points, 8 * (source.size - self._start - (len(channels) - 1) * header.plane_bytes)
        )
        if self._length <= 0:
            raise source.error(
                f"the file ends at byte {source.size}, before the last digital channel; it is cut short"
            )
        if self._length < header.pin_points:
            self.remark(
                FILE_CUT,
                f"{self.name}: {channels[-1].name} has {self._length} of {header.pin_points} samples",
            )
        if not bit_order:
            self.remark(
                FILE_ASSUMED,
                f"{self.name}: the digital samples in each byte were read LSB first; if edges come in "
                "threes, give -I siglent:bitorder=msb, and otherwise =lsb",
            )

    def chunks(self, wanted: Sequence[int]) -> Iterator[Chunk]:
        with open_fields(self._source) as fields:
            for first in range(0, self._length, CHUNK_BYTES // 2):
                end = min(first + CHUNK_BYTES // 2, self._length)
                words = np.zeros(end - first, "<u2")
                for index in wanted:
                    place = self._start + index * self._plane_bytes + first // 8
                    packed = np.frombuffer(fields.exactly(place, (len(words) + 7) // 8, "samples"), np.uint8)
                    words |= (
                        np.unpackbits(packed, count=len(words), bitorder=self._order).astype("<u2") << index
                    )
                rows = words.view(np.uint8).reshape(-1, 2)
                yield Chunk(rows, {index: index for index in wanted}, first, end, progress=end / self._length)


def _read_header(fields: Fields) -> _Header:
    header = _version_4(fields) if fields.unpack(0, "i")[0] == 4 else _first_layout(fields)
    if not header.inputs and not header.pins:
        raise fields.source.error("no channel is on in its header")
    return header


def _first_layout(fields: Fields) -> _Header:
    inputs = [
        _Input(
            number,
            _quantity(fields, 0x10 + 16 * number, "the volts per division", 1e-6) / 25,
            _quantity(fields, 0x50 + 16 * number, "the vertical offset"),
        )
        for number in _switched_on(fields, 0, _INPUTS)
    ]
    _quantity(fields, 0xD4, "the time per division", 1e-15)
    points = fields.integer(0xF4, "I", "the number of points", low=1)
    return _Header(0, _FIRST_HEADER_BYTES, inputs, np.dtype("u1"), points, _rate(fields, 0xF8))


def _version_4(fields: Fields) -> _Header:
    data_at = fields.integer(4, "i", "the offset of the samples", _FIRST_HEADER_BYTES, 1 << 20)
    inputs = []
    for number in _switched_on(fields, 8, _INPUTS):
        probe = fields.real(0x244 + 8 * number, "d", "the probe's factor", 1e-9, 1e9)
        codes = fields.integer(0x270 + 4 * number, "i", "the codes per division", 1, 1 << 16)
        scale = _quantity(fields, 0x18 + 40 * number, "the volts per division", 1e-6)
        offset = _quantity(fields, 0xB8 + 40 * number, "the vertical offset")
        inputs.append(_Input(number, scale / codes * probe, offset * probe))
    is_wide, is_big = (fields.integer(place, "B", "the form of a sample", high=1) for place in (0x264, 0x265))
    header = _Header(4, data_at, inputs, np.dtype(f"{'>' if is_big else '<'}u{1 + is_wide}"), 0, None)
    if inputs:
        header = header._replace(
            points=fields.integer(0x1EC, "I", "the number of points", low=1), rate=_rate(fields, 0x1F0)
        )
    if _switched_on(fields, 0x158, 1) and (pins := _switched_on(fields, 0x15C, _PINS)):
        points = fields.integer(0x218, "I", "the number of logic points", low=1)
        header = header._replace(pins=pins, pin_points=points, pin_rate=_rate(fields, 0x21C))
    return header


def _switched_on(fields: Fields, offset: int, count: int) -> list[int]:
    return [
        number
        for number in range(count)
        if fields.integer(offset + 4 * number, "i", "a channel's switch", high=1)
    ]


def _quantity(fields: Fields, offset: int, what: str, low: float = -1e9, high: float = 1e9) -> float:
    """A real, and a power of 1000 that counts from 8."""
    value = fields.real(offset, "d", what) * 1000.0 ** (
        fields.integer(offset + 8, "i", f"the unit of {what}", high=16) - 8
    )
    if not low <= value <= high:
        raise fields.source.error(f"{what} at byte {offset} cannot be {value:g}")
    return value


def _rate(fields: Fields, offset: int) -> float:
    return _quantity(fields, offset, "the sample rate", SLOWEST_RATE, FASTEST_RATE)
