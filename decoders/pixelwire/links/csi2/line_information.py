"""The four pixels with which each row of a DOL-HDR frame says whose it is.

No document of Sony's is public. The codes are those that Sophgo's and HiSilicon's receivers compare: bit 9 is
set, bit 6 means picture and bit 5 optical black, bit 4 alternates from frame to frame, and bits 2 to 0 have
one bit for each exposure. Neither says which of the four pixels holds the code, so the frame decides that.
"""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from pixelwire.frames.gathered import Gathered
from pixelwire.frames.unpack import unpack
from pixelwire.model.lines import Integers, Kind, Records
from pixelwire.model.pixel_format import PixelFormat
from pixelwire.phy.timeline import median

INFORMATION_PIXELS = 4
_PICTURE, _BLACK, _SECOND_SET = 0x240, 0x220, 0x10
_NOBODY = -1
_EXPOSURE_OF = np.full(1 << 12, _NOBODY)
for _kind in (_PICTURE, _BLACK, _PICTURE | _SECOND_SET, _BLACK | _SECOND_SET):
    _EXPOSURE_OF[[_kind | 1, _kind | 2, _kind | 4]] = 0, 1, 2


def read_rows(frame: Gathered) -> "NamedRows | None":
    """None if hardly a row starts with a code."""
    lines = frame.lines()
    pictures = lines.compress(lines["kind"] == Kind.PICTURE)
    data_type = int(np.argmax(np.bincount(pictures["type"])))
    layout, length = frame.parts[0].formats[data_type], median(pictures["length"])
    if layout.name not in ("raw10", "raw12") or layout.width_of(length) < 2 * INFORMATION_PIXELS:
        return None
    is_row = (lines["kind"] == Kind.PICTURE) & (lines["type"] == data_type)
    # Optical black may have a data type of its own.
    has_pixels = is_row | (lines["kind"] == Kind.SIDE) & (lines["length"] == length)
    first = unpack(
        layout, list(frame.rows(has_pixels, np.flatnonzero(has_pixels))), len(lines), 2 * INFORMATION_PIXELS
    ).astype(np.int64)
    readings = [first] if layout.bits == 10 else [first, first >> 2]
    counts = np.array(
        [(_EXPOSURE_OF[own[is_row, :INFORMATION_PIXELS]] != _NOBODY).sum(axis=0) for own in readings]
    )
    reading, place = divmod(int(np.argmax(counts)), INFORMATION_PIXELS)
    if 4 * counts.max() < np.count_nonzero(is_row):
        return None
    return NamedRows(frame, lines, layout, is_row, readings[reading], place)


class NamedRows:
    """`first` has each line's first eight pixels, and the code is at `place` among them."""

    def __init__(
        self,
        frame: Gathered,
        lines: Records,
        layout: PixelFormat,
        is_row: NDArray[np.bool_],
        first: Integers,
        place: int,
    ) -> None:
        self._frame, self._lines, self._layout, self._is_row = frame, lines, layout, is_row
        self._first, self._place, self._codes = first, place, first[:, place]
        self._owners = _EXPOSURE_OF[self._codes]
        self._is_named = is_row & (self._owners != _NOBODY)

    @property
    def is_possible(self) -> bool:
        """A picture can be as grey as the codes are, but then it is so after its first four pixels too."""
        beside = self._first[self._is_named, self._place + INFORMATION_PIXELS]
        return bool(np.mean(np.abs(beside - self._codes[self._is_named]) <= 3) < 0.5)

    @property
    def is_convincing(self) -> bool:
        """Whether the codes speak for DOL-HDR with nothing else to go by."""
        owners = self._owners[self._is_named]
        if not self.is_possible:
            return False
        turns = np.flatnonzero(np.diff(owners))
        if len(turns) >= 3 and len(turns) >= 0.75 * (turns[-1] - turns[0] + 1):
            return True
        # Rows at the edge of a capture, or far apart in time, need not take turns. Four equal codes will do.
        information = self._first[self._is_named, :INFORMATION_PIXELS]
        is_whole = self._frame.start is not None and self._frame.end is not None
        return bool((information == information[:, :1]).all() and (len(turns) > 0 or not is_whole))

    def split(self) -> tuple[list[Gathered], Integers]:
        """The exposures, and the ticks of the padding rows that are in none of them."""
        lines, codes = self._lines.copy(), self._codes
        is_lost = lines["kind"] == Kind.LOST
        owners = self._with_turns(is_lost | self._is_row & lines["bad"] & (self._owners == _NOBODY))
        is_black = (self._owners != _NOBODY) & (codes & _BLACK == _BLACK)
        is_shared = ~self._is_row & ~is_lost & ~is_black
        lines["kind"][is_black] = Kind.SIDE
        is_picture = self._is_row & ~is_black
        skipped = INFORMATION_PIXELS * self._layout.bits // 8
        cut = np.where(is_picture, np.minimum(lines["length"], skipped), 0)
        lines["offset"] += cut
        lines["length"] -= cut
        lines["number"] = 0  # Line Start packets count the rows of all the exposures
        exposures: list[Gathered] = []
        for exposure in np.flatnonzero(np.bincount(owners[is_picture & (owners != _NOBODY)])).tolist():
            own = (owners == exposure) & ~is_shared
            # Other pictures on the channel must come out only once.
            shared = is_shared & ((lines["kind"] == Kind.SIDE) | (not exposures))
            whole = replace(self._frame, exposure=exposure)
            exposures += self._by_set(whole, lines, own | shared, own & self._is_named & ~lines["bad"])
        return exposures, lines["start"][self._is_row & (owners == _NOBODY)]

    def _by_set(
        self, frame: Gathered, lines: Records, chosen: NDArray[np.bool_], trusted: NDArray[np.bool_]
    ) -> list[Gathered]:
        """Rows of the other set are another frame's, so an exposure is cut where the set changes, once."""
        places = np.flatnonzero(trusted)
        changes = places[1:][np.diff(self._codes[places] & _SECOND_SET) != 0]
        if len(changes) != 1:
            return [frame.only(lines, chosen)]
        is_later = np.arange(len(lines)) >= changes[0]
        halves = (
            replace(frame, end=None).only(lines, chosen & ~is_later),
            replace(frame, start=None).only(lines, chosen & is_later),
        )
        return [half for half in halves if half.has_lines]

    def _with_turns(self, is_damaged: NDArray[np.bool_]) -> Integers:
        """Each line's exposure. A row whose code was destroyed goes to the exposure whose turn it was."""
        owners = self._owners.copy()
        heights = np.bincount(owners[self._is_named], minlength=3)
        turn = max(int(np.count_nonzero(heights)), 2)
        places = np.flatnonzero(self._is_row | is_damaged)
        around = np.pad(owners[places], turn, constant_values=_NOBODY)
        before, after = around[: -2 * turn], around[2 * turn :]
        # Where an exposure starts or stops, the two sides disagree, and the row goes where one is lacking.
        lacks = np.append(heights.max() - heights, 0)
        guesses = np.where(lacks[before] >= lacks[after], before, after)
        guesses = np.where((before == after) | (lacks[guesses] > 0), guesses, _NOBODY)
        if lacks[:-1][heights > 0].any():
            neediest = int(np.argmax(np.where(heights > 0, lacks[:-1], -1)))
            guesses[(guesses == _NOBODY) & (before != after)] = neediest
        owners[places] = np.where(is_damaged[places], guesses, owners[places])
        return owners
