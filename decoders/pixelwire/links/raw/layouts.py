"""Finds how a frame buffer is laid out from its picture: the stride, then the width and the packing.

Bytes resemble those one or two lines on, which shows the stride whatever the packing. The packing is then the
one under which the differences between neighbouring pixels take the fewest bits to write down.
"""

import numpy as np
from numpy.typing import NDArray

from pixelwire.frames.colours import luma_place, samples_of
from pixelwire.frames.smoothness import step_cost
from pixelwire.frames.unpack import Rows, unpack
from pixelwire.links.raw.decoder import Layout, packed_format

Bytes = NDArray[np.uint8]

_SHORTEST_STRIDE, _LONGEST_STRIDE = 48, 1 << 16
_FEWEST_LINES = 8
_COMMON_GROUP = 60  # bytes; a whole number of groups in every usual packing
_BYTES_COMPARED = 1 << 15
_MOST_LEFT_OVER = 64  # bytes
_PEAKS_TRIED = 6
_WORD_PACKINGS = ("words", "words-be", "words-left", "words-left-be")
_CHOICES = (
    ("raw8", "csi2"),
    *((f"raw{bits}", packing) for bits in (10, 12, 14) for packing in ("csi2", "stream")),
    *((f"raw{bits}", packing) for bits in (10, 12, 14) for packing in _WORD_PACKINGS),
    *(("raw16", packing) for packing in _WORD_PACKINGS[:2]),
    *((name, "csi2") for name in ("uyvy", "yuyv", "rgb565", "rgb565be", "rgb888")),
)


def misalignment(data: Bytes, stride: int) -> float:
    """How unlike each byte is to the one two lines on, which has the same colour. In bits a byte."""
    count = len(data) - 2 * stride
    if count < stride:
        return np.inf
    step = max(count // _BYTES_COMPARED, 1) | 1
    step += 2 * (step % 3 == 0 or step % 5 == 0)
    return float(np.log2(1 + np.abs(data[2 * stride :: step].astype(np.int16) - data[:count:step])).mean())


def find_stride(data: Bytes, size: int | None) -> int | None:
    """`size` is that of the whole buffer, which a true stride nearly always divides."""
    longest = min(_LONGEST_STRIDE, len(data) // _FEWEST_LINES)
    if longest < _SHORTEST_STRIDE:
        return None
    # Differences at this distance lose the pattern of the packing, and keep that of the picture.
    detail = data[_COMMON_GROUP:].astype(np.float32) - data[:-_COMMON_GROUP]
    likeness = _autocorrelation(detail, 2 * longest + 1)
    if likeness[0] <= 0:
        return None
    likeness[: 2 * _SHORTEST_STRIDE] = 0
    peaks = np.argsort(-likeness)[: 8 * _PEAKS_TRIED].tolist()
    strides = {
        peak // lines + near for peak in peaks[:_PEAKS_TRIED] for lines in (1, 2, 4) for near in range(-6, 7)
    }
    strides |= {peak // lines for peak in peaks for lines in (1, 2)}
    costs = {
        stride: misalignment(data, stride) for stride in strides if _SHORTEST_STRIDE <= stride <= longest
    }
    if not costs:
        return None
    near_best = [stride for stride, cost in costs.items() if cost <= 1.06 * min(costs.values()) + 0.02]
    stride = min(
        near_best,
        key=lambda stride: (bool(size and size % stride), stride > 1.5 * min(near_best), costs[stride]),
    )
    # Bytes a third of a line further on are other pixels of a like kind.
    elsewhere = min(
        misalignment(data, stride + stride // 3 // 30 * 30 + shift)
        for shift in (0, 30)
        if stride // 3 // 30 or shift
    )
    return stride if costs[stride] < elsewhere - 0.3 else None


def _autocorrelation(values: NDArray[np.float32], lags: int) -> NDArray[np.float64]:
    size = 1 << (len(values) + lags).bit_length()
    return np.asarray(np.fft.irfft(np.abs(np.fft.rfft(values, size)) ** 2, size)[:lags])


def rows_of(data: Bytes, stride: int) -> Bytes:
    """A few lines from each part of the buffer."""
    rows = data[: len(data) // stride * stride].reshape(-1, stride)
    return rows[:: max(rows.size // _BYTES_COMPARED, 1) | 1]


def used_bytes(rows: Bytes) -> int:
    """Padding is one value in every line: up to the line's end, or zeros before whatever the memory held."""
    differing = np.flatnonzero((rows != rows[0, -1]).any(axis=0))
    used = int(differing[-1]) + 1 if len(differing) else 0
    tail = max(used - _MOST_LEFT_OVER, used * 3 // 4)
    zeros = (~rows[:, tail:used].any(axis=0)).tobytes().find(b"\1" * 4)
    return tail + zeros if zeros >= 0 else used


def roughness_of(data: Bytes, layout: Layout) -> float:
    """In bits a byte of the buffer; infinite if the bytes cannot be this format."""
    rows, entry = np.ascontiguousarray(rows_of(data, layout.stride)[:, : layout.line_bytes]), layout.format
    if not rows.size or layout.width < 8:
        return np.inf
    if entry.packing == "words":
        words = rows.view(">u2" if entry.big_endian else "<u2")
        spare = words & (1 << 16 - entry.bits) - 1 if entry.left_justified else words >> entry.bits
        # Some receivers fill the low bits with copies of the top ones.
        if spare.any() and not (entry.left_justified and np.array_equal(spare, words >> entry.bits)):
            return np.inf
    places = np.arange(len(rows))
    lines = Rows(
        rows.reshape(-1), places * rows.shape[1], np.full(len(rows), rows.shape[1], np.int32), places
    )
    pixels = unpack(entry, [lines], len(rows), layout.width).astype(np.int32)

    def cost(plane: NDArray[np.int32], *lags: int) -> float:
        return plane.size * step_cost(plane, *lags)

    if pixels.ndim == 2:
        return cost(pixels, 1, 2) / rows.size
    if entry.colour == "yuv422" and luma_place(
        samples_of(pixels, entry.name), entry.bits
    ) == 1 - entry.order.index("y"):
        return np.inf
    chroma = slice(None, None, 2 if entry.colour == "yuv422" else 1)
    return (
        cost(pixels[..., 0], 1) + cost(pixels[:, chroma, 1], 1) + cost(pixels[:, chroma, 2], 1)
    ) / rows.size


def layouts_at(
    data: Bytes, stride: int, name: str | None = None, width: int | None = None
) -> list[tuple[float, Layout]]:
    """Each with its roughness, the smoothest first. A `name` or a `width` that is given stands."""
    used, found = used_bytes(rows_of(data, stride)), []
    choices = [choice for choice in _CHOICES if name in (None, choice[0])] or [(name or "", "csi2")]
    for own, packing in choices:
        entry = packed_format(own, packing)
        groups = min(-(-used // entry.group_bytes), stride // entry.group_bytes)
        layout = Layout(own, packing, width or groups * entry.group_pixels, stride)
        if not name and entry.colour == "yuv422" and luma_place(rows_of(data, stride)[:, :used]) is None:
            continue  # the two bytes of any 16-bit word would pass for luma and chroma
        if layout.width % entry.group_pixels == 0 and layout.line_bytes <= stride:
            found.append((roughness_of(data, layout), layout))
    return sorted((pair for pair in found if pair[0] < np.inf), key=lambda pair: round(pair[0], 2))
