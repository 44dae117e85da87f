"""A caller's arrays or bytes as a capture."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pixelwire.capture.formats import find_format, parse_input
from pixelwire.capture.memory import UNNAMED, MemoryCapture
from pixelwire.capture.model import FILE_CUT, Channel, Chunk, Timebase, digital_channel, little_endian_bytes
from pixelwire.capture.names import declared_width
from pixelwire.capture.volts import finite
from pixelwire.model.errors import UsageError
from pixelwire.model.options import read_options


def open_data(data: Any, input: str | None = None) -> MemoryCapture:
    """Raw samples from bytes or an integer array, or named channels from a mapping of arrays."""
    entry, given = parse_input(input)
    if entry and entry.id != "binary":
        raise UsageError(f"data in memory is raw samples; save the {entry.id} data to a file to open it")
    options = read_options("input format binary", find_format("binary").options(), given)
    timebase = Timebase(options["samplerate"])
    if isinstance(data, Mapping):
        return _named_channels({str(name): np.asarray(values) for name, values in data.items()}, timebase)
    samples = data if isinstance(data, np.ndarray) else np.frombuffer(data, np.uint8)
    if samples.dtype.kind not in "ui" or samples.ndim not in (1, 2):
        raise UsageError(
            "raw samples must be integers; give analog or single digital channels as {name: array}"
        )
    if samples.ndim == 2 and samples.itemsize > 1:
        raise UsageError("a table of raw samples must be bytes, one row per sample")
    natural_bytes = samples.itemsize * (samples.shape[1] if samples.ndim == 2 else 1)
    count = options["numchannels"] if "numchannels" in given else 8 * natural_bytes
    unit = (count + 7) // 8
    flat = little_endian_bytes(samples)
    if not unit or len(flat) < unit:
        raise UsageError("the given data is empty")
    rows = flat[: len(flat) // unit * unit].reshape(-1, unit)
    chunk = Chunk(rows, {number: number for number in range(count)}, 0, len(rows))
    capture = MemoryCapture([Channel(str(number)) for number in range(count)], timebase, [chunk])
    if rows.size < len(flat):
        capture.remark(FILE_CUT, f"{UNNAMED} ends inside a sample")
    return capture


def _named_channels(arrays: Mapping[str, NDArray[Any]], timebase: Timebase) -> MemoryCapture:
    shapes = {values.shape for values in arrays.values()}
    if len(shapes) != 1 or len(shape := shapes.pop()) != 1 or not shape[0]:
        raise UsageError("the channels must be one-dimensional arrays of one length, and not empty")
    channels = [array_channel(name, values.dtype) for name, values in arrays.items()]
    return MemoryCapture(
        channels, timebase, [chunk_of(channels, dict(enumerate(arrays.values())), 0, shape[0])]
    )


def array_channel(name: str, dtype: np.dtype[Any]) -> Channel:
    """Booleans are pins, floats are volts, and integers are buses as wide as their type or their `[9:0]`."""
    if dtype.kind == "f":
        return Channel(name, "analog")
    if dtype.kind not in "bui":
        raise UsageError(f"channel {name!r} holds {dtype}; give booleans, integers or floats")
    room = 1 if dtype.kind == "b" else 8 * dtype.itemsize
    return digital_channel(name, min(declared_width(name) or room, room))


def chunk_of(channels: Sequence[Channel], arrays: Mapping[int, NDArray[Any]], start: int, end: int) -> Chunk:
    """From the samples of some channels, by their indices."""
    offsets, analog, bits = {}, {}, 0
    columns = [np.empty((end - start, 0), np.uint8)]
    for index, values in arrays.items():
        if channels[index].kind == "analog":
            analog[index] = finite(values)
            continue
        columns.append(
            little_endian_bytes(values).reshape(len(values), -1)[:, : (channels[index].width + 7) // 8]
        )
        offsets[index], bits = bits, bits + 8 * columns[-1].shape[1]
    return Chunk(np.ascontiguousarray(np.hstack(columns)), offsets, start, end, analog=analog)
