"""`python_lvds`: a bit on each clock edge, the top bit first. Each sync word describes the data words beside it.

sync   TR  LS  id  IMG ... IMG  LE  id  CRC  TR
data   TR  px  px  px  ... px   px  px  crc  TR
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from pixelwire._native.lane_lines import read_lines
from pixelwire._native.python_sync import MOST_SKEW, Flag, Training, Word
from pixelwire.engine.stage import Carriage, Context, numbered_wires
from pixelwire.links.coded.framing import Flags, framed
from pixelwire.links.coded.stage import MISSING_CODE, ONLY_BLANKING, PARTIAL_WORD, UNKNOWN_CODE
from pixelwire.links.python_lvds import columns, decoder, words
from pixelwire.links.python_lvds.decoder import DECODER
from pixelwire.links.serial.coded import check_samples_per_bit, lane_summary
from pixelwire.links.serial.lane_crcs import LaneCrcFacts, LaneCrcs
from pixelwire.links.serial.lane_stage import LaneStage
from pixelwire.links.serial.words import reversed_words
from pixelwire.model.errors import UsageError
from pixelwire.model.lines import Integers, Kind, LineBatch, Records, new_lines
from pixelwire.model.text import counted
from pixelwire.phy.capture_limits import CUT_LINE
from pixelwire.phy.timeline import Ticks

FEWEST_TRAINING_WORDS = 32
_SYNC_HINT = (
    "Check the sync channel's pair and its sampling point. Only the registers' default codes are known."
)


@dataclass(frozen=True, kw_only=True)
class PythonFacts(LaneCrcFacts):
    black_lines: int
    windows: list[int]
    training_words: int


def _has(runs: Records, flag: Flag) -> Flags:
    found: Flags = runs["flags"] & int(flag) > 0
    return found


class PythonStage(LaneStage):
    decoder_id = DECODER.id
    checked = True

    def __init__(self, context: Context) -> None:
        options, data = context.options[DECODER.id], numbered_wires(context.wires, "d")
        self._count, order = len(data), options["columns"] or columns.EVEN_FIRST
        if self._count not in columns.CHANNEL_COUNTS:
            counts = ", ".join(map(str, columns.CHANNEL_COUNTS))
            raise UsageError(
                f"python_lvds: the number of data channels is one of {counts}, not {self._count}"
            )
        if order not in columns.orders_for(self._count):
            raise UsageError(f"python_lvds: the order {order} is known for at most 4 data channels")
        bits = options["bits"] or decoder.DEPTHS[0]
        self._sources = columns.sources_of(self._count, order)
        self._rule = words.crc_rule(bits, options["crcseed"] == "ones")
        self._crcs = LaneCrcs(context.findings, decoder.CRC, self._count, "channel", (bits + 3) // 4)
        self._codes = self._black_lines = self._image_lines = self._training_words = 0
        self._windows: set[int] = set()
        super().__init__(context, [context.wires["sync"], *data], bits, options["bitorder"])
        kernel, samples = columns.kernel_words(self._count), bits / self.lanes.word_bits
        self.carriage = Carriage(2 * self._count * kernel, kernel * samples, trail=samples)

    def _restart(self) -> None:
        self._follower, self._aligner = words.follower(self.bits), words.aligner(self.bits)
        self._after_black = False

    def _decode(self, final: bool) -> list[LineBatch]:
        # A line is given out only when a late data channel's CRC, and the training words after it, have come.
        stop = self.available if final else self.available - MOST_SKEW - 3 * self.bits
        runs = words.as_runs(self._follower.feed(self.lanes.streams[0], self.lanes.base, stop, final))
        runs = self._lines_among(runs)
        batches = [self._build(runs)] if len(runs) else []
        self._training_words += self._follower.training_words * final
        self.lanes.release(self._follower.needed_from)
        return batches

    def _lines_among(self, runs: Records) -> Records:
        """Reports the unknown words. A run of nothing else, between training words, is no line."""
        if (unknown := runs[runs["unknown"] > 0]).size:
            detail = f"0x{unknown['unknown_word'][0]:X} on the sync channel"
            ticks = self.lanes.ticks(unknown["unknown_at"])
            self.context.findings.add(UNKNOWN_CODE._replace(hint=_SYNC_HINT), ticks, detail)
        codes = (runs["opening"] > 0).astype(np.int64) + (runs["closing"] > 0)
        self._codes += int(codes.sum())
        is_line = (codes > 0) | (runs["images"] + runs["blacks"] > 1)
        return runs if is_line.all() else runs[is_line]

    def _build(self, runs: Records) -> LineBatch:
        base, bits, data = self.lanes.base, self.bits, self.lanes.streams[1:]
        has_crc, first, last = _has(runs, Flag.HAS_CRC), runs["start"], runs["end"]
        stops = last + bits * has_crc
        start_ticks, end_ticks = self._spans(first, stops)
        skews, training = self._aligner.align(data, self.lanes.length, first - base, stops - base)
        starts = first[:, None] + skews
        outside = (starts < 0) | (stops[:, None] + skews > self.available)
        cut = _has(runs, Flag.CUT) | (outside.any(axis=1) if outside.any() else False)
        self.context.findings.add(CUT_LINE, start_ticks[cut])
        # Where the word boundary was lost before a line's start, nothing says where its pixels begin.
        placed = ~cut & ~(_has(runs, Flag.SLIPPED) & (runs["opening"] == 0))
        counts = (last - first) // bits * placed
        bad = self._code_faults(runs, ~cut, start_ticks) | self._misfits(runs, placed, start_ticks)
        checked = placed & has_crc
        bad[checked] |= self._check(runs[checked], starts[checked], training[checked], start_ticks[checked])

        counts -= counts % columns.kernel_words(self._count)
        pixels, offsets = read_lines(data, starts - base, counts, bits, True, self._sources)
        lines = new_lines(len(runs), start=start_ticks, end=end_ticks, offset=2 * offsets, bad=bad)
        black = (runs["blacks"] > runs["images"]) | (runs["opening"] == Word.BLACK_START)
        lines["length"], lines["type"] = 2 * self._count * counts, decoder.BLACK_LINE * black
        lines["kind"] = np.where(black, Kind.SIDE, np.where(counts > 0, Kind.PICTURE, Kind.LOST))
        self._black_lines += int(np.count_nonzero(black & ~cut))
        self._image_lines += int(np.count_nonzero(~black))
        self._windows.update(np.flatnonzero(np.bincount(runs["window"][~black & ~cut] + 1)[1:]).tolist())
        self._list_side_lines("black", lines, black & ~cut, "Black line, {} pixels")
        self._list_codes(runs)
        return self._batch(self._marked(lines, runs, black, ~cut), pixels)

    def _marked(self, lines: Records, runs: Records, black: Flags, wanted: Flags) -> Records:
        """Black lines come before FS but belong to its frame, so the frame starts with the first of them."""
        follows_black = np.append(self._after_black, black[:-1])
        self._after_black = bool(black[-1])
        firsts = np.flatnonzero((black | _has(runs, Flag.FIRST)) & ~follows_black)
        lasts = np.flatnonzero(_has(runs, Flag.LAST) & ~black & wanted)
        return framed(lines, wanted, firsts, lasts + 1, lines["end"][lasts])

    def _code_faults(self, runs: Records, whole: Flags, ticks: Ticks) -> Flags:
        findings = self.context.findings
        lacks = {
            "start": runs["opening"] == 0,
            "end": runs["closing"] == 0,
            "CRC": _has(runs, Flag.NO_CRC_CODE),
        }
        missing: Flags = whole & (lacks["start"] | lacks["end"] | lacks["CRC"])
        if missing.any():
            which = next(name for name, own in lacks.items() if own[missing][0])
            findings.add(MISSING_CODE._replace(hint=_SYNC_HINT), ticks[missing], f"no {which} code")
        if (mixed := whole & (runs["images"] > 0) & (runs["blacks"] > 0)).any():
            detail = "IMG and BL, which differ by one bit, in one line"
            findings.add(UNKNOWN_CODE._replace(hint=_SYNC_HINT), ticks[mixed], detail)
        return missing | mixed | (runs["unknown"] > 0)

    def _misfits(self, runs: Records, placed: Flags, ticks: Ticks) -> Flags:
        lengths, kernel = runs["end"] - runs["start"], columns.kernel_words(self._count) * self.bits
        misfit: Flags = placed & _has(runs, Flag.HAS_CRC) & (lengths % kernel != 0)
        if misfit.any():
            detail = f"{lengths[misfit][0]} bits on each channel, where a kernel has {kernel}"
            self.context.findings.add(PARTIAL_WORD, ticks[misfit], detail)
        return misfit

    def _check(self, runs: Records, starts: Integers, training: NDArray[np.uint8], ticks: Ticks) -> Flags:
        """A channel that is stuck low would pass, since the CRC of zeros is zero."""
        data, lengths = self.lanes.streams[1:], runs["end"] - runs["start"]
        computed = self._rule.of(data, starts - self.lanes.base, lengths)
        received = self._words_at(data, starts + lengths[:, None], 1)[:, 0]
        wrong = (received != computed) | (training == Training.STILL) & (received == 0)
        if wrong.any() or self._wants("crc"):
            received, computed = reversed_words(received, self.bits), reversed_words(computed, self.bits)
        if (unaligned := wrong & (training != Training.TRAINED)).any():
            detail = f"channel {np.argwhere(unaligned)[0, 1]} has no training word around it"
            self.context.findings.add(decoder.NO_TRAINING, ticks[unaligned.any(axis=1)], detail)
        if self._wants("crc"):
            texts = self._crcs.texts("CRC", received, wrong)
            self._annotate("crc", runs["end"], runs["end"] + self.bits, texts)
        return self._crcs.count(ticks, received, computed, wrong)

    def _list_codes(self, runs: Records) -> None:
        if self._wants("sync"):
            size, found = 2 * self.bits, []  # a code and its window's number
            for start, end, opening, closing, window in runs[
                ["start", "end", "opening", "closing", "window"]
            ].tolist():
                which = f" window {window}" * (window >= 0)
                codes = ((start, opening), (end - size, closing))
                found += [(place, words.NAMES[code] + which) for place, code in codes if code]
            places = np.array([place for place, _ in found], np.int64)
            self._annotate("sync", places, places + size, [text for _, text in found])

    def conclude(self) -> PythonFacts:
        findings, has_lines = self.context.findings, self._image_lines or self._black_lines or self._codes
        if self._black_lines and not self._image_lines:
            doubt = "a short capture may end before the frame starts"
            findings.add(
                ONLY_BLANKING, None, f"there are only {counted(self._black_lines, 'black line')}; {doubt}"
            )
        if self._training_words >= FEWEST_TRAINING_WORDS and not (has_lines or findings.get(UNKNOWN_CODE)):
            detail = f"the sync channel sends {self._training_words} training words, and no line"
            findings.add(decoder.ONLY_TRAINING, None, detail)
        if len(self._windows) > 1:
            findings.add(
                decoder.WINDOWS,
                None,
                f"the lines belong to windows {', '.join(map(str, sorted(self._windows)))}",
            )
        self._crcs.conclude()
        check_samples_per_bit(self.context, self.lanes)
        title = f"PYTHON LVDS, {counted(self._count, 'data channel')}"
        return PythonFacts(
            link=DECODER.id,
            summary=lane_summary(title, self.lanes, self.bits),
            lanes=self._count,
            bit_rate=self.lanes.bit_rate,
            sync_codes=self._codes,
            crc_passed=self._crcs.lines_passed,
            lane_crcs_passed=self._crcs.passed,
            lane_crcs_failed=self._crcs.failed,
            black_lines=self._black_lines,
            windows=sorted(self._windows),
            training_words=self._training_words,
        )
