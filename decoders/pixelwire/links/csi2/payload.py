"""Whether a picture's bytes are packed as their data type says."""

from collections.abc import Iterator

import numpy as np

from pixelwire.frames.colours import good_lines, samples_of
from pixelwire.frames.frame import Frame
from pixelwire.frames.smoothness import Picture, middle_of
from pixelwire.model.findings import Code, Fault
from pixelwire.model.pixel_format import format_named
from pixelwire.model.values import distinct_count

WRONG_TYPE = Code(
    "csi2.wrong_type",
    "warning",
    "",
    "Correct the data type in the bridge or the deserialiser, or else its packing.",
    meaning="The payload is packed as a data type other than the one in its header.",
    cause="transmitter",
    explains=("picture.",),
)

_GROUPS = {5: "RAW10", 3: "RAW12"}  # bytes, the last of which holds low bits
_RICH = 48  # distinct values


def type_faults(frame: Frame) -> Iterator[Fault]:
    entry, pixels = format_named(frame.format), middle_of(good_lines(frame), 1 << 14)
    if len(pixels) < 4:
        return
    if entry.bits == 8 and entry.colour in ("raw", "yuv422"):
        data, own_size = samples_of(pixels, frame.format).astype(np.int32), 1
    elif frame.format in ("raw10", "raw12"):
        groups = _groups_of(pixels.astype(np.int32), frame.bits - 8)
        data, own_size = groups.reshape(len(pixels), -1), groups.shape[2]
        if _low_bits_are_a_pixel(groups):
            evidence = "the byte that should hold low bits is a pixel like the others, as in RAW8"
            yield WRONG_TYPE, f"the type says {frame.format}, but {evidence}"
            return
    else:
        return
    for size, name in _GROUPS.items():
        fits = size != own_size and data.shape[1] % size == 0 and data.shape[1] >= 8 * size
        if fits and _last_byte_is_unlike(data, size):
            evidence = f"the last of every {size} bytes is unlike the others, as in {name}"
            yield WRONG_TYPE, f"the type says {frame.format}, but {evidence}"
            return


def _groups_of(pixels: Picture, extra: int) -> Picture:
    """The bytes as they were sent, as [line, group, byte]."""
    count = 8 // extra
    groups = pixels[:, : pixels.shape[1] // count * count].reshape(len(pixels), -1, count)
    low_bytes = ((groups & (1 << extra) - 1) << extra * np.arange(count)).sum(axis=2, keepdims=True)
    return np.concatenate([groups >> extra, low_bytes], axis=2)


def _last_byte_is_unlike(data: Picture, size: int) -> bool:
    """Low bits are noise, or for 8-bit samples all zeros. Groups, and lines two apart, have the same colours."""
    *others, last = (
        float(min(np.abs(own[2:] - own[:-2]).mean(), np.abs(np.diff(own)).mean()))
        for own in (data[:, place::size] for place in range(size))
    )
    levels = [float(data[:, place::size].std()) for place in range(size)]
    is_noise = last > 3 * max(others) + 8
    return is_noise or (not data[:, size - 1 :: size].any() and min(levels[:-1]) > 4)


def _low_bits_are_a_pixel(groups: Picture) -> bool:
    same_colour, low_bytes = groups[:, :, -3], groups[:, :, -1]
    is_rich = distinct_count(low_bytes) >= _RICH
    return bool(
        is_rich and np.abs(low_bytes - same_colour).mean() < min(low_bytes.std(), same_colour.std()) / 3
    )
