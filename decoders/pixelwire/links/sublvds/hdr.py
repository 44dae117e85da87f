"""Sony's DOL-HDR on sub-LVDS, where each row's SAV and EAV name its exposure.

No document of Sony's is public; the codes and the two layouts are those of Sophgo's and HiSilicon's receivers.
Each exposure's row has its own codes, or one pair of codes encloses a long row, a gap and a short row.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from pixelwire._native.line_pairs import Meaning
from pixelwire.frames.gathered import Gathered
from pixelwire.frames.unpack import unpack
from pixelwire.links.coded.framing import Flags, Framing, Meanings
from pixelwire.links.sublvds.codes import EXPOSURE_FLAGS, SECOND_SET, code_name
from pixelwire.model.findings import Code, Findings
from pixelwire.model.lines import FIRST_EXPOSURE, Integers, Kind, Records, join_records, new_lines
from pixelwire.phy.timeline import median

CODES_DIFFER = Code(
    "hdr.codes_differ",
    "error",
    "{count} row{s} whose SAV and EAV disagree",
    "One wrong bit makes another exposure's code. The row was given to the exposure whose turn it was.",
    meaning="The two sync codes of a row name different exposures or different frames.",
)
GAP_GUESSED = Code(
    "hdr.gap",
    "warning",
    "",
    "No code marks where the long row ends. Give the pixels between the two rows as sublvds:gap=N.",
    meaning="Each line holds a long and a short row, and the gap between them was not given.",
)

_MOST_EXPOSURES = len(EXPOSURE_FLAGS)
_ANY_EXPOSURE = sum(EXPOSURE_FLAGS)
_BOTH = EXPOSURE_FLAGS[0] | EXPOSURE_FLAGS[1]
_ROWS_STUDIED = 64


@dataclass
class _Run:
    """One exposure of one frame. Rows are numbered from the start of the capture, blanking included."""

    first_row: int
    second_set: int
    last_row: int = 0
    last_tick: int = 0
    turn: int = 0
    """How many rows lie from one of its own to the next."""
    is_wide: bool = False
    """Its lines hold both exposures, side by side."""

    @property
    def margin(self) -> int:
        """This many rows without one of its own show that it had not begun, or has ended."""
        return 1 if self.is_wide else max(self.turn, 2)


class DolFraming(Framing):
    """An exposure's frame ends where the set of codes changes, or where it misses its turn."""

    checks_blanking = False

    def __init__(self, findings: Findings, gap: int | None) -> None:
        self._findings, self._gap = findings, gap
        self.exposures: set[int] = set()
        self._wide_rows, self._alternations = int(gap is not None), 0
        # By exposure and first tick, until their frames are built.
        self._runs: dict[tuple[int, int], _Run] = {}
        self._restart()

    def _restart(self) -> None:
        self._rows = 0
        self._recent = np.zeros(_MOST_EXPOSURES, np.int64)
        self._open: dict[int, _Run] = {}

    @property
    def is_wide(self) -> bool:
        return self._wide_rows > self._alternations

    def name_of(self, meaning: int) -> str:
        return code_name(meaning)

    def shows_a_line(self, opening: Meanings, closing: Meanings) -> Flags:
        shows: Flags = (opening | closing) & _ANY_EXPOSURE != 0
        return shows

    def mark(
        self, lines: Records, wanted: Flags, blank: Flags, opening: Meanings, closing: Meanings
    ) -> Records:
        kept = wanted | blank
        lines = lines.compress(kept)
        lines["field"] = 0
        before = self._recent[-1] & _ANY_EXPOSURE
        owners = self._owners(lines, blank[kept], opening[kept], closing[kept])
        # One wrong bit makes the code for both exposures, so that layout must outvote the other.
        named = owners & _ANY_EXPOSURE
        wide_rows = self._wide_rows + np.cumsum(named == _BOTH)
        follows_long = np.append(before, named)[:-1] == EXPOSURE_FLAGS[0]
        alternations = self._alternations + np.cumsum(follows_long & (named == EXPOSURE_FLAGS[1]))
        parts, places = [new_lines(0)], [np.empty(0, np.int64)]
        for exposure, flag in enumerate(EXPOSURE_FLAGS):
            if len(own := np.flatnonzero(owners & flag)):
                rows = lines.take(own)
                rows["vc"] = FIRST_EXPOSURE + exposure
                is_wide = (wide_rows > alternations)[own]
                markers, at = self._follow(
                    exposure, rows, own + self._rows, owners[own] & SECOND_SET, is_wide
                )
                parts += [markers, rows]
                places += [2 * own[at], 2 * own + 1]
        if len(lines):
            self._wide_rows, self._alternations = int(wide_rows[-1]), int(alternations[-1])
        self._rows += len(lines)
        return join_records(parts).take(np.argsort(np.concatenate(places), kind="stable"))

    def _owners(self, lines: Records, blank: Flags, opening: Meanings, closing: Meanings) -> Integers:
        """Each row's exposures and set, as flags; 0 for blanking."""
        first, last = (own & (_ANY_EXPOSURE | SECOND_SET | Meaning.BLANK) for own in (opening, closing))
        differ = (first != 0) & (last != 0) & (first != last) & ~blank
        self._findings.add(CODES_DIFFER, lines["start"][differ])
        lines["bad"] |= differ
        owners = np.append(self._recent, np.where(blank, 0, first | last))
        for place in np.flatnonzero(differ | ~blank & (first | last == 0)).tolist():
            here = place + _MOST_EXPOSURES
            # A turn ago came a row of the same exposure. Failing that, either code is as good as the other.
            earlier = owners[here - _MOST_EXPOSURES : here][::-1].tolist()
            codes = int(first[place]), int(last[place])
            unknown = earlier[1] if earlier[1] == earlier[3] else earlier[2]
            likely = (own for own in (earlier[1], earlier[2], earlier[0]) if own in codes)
            owners[here] = next(likely, codes[0]) if differ[place] else unknown
        self._recent = owners[-_MOST_EXPOSURES:]
        return owners[_MOST_EXPOSURES:]

    def _follow(
        self, exposure: int, rows: Records, numbers: Integers, sets: Integers, is_wide: Flags
    ) -> tuple[Records, Integers]:
        """One exposure's frame markers, and the row before which each goes."""
        self.exposures.add(exposure)
        run = self._open.get(exposure)
        steps = np.diff(numbers, prepend=run.last_row if run else -_MOST_EXPOSURES - 1)
        is_new = (steps > _MOST_EXPOSURES) | (np.diff(sets, prepend=run.second_set if run else 0) != 0)
        firsts = sorted({0, *np.flatnonzero(is_new).tolist()})
        markers: list[tuple[int, int, int]] = []  # place, tick, kind
        for first, stop in zip(firsts, [*firsts[1:], len(rows)], strict=True):
            if is_new[first] or not run:
                tick = int(rows["start"][first])
                if run:
                    run.is_wide = bool(is_wide[first])
                    markers.append((first, run.last_tick, Kind.FRAME_END))
                if run or numbers[first] >= _MOST_EXPOSURES:
                    markers.append((first, tick, Kind.FRAME_START))
                run = _Run(int(numbers[first]), int(sets[first]))
                self._open[exposure] = self._runs[exposure, tick] = run
            run.turn = int(steps[first + is_new[first] : stop].max(initial=run.turn))
            run.last_row, run.last_tick = int(numbers[stop - 1]), int(rows["end"][stop - 1])
        places, ticks, kinds = np.array(markers, np.int64).reshape(-1, 3).T
        return new_lines(
            len(places), start=ticks, end=ticks, kind=kinds, vc=FIRST_EXPOSURE + exposure
        ), places

    def finish(self) -> Records:
        for run in self._open.values():
            run.is_wide = self.is_wide
        ended = sorted(
            (run.last_tick, exposure)
            for exposure, run in self._open.items()
            if self._rows - 1 - run.last_row >= run.margin
        )
        ticks, exposures = np.array(ended, np.int64).reshape(-1, 2).T
        self._restart()
        return new_lines(
            len(ticks), start=ticks, end=ticks, kind=Kind.FRAME_END, vc=FIRST_EXPOSURE + exposures
        )

    def split(self, frame: Gathered, others: Iterable[Gathered]) -> Sequence[Gathered]:
        """An `ExposureSplitter`. Only now is it known how long a turn is, and which layout the lines have."""
        exposure = frame.vc - FIRST_EXPOSURE
        run = self._runs.pop((exposure, frame.first_tick), None)
        frame = replace(frame, exposure=exposure)
        if run and frame.start is None and run.first_row >= run.margin:
            frame.start = frame.first_tick
        return (self._half(frame) if (run.is_wide if run else self.is_wide) else frame,)

    def _half(self, frame: Gathered) -> Gathered:
        lines = frame.lines().copy()
        is_picture = lines["kind"] == Kind.PICTURE
        pixels = median(lines["length"][is_picture]) // 2
        gap = self._gap if self._gap is not None else self._guess_gap(frame, lines, pixels)
        width = max((pixels - gap) // 2, 1)
        skipped = np.minimum(lines["length"], 2 * (pixels - width) if frame.exposure else 0)
        lines["offset"] += skipped
        lines["length"] = np.minimum(lines["length"] - skipped, 2 * width)
        return frame.only(lines, np.ones(len(lines), np.bool_))

    def _guess_gap(self, frame: Gathered, lines: Records, pixels: int) -> int:
        """Filler has one value in every line. It is sought from the middle out, on this exposure's side."""
        chosen = (lines["kind"] == Kind.PICTURE) & (lines["length"] == 2 * pixels)
        chosen &= np.cumsum(chosen) <= _ROWS_STUDIED
        count = int(np.count_nonzero(chosen))
        rows = unpack(frame.parts[0].formats[0], list(frame.rows(chosen, np.arange(count))), count, pixels)
        side = rows[:, pixels // 2 :] if frame.exposure else rows[:, : (pixels + 1) // 2][:, ::-1]
        filler = int(np.argmin((side == side[:1, :1]).all(axis=0))) if count > 1 and side.size else 0
        gap = max(2 * filler - pixels % 2, 0)
        if not self._findings.get(GAP_GUESSED):
            how = f"{gap} pixels of one value lie between them" if gap else "they were cut in the middle"
            self._findings.add(GAP_GUESSED, None, f"each line holds a long and a short row; {how}")
        self._gap = gap or None
        return gap
