"""Names that fit several channels which are one net, though the file does not say so."""

from collections.abc import Sequence

import numpy as np

from pixelwire._native.columns import read_planes
from pixelwire.capture.model import Capture
from pixelwire.capture.names import AmbiguousNameError, Names, depth_of


def without_ambiguity(capture: Capture, text: str) -> str:
    """The same text, or if it fits channels that are equal in every row, with the outermost one's name."""
    names = Names.of(capture)
    try:
        names.taps(text)
    except AmbiguousNameError as error:
        if not capture.repeatable or not _are_equal(capture, error.channels):
            raise
        outermost = min(error.channels, key=lambda index: depth_of(capture.channels[index].name))
        return text.replace(error.text, names.spelling(outermost), 1)
    return text


def _are_equal(capture: Capture, indices: Sequence[int]) -> bool:
    kinds = {(capture.channels[index].kind, capture.channels[index].width) for index in indices}
    kind, width = kinds.pop()
    if kinds or kind == "analog":
        return False
    for chunk in capture.chunks(indices):
        first, *others = (
            read_planes(chunk.rows, chunk.offsets[index] + np.arange(width)) for index in indices
        )
        if not all(np.array_equal(first, other) for other in others):
            return False
    return True
