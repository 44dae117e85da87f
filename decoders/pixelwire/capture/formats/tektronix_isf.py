"""Tektronix internal format (.isf): the answer to a waveform query, as `KEY value;` text and a block.

A file of several channels repeats the whole of this for each.
"""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from pixelwire.capture.formats.codes import LEFT_OUT, NOT_AGAINST_TIME
from pixelwire.capture.formats.fields import (
    Fields,
    interval_in,
    number_in,
    open_fields,
    rate_of,
)
from pixelwire.capture.formats.source import Source
from pixelwire.capture.formats.waveform import Trace, Waveforms, together
from pixelwire.capture.model import FILE_CUT, Capture, Timebase
from pixelwire.model.errors import CaptureError
from pixelwire.model.options import Option

OPTIONS: tuple[Option, ...] = ()

_PREAMBLE_BYTES = 1 << 13
_MOST_CURVES = 64
_CURVE = re.compile(rb":CURVE? *#([1-9])")
_SETTING = re.compile(r'(?:^|[;:])\s*(\w+) +("[^"]*"|[^;]*)')
# The instrument may shorten each key to its capitals.
_KEYS = (
    "BYT_Nr",
    "BN_Fmt",
    "BYT_Or",
    "WFId",
    "PT_Fmt",
    "PT_Off",
    "XINcr",
    "XZEro",
    "YMUlt",
    "YOFf",
    "YZEro",
    "XUNit",
    "DOMain",
    "WFMTYPe",
)
_FULL_KEYS = {key.rstrip("abcdefghijklmnopqrstuvwxyz"): key.upper() for key in _KEYS}
_SAMPLE_TYPES = {("RI", 1): "i1", ("RI", 2): "i2", ("RI", 4): "i4", ("RP", 1): "u1", ("RP", 2): "u2"}
_SAMPLE_TYPES |= {("RP", 4): "u4", ("FP", 4): "f4", ("FP", 8): "f8"}


def open_capture(source: Source, options: Mapping[str, Any]) -> Capture:
    with open_fields(source) as fields:
        first, offset = _curve(fields, 0)
        found, damage = [first], None
        while fields.up_to(offset, 8).lstrip(b"\r\n;").startswith(b":WFM"):
            if len(found) == _MOST_CURVES:
                raise source.error(f"more than {_MOST_CURVES} curves, which is the limit")
            try:
                curve, offset = _curve(fields, offset)
            except CaptureError as error:
                damage = str(error)
                break
            found.append(curve)
    curves = [curve for curve in found if curve]
    if not curves:
        raise source.error(f"this is a spectrum or an IQ waveform; {NOT_AGAINST_TIME}")
    capture = together(curves)
    if len(curves) < len(found):
        capture.remark(LEFT_OUT, f"{source.name} also holds a spectrum or an IQ waveform")
    if damage:
        capture.remark(FILE_CUT, damage)
    return capture


def _curve(fields: Fields, offset: int) -> tuple[Capture | None, int]:
    """The curve whose preamble is at `offset`, and where it ends. None if it is not a voltage in time."""
    source = fields.source
    preamble = fields.up_to(offset, _PREAMBLE_BYTES)
    curve = _CURVE.search(preamble)
    digits = preamble[curve.end() :][: int(curve[1])] if curve else b""
    if not curve or len(digits) < int(curve[1]) or not digits.isdigit():
        raise source.error(f"no binary :CURVE block follows the preamble at byte {offset}")
    start, size = offset + curve.end() + len(digits), int(digits)
    settings = _settings(preamble[: curve.start()].decode("latin-1"))
    is_spectrum = settings.get("XUNIT", "").lower() == "hz" or settings.get("DOMAIN", "").startswith("FREQ")
    if is_spectrum or "IQ" in settings.get("WFMTYPE", ""):
        return None, start + size

    def number(key: str, default: str | None = None) -> float:
        return number_in(source, key, settings.get(key, default))

    gain = number("YMULT")
    name = settings.get("WFID", "").partition(",")[0].strip() or source.path.stem
    dtype = _sample_type(source, settings.get("BN_FMT", "RI"), int(number("BYT_NR")), settings.get("BYT_OR"))
    traces = [Trace(name, dtype, [start], gain, number("YZERO", "0") - number("YOFF", "0") * gain)]
    interval = interval_in(source, "XINCR", settings.get("XINCR"))
    origin = number("XZERO", "0") - number("PT_OFF", "0") * interval
    if settings.get("PT_FMT", "").startswith("ENV"):
        traces = [
            traces[0]._replace(name=f"{name} {extreme}", starts=[at], interleave=dtype.itemsize)
            for extreme, at in (("min", start), ("max", start + dtype.itemsize))
        ]
    timebase = Timebase(rate_of(interval) / len(traces), 1, origin)
    return Waveforms(source, "isf", timebase, traces, [size // traces[0].stride]), start + size


def _settings(preamble: str) -> dict[str, str]:
    return {
        full: value.strip('" ')
        for key, value in _SETTING.findall(preamble)
        for short, full in _FULL_KEYS.items()
        if key.startswith(short) and full.startswith(key)
    }


def _sample_type(source: Source, kind: str, size: int, order: str | None) -> np.dtype[Any]:
    if (kind, size) not in _SAMPLE_TYPES:
        raise source.error(f"BN_FMT {kind[:40]!r} with BYT_NR {size} is not a known type of sample")
    return np.dtype(("<" if order == "LSB" else ">") + _SAMPLE_TYPES[kind, size])
