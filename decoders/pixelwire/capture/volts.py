"""Analog samples in the form that chunks carry: finite float32 volts."""

from typing import Any, Final

import numpy as np
from numpy.typing import NDArray

from pixelwire._native.volts import all_finite, scale_codes

_PLAIN: Final = ("C_CONTIGUOUS", "ALIGNED")
_SHORT_CODES = tuple(map(np.dtype, ("i1", "u1", "i2", "u2")))


def finite(values: NDArray[Any]) -> NDArray[np.float32]:
    """As float32, copied only if need be. A sample that is not a number reads as 0, as x and z do."""
    volts = scaled(values, 1, 0)
    return volts if all_finite(volts.reshape(-1)) else np.where(np.isfinite(volts), volts, np.float32(0))


def scaled(codes: NDArray[Any], gain: float, offset: float) -> NDArray[np.float32]:
    """`codes * gain + offset`, which may not be finite."""
    with np.errstate(all="ignore"):
        if gain == 1 and offset == 0:
            return np.require(codes, np.float32, _PLAIN)
        if codes.dtype in _SHORT_CODES:
            return scale_codes(np.require(codes, None, _PLAIN), gain, offset)
        volts: NDArray[np.float32] = np.multiply(codes, np.float32(gain), dtype=np.float32, casting="unsafe")
        volts += np.float32(offset)
    return volts
