"""Tektronix reference waveforms (.wfm), versions 1 to 3, with FastFrame and digital channels."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from pixelwire.capture.formats.codes import LEFT_OUT, NOT_AGAINST_TIME
from pixelwire.capture.formats.fields import Fields, label, open_fields
from pixelwire.capture.formats.source import Source
from pixelwire.capture.formats.waveform import MOST_SEGMENTS, Trace, Waveforms, spaced
from pixelwire.capture.model import Capture, Timebase
from pixelwire.model.options import Option

OPTIONS: tuple[Option, ...] = ()


class _Layout(NamedTuple):
    """Where the blocks that move from version to version begin."""

    vertical: int
    horizontal: int
    first_frame: int


_LAYOUTS = {
    b":WFM#001": _Layout(166, 478, 766),
    b":WFM#002": _Layout(168, 480, 768),
    b":WFM#003": _Layout(168, 488, 784),
}
_BYTE_ORDERS = {b"\x0f\x0f": "<", b"\xf0\xf0": ">"}
_SAMPLE_TYPES = ("i2", "i4", "u4", "u8", "f4", "f8", "u1", "i1")
_ANALOG, _DIGITAL = 2, 6
_STAMP_BYTES, _CURVE_BYTES = 24, 30  # each frame has a time stamp and a description of its curve
_TRAILER_BYTES = 1 << 16
_SUMMARIES = {1: "average", 2: "envelope"}  # what the last frame may be, from version 2 on


def open_capture(source: Source, options: Mapping[str, Any]) -> Capture:
    with open_fields(source) as fields:
        order, version = fields.unpack(0, "2s8s", "the signature")
        if order not in _BYTE_ORDERS or version not in _LAYOUTS:
            raise source.error(f"the signature {order + version!r} is not that of Tektronix WFM#001 to #003")
        fields.order, layout = _BYTE_ORDERS[order], _LAYOUTS[version]
        frames = 1 + fields.integer(72, "I", "the FastFrame count", high=MOST_SEGMENTS - 1)
        curve_at = layout.first_frame + _STAMP_BYTES + 10
        # Padding lies on both sides of each frame's samples.
        first, stop, frame_bytes = fields.unpack(curve_at + 4, "3I", "the curve's extent")
        if not first <= stop <= frame_bytes:
            raise source.error(f"the curve's offsets at byte {curve_at} are out of order")
        buffer = fields.integer(16, "i", "the offset of the curve", low=curve_at)
        trace = _trace(fields, layout)._replace(starts=spaced(buffer + first, frame_bytes, frames))
        if b"IQ_" in fields.up_to(buffer + frames * frame_bytes, _TRAILER_BYTES).partition(b"tekmeta!")[2]:
            raise source.error(f"this is an IQ waveform; {NOT_AGAINST_TIME}")
        if label(fields.exactly(layout.horizontal + 20, 20, "the horizontal unit")).lower() == "hz":
            raise source.error(f"this is a spectrum; {NOT_AGAINST_TIME}")
        origin = fields.real(layout.horizontal + 8, "d", "the time of the first sample")
        timebase = Timebase(fields.rate_of_interval(layout.horizontal, "d"), 1, origin)
        may_have_summary = frames > 1 and version != b":WFM#001"
        summary = _SUMMARIES.get(fields.unpack(154, "H")[0]) if may_have_summary else None
        lengths = [(stop - first) // trace.stride] * (frames - bool(summary))
        capture = Waveforms(source, "wfm", timebase, [trace], lengths, _frame_times(fields, layout, frames))
    if summary:
        capture.remark(LEFT_OUT, f"{source.name}: the last FastFrame is the {summary} of the others")
    return capture


def _trace(fields: Fields, layout: _Layout) -> Trace:
    name = label(fields.exactly(40, 32, "the label")) or fields.source.path.stem
    (kind,) = fields.unpack(122, "i", "the kind of waveform")
    if kind == _DIGITAL:
        size = fields.integer(15, "B", "the size of a sample", 1, 8)
        if size.bit_count() != 1:
            raise fields.source.error(f"the size of a sample at byte 15 cannot be {size}")
        pins = [f"D{bit}" for bit in range(8 * size)]
        return Trace(name, np.dtype(f"{fields.order}u{size}"), (), pins=pins)
    if kind != _ANALOG:
        raise fields.source.error(f"waveform kind {kind} at byte 122 is neither voltage nor logic over time")
    code = fields.integer(layout.vertical + 72, "i", "the sample type", high=len(_SAMPLE_TYPES) - 1)
    gain = fields.real(layout.vertical, "d", "the vertical scale")
    offset = fields.real(layout.vertical + 8, "d", "the vertical offset")
    return Trace(name, np.dtype(fields.order + _SAMPLE_TYPES[code]), (), gain, offset)


def _frame_times(fields: Fields, layout: _Layout, frames: int) -> list[float]:
    """The first frame's stamp is in the header; those of the others follow the header."""
    stamps = fields.exactly(layout.first_frame, _STAMP_BYTES, "the time stamp")
    others_at = layout.first_frame + _STAMP_BYTES + _CURVE_BYTES
    stamps += fields.exactly(others_at, _STAMP_BYTES * (frames - 1), "the FastFrame time stamps")
    order = fields.order
    table = np.frombuffer(stamps, [("trigger", "V12"), ("fraction", f"{order}f8"), ("second", f"{order}i4")])
    with np.errstate(all="ignore"):
        times: list[float] = (table["second"] - float(table["second"][0]) + table["fraction"]).tolist()
    return times
