"""The faulty .bin that some Rigol MSO5000 firmware writes.

Each channel is a whole file of its own, with a waveform header of 144 bytes. Its counts and its interval of
1 ps are constants, and 8-bit codes follow where it declares volts. So only the next header ends a channel.
"""

import struct
from collections.abc import Iterator

import numpy as np

from pixelwire.capture.formats.codes import UNSCALED
from pixelwire.capture.formats.fields import Fields
from pixelwire.capture.formats.source import Source
from pixelwire.capture.formats.waveform import Trace, Waveforms
from pixelwire.capture.model import CHUNK_BYTES, FILE_CUT, Capture, Timebase

_CODES_AT = 168
_SIGNATURE_BYTES = 16  # the file header and the size of the waveform header, alike for every channel
_MOST_CHANNELS = 8


def is_faulty(source: Source) -> bool:
    if not source.head.startswith(b"RG01") or len(source.head) < _CODES_AT:
        return False
    header_bytes, interval = struct.unpack_from("<I28xd", source.head, 12)
    return bool(header_bytes == 144 and abs(interval - 1e-12) < 1e-18)


def open_codes(fields: Fields) -> Capture:
    source, headers = fields.source, list(_headers(fields))
    stops = [*headers[1:], source.size]
    lengths = [max(stop - start - _CODES_AT, 0) for start, stop in zip(headers, stops, strict=True)]
    traces = [Trace(f"CH{number}", np.dtype("u1"), [at + _CODES_AT]) for number, at in enumerate(headers, 1)]
    capture = Waveforms(source, "keysight", Timebase(), traces, [min(lengths)])
    capture.remark(
        UNSCALED,
        f"{source.name} holds 8-bit ADC codes, not voltages, and neither its sample rate nor which inputs were on; "
        "the channels are numbered in order, and -I samplerate=RATE gives the rate",
    )
    if min(lengths) < max(lengths):
        capture.remark(FILE_CUT, f"{source.name}: a channel has {min(lengths)} of {max(lengths)} samples")
    return capture


def _headers(fields: Fields) -> Iterator[int]:
    signature, count = fields.source.head[:_SIGNATURE_BYTES], 0
    for start in range(0, fields.source.size, CHUNK_BYTES):
        block, place = fields.up_to(start, CHUNK_BYTES + _SIGNATURE_BYTES - 1), -1
        while (place := block.find(signature, place + 1)) >= 0:
            if (count := count + 1) > _MOST_CHANNELS:
                raise fields.source.error(f"more than {_MOST_CHANNELS} channels, which is the limit")
            yield start + place
