"""Rohde & Schwarz waveforms: settings as XML in NAME.bin, and samples in NAME.Wfm.bin or NAME.Wfm.csv."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from pixelwire.capture.formats.compression import COMPRESSIONS
from pixelwire.capture.formats.fields import interval_in, number_in, open_fields, rate_of
from pixelwire.capture.formats.source import Source
from pixelwire.capture.formats.waveform import MOST_SEGMENTS, Trace, Waveforms, spaced
from pixelwire.capture.model import Capture, Timebase
from pixelwire.model.options import Option

OPTIONS: tuple[Option, ...] = ()

_MOST_HEADER_BYTES = 16 << 20
_MOST_SAMPLES = 1 << 40
_INPUTS = 8
_SAMPLES_AT = 8
# For each format code, the type of a sample and the bytes of time before each row of samples.
_SAMPLE_FORMATS = {0: ("i1", 0), 1: ("<i2", 0), 4: ("<f4", 0), 6: ("<f4", 8)}
_PROPERTY = re.compile(r"<Prop\s([^<>]*)>")
_ATTRIBUTE = re.compile(r'\b(\w{1,40})="([^"]*)"')


class _Header:
    """The properties by name. An input's own value, in a file of several, is asked for by its number."""

    def __init__(self, source: Source) -> None:
        self._source = source
        with source.open() as content:
            text = content.read(_MOST_HEADER_BYTES).decode("utf-8", "replace")
        self._properties: dict[str, dict[str, str]] = {}
        for match in _PROPERTY.finditer(text):
            attributes = dict(_ATTRIBUTE.findall(match[1]))
            self._properties.setdefault(attributes.get("Name", ""), attributes)
        if not self._properties:
            raise source.error(
                "this is not the XML of a Rohde & Schwarz export; for a bare table give -I csv"
            )

    def text(self, name: str, input: int | None = None) -> str | None:
        if input is None:
            return self._properties.get(name, {}).get("Value")
        return self._properties.get(f"MultiChannel{name}", {}).get(f"I_{input}")

    def number(self, name: str, input: int | None = None) -> float:
        return number_in(self._source, name, self.text(name, input))

    def count(self, name: str, default: str | None = None, low: int = 0, high: int = _MOST_SAMPLES) -> int:
        return int(number_in(self._source, name, self.text(name) or default, low, high))

    def timebase(self) -> Timebase:
        interval = interval_in(self._source, "Resolution", self.text("Resolution"))
        return Timebase(rate_of(interval), 1, self.number("XStart"))

    def inputs(self) -> list[int | None]:
        if self.text("MultiChannelExport") != "eRS_ONOFF_ON":
            return [None]
        states = {input: self.text("ExportState", input) for input in range(_INPUTS)}
        return [input for input, state in states.items() if state == "eRS_ONOFF_ON"] or [None]

    def name(self, input: int | None) -> str:
        match = re.search(r"_(CH\d+)", self.text("Source", input) or "")
        return match[1] if match else self._source.path.stem if input is None else f"CH{input + 1}"

    def gain_and_offset(self, input: int | None) -> tuple[float, float]:
        scale = self.number("VerticalScale", input)
        gain = scale * self.number("VerticalDivisionCount") / self.count("NofQuantisationLevels", low=1)
        return gain, self.number("VerticalOffset", input) - self.number("VerticalPosition", input) * scale


def open_capture(source: Source, options: Mapping[str, Any]) -> Capture:
    path = source.path
    if path.stem.lower().endswith(".wfm"):
        stem = path.stem[: -len(".wfm")]
        header, samples = _beside(source, "settings", f"{stem}.bin", stem + path.suffix), source
    else:
        names = (f"{path.stem}.Wfm{path.suffix}", f"{path.stem}.Wfm.bin", f"{path.stem}.Wfm.csv")
        header, samples = source, _beside(source, "samples", *names)
    read = _text_samples if samples.path.suffix.lower() == ".csv" else _binary_samples
    return read(samples, _Header(header))


def _beside(source: Source, what: str, *names: str) -> Source:
    """The other file of the pair, perhaps compressed. A FAT drive may have changed its letter case."""
    folder = source.path.parent
    names += tuple(name + compression.ending for name in names for compression in COMPRESSIONS)
    with source.errors():
        for name in names:
            if (folder / name).is_file():
                return Source(folder / name)
        present: dict[str, Path] = {path.name.lower(): path for path in folder.iterdir()}
    for name in names:
        if name.lower() in present:
            return Source(present[name.lower()])
    raise source.error(f"its {what} are in {names[0]}, which is not beside it; copy both files")


def _binary_samples(source: Source, header: _Header) -> Capture:
    with open_fields(source) as fields:
        code, stored = fields.unpack(0, "II", "the sample format")
    if code not in _SAMPLE_FORMATS:
        raise source.error(f"sample format {code} at byte 0 is not one of int8, int16 and float32")
    # Samples are little-endian, whatever the ByteOrder property says.
    dtype, time_bytes = np.dtype(_SAMPLE_FORMATS[code][0]), _SAMPLE_FORMATS[code][1]
    inputs = header.inputs()
    row_bytes = time_bytes + len(inputs) * dtype.itemsize
    segments = header.count("NumberOfAcquisitions", "1", 1, MOST_SEGMENTS)
    segment_bytes = header.count("SignalHardwareRecordLength", str(stored)) * row_bytes
    if source.size - _SAMPLES_AT <= segment_bytes:  # of several acquisitions, only one may be exported
        segments = 1
    first = _SAMPLES_AT + header.count("LeadingSettlingSamples", "0") * row_bytes + time_bytes
    traces = []
    for column, input in enumerate(inputs):
        starts = spaced(first + column * dtype.itemsize, segment_bytes, segments)
        gain, offset = (1.0, 0.0) if dtype.kind == "f" else header.gain_and_offset(input)
        traces.append(Trace(header.name(input), dtype, starts, gain, offset, (), row_bytes - dtype.itemsize))
    return Waveforms(source, "rs", header.timebase(), traces, [header.count("RecordLength")] * segments)


def _text_samples(source: Source, header: _Header) -> Capture:
    from pixelwire.capture.formats.table import open_volts

    if header.count("NumberOfAcquisitions", "1") > 1:
        raise source.error("nothing marks where each of its acquisitions ends; export them as .bin")
    return open_volts(source, "rs", [header.name(input) for input in header.inputs()], header.timebase())
