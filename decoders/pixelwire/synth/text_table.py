"""Text built as a table of bytes with a column a line, in which a zero stands for no character."""

from collections.abc import Iterator

import numpy as np

from pixelwire.synth.wire import Array

_ROWS_AT_ONCE = 1 << 14


def blocks(count: int) -> Iterator[slice]:
    return (slice(first, min(first + _ROWS_AT_ONCE, count)) for first in range(0, count, _ROWS_AT_ONCE))


def digits(values: Array, base: int, count: int) -> Array:
    rest = values.astype(np.min_scalar_type(int(values.max())))
    table = np.empty((count, len(values)), np.uint8)
    for place in reversed(range(count)):
        higher = rest // base
        table[place] = rest - higher * base
        rest = higher
    return table + np.uint8(ord("0")) + (table > 9) * np.uint8(ord("a") - ord("9") - 1)


def decimal(values: Array) -> Array:
    count = len(str(int(values.max())))
    table = digits(values, 10, count)
    table[:-1] *= values >= 10 ** np.arange(count - 1, 0, -1)[:, None]
    return table


def joined(parts: list[Array | str]) -> Array:
    lines = next(part.shape[1] for part in parts if not isinstance(part, str))

    def on_every_line(text: str) -> Array:
        return np.frombuffer(text.encode(), np.uint8)[:, None].repeat(lines, axis=1)

    return np.vstack([on_every_line(part) if isinstance(part, str) else part for part in parts])


def text_of(parts: list[Array | str]) -> bytes:
    return joined(parts).T.tobytes().translate(None, b"\0")
