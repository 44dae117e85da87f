"""Teledyne LeCroy traces (.trc), template LECROY_2_x: one channel a file, in one or more segments."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from pixelwire.capture.formats.codes import NOT_AGAINST_TIME
from pixelwire.capture.formats.fields import label, open_fields
from pixelwire.capture.formats.source import Source
from pixelwire.capture.formats.waveform import MOST_SEGMENTS, Trace, Waveforms, spaced
from pixelwire.capture.model import Capture, Timebase
from pixelwire.model.options import Option

OPTIONS: tuple[Option, ...] = ()

_DESCRIPTOR_BYTES = 346
_TRIGGER_BYTES = 16  # for each segment, the time of its trigger and the offset of its first sample
_INPUTS = 8


def open_capture(source: Source, options: Mapping[str, Any]) -> Capture:
    base = source.head.find(b"WAVEDESC", 0, 64)
    if base < 0:
        raise source.error("there is no WAVEDESC block at the start, as a LeCroy trace has")
    with open_fields(source) as fields:
        descriptor = fields.exactly(base, _DESCRIPTOR_BYTES, "the whole WAVEDESC block")
        if not (template := label(descriptor[16:32])).startswith("LECROY_2_"):
            raise source.error(f"template {template!r} is not read, only LECROY_2_x; export the trace as CSV")
        if label(descriptor[244:292]).lower() == "hz":
            raise source.error(f"this is a spectrum; {NOT_AGAINST_TIME}")
        fields.order = "<" if descriptor[34] else ">"
        dtype = np.dtype(f"{fields.order}i{1 + fields.integer(base + 32, 'h', 'the sample type', high=1)}")
        # The descriptor, user text, a reserved block, trigger times, interleaving times, a reserved block.
        blocks = [fields.integer(base + at, "i", "the length of a block") for at in range(36, 60, 4)]
        points = fields.integer(base + 116, "i", "the number of points")
        fields.integer(base + 60, "i", f"the length of {points} samples", low=points * dtype.itemsize)
        segments = fields.integer(base + 144, "i", "the number of segments", high=MOST_SEGMENTS) or 1
        length = points // segments
        (connector,) = fields.unpack(base + 344, "h")
        trace = Trace(
            name=f"C{connector + 1}" if 0 <= connector < _INPUTS else source.path.stem,
            dtype=dtype,
            starts=spaced(base + sum(blocks), length * dtype.itemsize, segments),
            gain=fields.real(base + 156, "f", "the vertical gain"),
            offset=-fields.real(base + 160, "f", "the vertical offset"),
        )
        origin = fields.real(base + 180, "d", "the time of the first sample")
        timebase = Timebase(fields.rate_of_interval(base + 176, "f"), 1, origin)
        stamped = min(segments, blocks[3] // _TRIGGER_BYTES)
        triggers = fields.exactly(base + sum(blocks[:3]), stamped * _TRIGGER_BYTES, "the trigger times")
        times = np.frombuffer(triggers, f"{fields.order}f8")[::2].tolist()
    return Waveforms(source, "trc", timebase, [trace], [length] * segments, times)
