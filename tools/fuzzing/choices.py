"""Turns a fuzzer's bytes into decisions."""

from collections.abc import Sequence
from pathlib import Path
from typing import TypeVar

Item = TypeVar("Item")


class Choices:
    """Reads zeros once the bytes run out, so put the ordinary choice first."""

    def __init__(self, data: bytes) -> None:
        self._data, self._used = data, 0

    @property
    def left(self) -> int:
        return max(len(self._data) - self._used, 0)

    def take(self, count: int) -> bytes:
        self._used += count
        return self._data[self._used - count : self._used].ljust(count, b"\0")

    def rest(self) -> bytes:
        return self.take(self.left)

    def below(self, limit: int) -> int:
        return int.from_bytes(self.take(((limit - 1).bit_length() + 7) // 8), "little") % limit

    def pick(self, items: Sequence[Item]) -> Item:
        return items[self.below(len(items))]

    def one_in(self, count: int) -> bool:
        return self.below(count) == count - 1


def saved(path: Path, content: bytes) -> Path:
    path.unlink(missing_ok=True)  # overwriting makes some file systems wait for the disk
    path.write_bytes(content)
    return path
