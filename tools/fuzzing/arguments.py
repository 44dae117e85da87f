"""Arguments for the compiled kernels, made from a fuzzer's bytes."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from fuzzing.choices import Choices


class Arguments(Choices):
    """Numbers come from the first bytes of the input, and arrays' contents from the others, repeated."""

    def __init__(self, data: bytes) -> None:
        super().__init__(data[:160])
        self.content = data[160:] or b"\0"

    def number(self, usual: int, bits: int = 64) -> int:
        """The usual value, or now and then one beside it or at the limits of a signed type."""
        if not self.one_in(16):
            return usual
        top, step = 1 << bits - 1, self.below(70)
        odd = (usual + 1, usual - 1, step, -step, top - 1 - step, step - top, top >> step % bits + 1)
        return max(min(self.pick(odd), top - 1), -top)

    def size(self, usual: int) -> int:
        return max(usual + self.pick((-1, 1, -usual, -9)), 0) if self.one_in(32) else usual

    def numbers(self, count: int, limit: int, dtype: Any = np.int64) -> NDArray[Any]:
        bits = 8 * np.dtype(dtype).itemsize
        return np.array([self.number(self.below(max(limit, 1)), bits) for _ in range(count)], dtype)

    def array(self, dtype: Any, *shape: int) -> NDArray[Any]:
        """It has a block of memory of just its size, so that the sanitizer sees a step past its end."""
        result = np.empty([self.size(length) for length in shape], dtype)
        filling = self.content * (result.nbytes // len(self.content) + 1)
        result.reshape(-1).view(np.uint8)[:] = np.frombuffer(filling, np.uint8, result.nbytes)
        return result

    def count(self) -> int:
        return self.pick((len(self.content), 1, 63, 64, 65, 256, 449, 8191, 8193, 8192 + 640))
