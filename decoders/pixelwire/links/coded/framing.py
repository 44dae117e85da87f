"""Where frames begin and end on links with sync codes: at codes of their own, or where blanking does."""

from abc import ABC, abstractmethod

import numpy as np
from numpy.typing import NDArray

from pixelwire._native.line_pairs import Meaning
from pixelwire.model.lines import Integers, Kind, Records, new_lines, with_markers

Flags = NDArray[np.bool_]
Meanings = NDArray[np.int64]


def _xy_codes() -> tuple[NDArray[np.uint8], Flags]:
    """For each XY byte of ITU-R BT.656, its meaning (0 if beyond repair) and whether it had to be repaired."""
    meanings, repaired = np.zeros(256, np.uint8), np.zeros(256, np.bool_)
    for flags in range(8):
        field, blank, end = flags >> 2, flags >> 1 & 1, flags & 1
        code = (
            flags << 4 | (blank ^ end) << 3 | (field ^ end) << 2 | (field ^ blank) << 1 | field ^ blank ^ end
        )
        meaning = (
            (Meaning.END if end else Meaning.START) | blank * Meaning.BLANK | field * Meaning.SECOND_FIELD
        )
        wrong = [0x80 | code ^ 1 << bit for bit in range(7)] + [code]
        meanings[wrong], repaired[wrong] = meaning, True
        meanings[[0x80 | code, code ^ 0x0E]] = (
            meaning  # the second is the VIP standard's, with its task bit clear
        )
    return meanings, repaired


XY_MEANINGS, XY_REPAIRED = _xy_codes()


def last_chosen(values: Integers, chosen: Flags, earlier: int) -> Integers:
    """For each place, the last chosen value up to and including it. `earlier` stands before the first."""
    places = np.maximum.accumulate(np.where(chosen, np.arange(1, len(values) + 1), 0))
    return np.append(earlier, values).take(places)


def framed(lines: Records, wanted: Flags, firsts: Integers, stops: Integers, end_ticks: Integers) -> Records:
    """The wanted lines. A frame starts before each of `firsts`, and ends before each of `stops`."""
    return with_markers(
        lines if wanted.all() else lines.compress(wanted),
        np.append(0, np.cumsum(wanted))[np.concatenate([stops, firsts])],
        np.concatenate([end_ticks, lines["start"][firsts]]),
        np.repeat([Kind.FRAME_END, Kind.FRAME_START], [len(stops), len(firsts)]),
    )


class Framing(ABC):
    checks_blanking: bool
    """Whether a blanking line that lacks a code is a fault."""

    @abstractmethod
    def name_of(self, meaning: int) -> str: ...

    @abstractmethod
    def shows_a_line(self, opening: Meanings, closing: Meanings) -> Flags | bool:
        """Whether these codes, by themselves, prove that there was a line."""

    @abstractmethod
    def mark(
        self, lines: Records, wanted: Flags, blank: Flags, opening: Meanings, closing: Meanings
    ) -> Records:
        """The wanted lines, with frame markers among them."""

    def finish(self) -> Records:
        return new_lines(0)


class CodeFraming(Framing):
    """The IMX122's serial output: SOF stands in for the first line's SOL, and EOF for the last one's EOL."""

    checks_blanking = True

    def name_of(self, meaning: int) -> str:
        if not meaning & (Meaning.START | Meaning.END):
            return "Unknown code"
        what = "D" if meaning & Meaning.BLANK else "F" if meaning & (Meaning.FIRST | Meaning.LAST) else "L"
        return f"{'S' if meaning & Meaning.START else 'E'}O{what}"

    def shows_a_line(self, opening: Meanings, closing: Meanings) -> bool:
        return True

    def mark(
        self, lines: Records, wanted: Flags, blank: Flags, opening: Meanings, closing: Meanings
    ) -> Records:
        firsts, lasts = np.flatnonzero(opening & Meaning.FIRST), np.flatnonzero(closing & Meaning.LAST)
        return framed(lines, wanted, firsts, lasts + 1, lines["end"][lasts])


class BlankingFraming(Framing):
    """SAV and EAV: a frame is the active lines between two runs of blanking, or two such fields."""

    checks_blanking = False  # some sources send only one of the two codes in vertical blanking

    def __init__(self, weave: bool = True) -> None:
        self._weave = weave
        self.interlaced = False
        self._restart()

    def _restart(self) -> None:
        self._after_blanking = False
        self._last: tuple[int, int] | None = None  # the last active line's end and field

    def name_of(self, meaning: int) -> str:
        if not meaning & (Meaning.START | Meaning.END):
            return "Unknown code"
        name = "SAV" if meaning & Meaning.START else "EAV"
        return (
            name
            + " blanking" * bool(meaning & Meaning.BLANK)
            + " field 2" * bool(meaning & Meaning.SECOND_FIELD)
        )

    def shows_a_line(self, opening: Meanings, closing: Meanings) -> Flags:
        # In BT.656 an EAV's flags belong to the next line, so one after blanking may end no active line.
        shows: Flags = (opening != 0) | (closing != 0) & (not self._after_blanking)
        return shows

    def mark(
        self, lines: Records, wanted: Flags, blank: Flags, opening: Meanings, closing: Meanings
    ) -> Records:
        self.interlaced |= bool(((opening | closing) & Meaning.SECOND_FIELD).any())
        blanking = np.append(0, np.cumsum(blank | (closing & Meaning.BLANK != 0)))
        active = np.flatnonzero(wanted)
        lines = lines.compress(wanted)
        follows_blanking = np.diff(blanking[active], prepend=-int(self._after_blanking)) > 0
        markers: list[tuple[int, int, int]] = []  # place, tick, kind
        for place in np.flatnonzero(follows_blanking).tolist():
            if place:
                self._last = int(lines["end"][place - 1]), int(lines["field"][place - 1])
            second = self._weave and lines["field"][place] == 1
            if self._last and not (second and self._last[1] == 0):
                markers.append((place, self._last[0], Kind.FRAME_END))
            if not second:
                markers.append((place, lines["start"][place], Kind.FRAME_START))
        if len(active):
            self._last, self._after_blanking = (int(lines["end"][-1]), int(lines["field"][-1])), False
        self._after_blanking |= bool(blanking[-1] > (blanking[active[-1]] if len(active) else 0))
        if not self._weave:
            lines["field"] = 0
        return with_markers(lines, *np.array(markers, np.int64).reshape(-1, 3).T)

    def finish(self) -> Records:
        last, ended = self._last, self._after_blanking
        self._restart()
        if not last or not ended or (self._weave and self.interlaced and last[1] == 0):
            return new_lines(0)
        return new_lines(1, start=last[0], end=last[0], kind=Kind.FRAME_END)
