"""`hispi`: a bit on each clock edge, and pixel i of a line on lane i mod N."""

from dataclasses import dataclass, field

import numpy as np

from pixelwire._native.hispi_codes import MOST_SKEW
from pixelwire._native.lane_lines import read_lines
from pixelwire.engine.stage import Carriage, Context, numbered_wires
from pixelwire.frames.sizes import LINE_LENGTH
from pixelwire.links.coded.framing import Flags, last_chosen
from pixelwire.links.coded.stage import MISSING_CODE, ONLY_BLANKING, OUT_OF_STEP, PARTIAL_WORD, UNKNOWN_CODE
from pixelwire.links.hispi import checksum, decoder, sync
from pixelwire.links.hispi.decoder import DECODER, MODE_TITLES, PACKETIZED, STREAMING_S
from pixelwire.links.hispi.framing import Framer, Pairing, Spans
from pixelwire.links.serial.coded import check_samples_per_bit, lane_summary
from pixelwire.links.serial.lane_crcs import LaneCrcFacts, LaneCrcs
from pixelwire.links.serial.lane_stage import LaneStage
from pixelwire.links.serial.words import reversed_words
from pixelwire.model.errors import UsageError
from pixelwire.model.lines import Integers, Kind, LineBatch, Records, new_lines
from pixelwire.model.text import counted
from pixelwire.phy.capture_limits import CUT_LINE
from pixelwire.phy.timeline import Ticks

_FEWEST_BLANK_LINES = 2


@dataclass(frozen=True, kw_only=True)
class HispiFacts(LaneCrcFacts):
    mode: str
    codes: dict[str, int]
    """How many of each came. A code counts once, however many lanes have it."""
    checksum_shapes: tuple[int, int, int] = field(metadata={"json": False})
    """With checksums off: of the lanes' pairs of words after an end code, how many could be one with the lowest
    bit first, how many with the top bit first, and how many there were."""


class HispiStage(LaneStage):
    decoder_id = DECODER.id

    def __init__(self, context: Context) -> None:
        options, wires = context.options[DECODER.id], numbered_wires(context.wires, "d")
        self._mode: str = options["mode"] or PACKETIZED
        self._width: int | None = options["width"]
        self._filler = int(options["filler"] == "yes")
        self._msb_first = options["bitorder"] == "msb-first"
        self.checked = options["checksum"] == "yes"
        if self._mode == STREAMING_S and len(wires) not in (1, 2, 4):
            raise UsageError(f"hispi: streaming-s deals its codes over 1, 2 or 4 lanes, not {len(wires)}")
        if self.checked and self._mode != PACKETIZED:
            raise UsageError(f"hispi: only {PACKETIZED} has a checksum, and the mode is {self._mode}")
        bits = options["bits"] or decoder.DEPTHS[0]
        self._code_bits = bits * sync.code_words(self._mode, len(wires))
        self._crcs = LaneCrcs(context.findings, decoder.CHECKSUM, len(wires), "lane", 4)
        self._seen = np.zeros(max(sync.NAMES) + 1, np.int64)
        self._lane_codes = 0
        self._shapes = np.zeros(3, np.int64)
        super().__init__(context, wires, bits, options["wordorder"])
        word, lead = self.lanes.word_bits, self._code_bits + self._filler * bits
        trail = self._code_bits * (self._mode == PACKETIZED) + checksum.WORDS * bits * self.checked
        self.carriage = Carriage(2 * len(wires), bits / word, lead / word, trail / word)

    def _restart(self) -> None:
        self._search = sync.CodeSearch(self.lanes, self.bits, self._mode)
        self._pairing = Pairing(self.lanes.count, self.bits, self._code_bits)
        self._framer = Framer(self._mode)
        self._usual_count = self._sound_count = 0

    def _decode(self, final: bool) -> list[LineBatch]:
        codes = self._usable(self._search.advance(final))
        spans = self._pairing.feed(codes, self._search.settled, self.available, final)
        batches = [self._build(spans)] if spans else []
        if final:
            batches.append(self._batch(self._framer.finish(self.available), np.empty(0, np.uint16)))
        needed = min(self._pairing.open_from or self.available, self._search.settled)
        self.lanes.release(max(needed - MOST_SKEW - 2 * self._code_bits, 0))
        return batches

    # Codes

    def _usable(self, codes: sync.Codes) -> sync.Codes:
        """Counts and reports the codes, and keeps those that frame the picture."""
        if not len(codes.words):
            return codes
        findings, known = self.context.findings, sync.is_known(codes.lane_words)
        self._lane_codes += int(np.count_nonzero(known))
        self._seen += np.bincount(codes.words, minlength=len(self._seen))
        if not known.all() and (unknown := ~known & (codes.lane_words > 0)).any():
            code, lane = np.argwhere(unknown)[0]
            findings.add(
                UNKNOWN_CODE._replace(
                    hint="If all are unknown, check the word size, and that this is HiSPi."
                ),
                self.lanes.ticks(codes.ends[unknown] - 1),
                f"0x{codes.lane_words[code, lane]:03X}, LSB first{self._on_lane(lane)}",
            )
        if self._wants("sync"):
            texts = [sync.NAMES.get(word, "Unknown code") for word in codes.words.tolist()]
            self._annotate("sync", codes.ends.min(axis=1) - self._code_bits, codes.ends.max(axis=1), texts)
        usable = (codes.words > 0) & (codes.words & sync.SECOND == 0)
        if usable.all():
            return codes
        second_starts = codes.words & (sync.SECOND | sync.END) == sync.SECOND
        findings.add(
            decoder.SECOND_EXPOSURE, self.lanes.ticks(codes.ends[second_starts, 0] - self._code_bits)
        )
        return codes.only(usable)

    def _on_lane(self, lane: int) -> str:
        return f" on lane {lane}" if self.lanes.count > 1 else ""

    # Lines

    def _build(self, spans: Spans) -> LineBatch:
        starts, ends = spans.opening.ends, spans.closing.ends
        has_start, has_end, blank = spans.has_start, spans.has_end, spans.is_blank
        room = np.asfortranarray(spans.lengths).min(axis=1) // self.bits
        expected = self._expected_counts(spans, room)
        counts = np.where(has_start & ~blank, np.minimum(expected, room), 0)
        tail = checksum.WORDS * self.bits * self.checked
        stops = np.where(has_end, ends[:, 0] + tail, starts[:, 0] + counts * self.bits)
        start_ticks, end_ticks = self._spans(starts[:, 0] - self._code_bits, stops)
        cut = self._cut(spans, expected > room, tail)
        wanted = ~cut & ~blank
        self.context.findings.add(CUT_LINE, start_ticks[cut & ~blank])
        counts *= wanted

        bad = self._code_faults(spans, wanted, start_ticks) | self._misfits(spans, wanted, start_ticks)
        if self._mode != PACKETIZED:
            bad |= self._too_short(wanted & has_start & (expected > room), room, start_ticks)
        whole = wanted & has_start & has_end
        if self.checked:
            bad[whole] |= self._check(starts[whole], ends[whole], start_ticks[whole])
            self._report_lengths(counts, whole, bad, start_ticks)
        elif self._mode == PACKETIZED:
            self._count_shapes(ends[whole])

        counts = np.maximum(counts - self._filler, 0)
        first_pixels = starts + (self._filler * self.bits - self.lanes.base)
        words, offsets = read_lines(self.lanes.streams, first_pixels, counts, self.bits, self._msb_first)
        widths = self._widths(counts, whole & ~bad, start_ticks)
        lines = new_lines(
            len(counts), start=start_ticks, end=end_ticks, offset=2 * offsets, length=2 * widths
        )
        lines["bad"], lines["kind"] = bad, np.where(counts > 0, Kind.PICTURE, Kind.LOST)
        self._set_aside(lines, wanted & (spans.opening.words & sync.EMBEDDED > 0))
        return self._batch(self._framer.mark(lines, spans, wanted), words)

    def _expected_counts(self, spans: Spans, room: Integers) -> Integers:
        """The words of each lane. In Packetized-SP a line that has lost its end code is as long as the last."""
        if self._mode != PACKETIZED:
            if not self._width:  # then the idle words are kept, and only the next code ends a line
                return np.where((spans.closing.words == 0) & spans.is_last, room + 1, room)
            return np.where(spans.has_end, room, -(-self._width // self.lanes.count) + self._filler)
        counts = last_chosen(room, spans.has_start & spans.has_end, self._usual_count)
        self._usual_count = int(counts[-1])
        return counts

    def _cut(self, spans: Spans, lacks_room: Flags, tail: int) -> Flags:
        """With skew, a code at the capture's edge is on some lanes only. That is no fault."""
        opening, closing = spans.opening, spans.closing
        cut = np.zeros(len(lacks_room), np.bool_)
        if closing.ends.max() + tail > self.available:
            cut |= spans.has_end & (closing.ends.max(axis=1) + tail > self.available)
        if spans.is_first[0]:
            is_near = opening.ends[0].min() < self._code_bits + MOST_SKEW
            cut[0] |= not opening.words[0] or (is_near and not opening.lane_words[0].all())
        if spans.is_last[-1]:
            left = self.available - int(closing.ends[-1].max())
            if spans.has_end[-1]:
                cut[-1] |= left < MOST_SKEW and not closing.lane_words[-1].all()
            elif self._mode == PACKETIZED:
                due = self._usual_count * self.bits + self._code_bits + MOST_SKEW
                cut[-1] |= not self._usual_count or left < due
            else:
                cut[-1] |= lacks_room[-1]
        return cut

    def _code_faults(self, spans: Spans, wanted: Flags, ticks: Ticks) -> Flags:
        """A lane that lacks a code, or has another, is still read from where the other lanes say."""
        bad = np.zeros(len(wanted), np.bool_)
        needs_end = wanted if self._mode == PACKETIZED else wanted & spans.has_end
        end_words = spans.closing.lane_words * spans.has_end[:, None]
        sides = (
            (spans.opening.lane_words, spans.opening.words, wanted),
            (end_words, spans.closing.words, needs_end),
        )
        if all(
            ((own == words[:, None]) & (own > 0) | ~needed[:, None]).all() for own, words, needed in sides
        ):
            return bad
        lane_words, words, needed = (np.stack(both, axis=1) for both in zip(*sides, strict=True))
        missing = needed[..., None] & (lane_words == 0)
        odd = needed[..., None] & (lane_words != words[..., None]) & ~missing
        if missing.any():
            line, side, lane = np.argwhere(missing)[0]
            where = "" if missing[line, side].all() else self._on_lane(lane)
            detail = f"no {('start', 'end')[side]} code{where}"
            self.context.findings.add(MISSING_CODE, ticks[missing.any(axis=(1, 2))], detail)
        if (differing := odd & sync.is_known(lane_words)).any():
            line, side, lane = np.argwhere(differing)[0]
            own, usual = sync.NAMES[lane_words[line, side, lane]], sync.NAMES[words[line, side]]
            detail = f"lane {lane} has {own} where another has {usual}"
            self.context.findings.add(OUT_OF_STEP, ticks[differing.any(axis=(1, 2))], detail)
        bad |= (missing | odd).any(axis=(1, 2))
        return bad

    def _misfits(self, spans: Spans, wanted: Flags, ticks: Ticks) -> Flags:
        """Codes come a whole number of words apart. Where there is no end code, that is all that shows a slip."""
        lengths = spans.lengths
        odd = (lengths % self.bits != 0) | (lengths != lengths[:, :1]) & spans.has_end[:, None]
        if not odd.any():
            return np.zeros(len(wanted), np.bool_)
        odd &= (spans.opening.lane_words > 0) & (spans.closing.lane_words > 0)
        # Some sensors start their word clock afresh for each frame.
        is_judged = spans.has_end if self._mode == PACKETIZED else spans.closing.words != sync.SOF
        misfit: Flags = wanted & is_judged & odd.any(axis=1)
        if misfit.any():
            counts = ", ".join(map(str, lengths[misfit][0]))
            detail = (
                f"{counts} bits between the codes, where each lane needs the same multiple of {self.bits}"
            )
            self.context.findings.add(PARTIAL_WORD, ticks[misfit], detail)
        return misfit

    def _too_short(self, short: Flags, room: Integers, ticks: Ticks) -> Flags:
        if short.any():
            pixels = max(int(room[short][0]) - self._filler, 0) * self.lanes.count
            detail = f"the next code comes after {pixels} pixels, and the width is {self._width}"
            self.context.findings.add(LINE_LENGTH, ticks[short], detail)
        return short

    def _report_lengths(self, counts: Integers, whole: Flags, bad: Flags, ticks: Ticks) -> None:
        """The assembler does not judge the length of a bad line, but it may be why the checksum failed."""
        sound = last_chosen(counts, whole & ~bad, self._sound_count)
        self._sound_count = int(sound[-1])
        if (other := whole & (counts != sound) & (sound > 0)).any():
            own, usual = (
                (int(values[other][0]) - self._filler) * self.lanes.count for values in (counts, sound)
            )
            self.context.findings.add(LINE_LENGTH, ticks[other], f"{own} pixels, after a line of {usual}")

    def _widths(self, counts: Integers, sound: Flags, ticks: Ticks) -> Integers:
        """A width that was given leaves out the dummy pixels of the last round of lanes."""
        widths = counts * self.lanes.count
        if not self._width:
            return widths
        fits = counts == -(-self._width // self.lanes.count)
        if (other := sound & ~fits).any():
            detail = (
                f"the codes mark lines of {widths[other][0]} pixels, not {self._width}; are all lanes probed?"
            )
            self.context.findings.add(decoder.WIDTH, ticks[other], detail)
        return np.where(fits, self._width, widths)

    def _set_aside(self, lines: Records, embedded: Flags) -> None:
        if not embedded.any():
            return
        lines["kind"][embedded], lines["type"][embedded] = Kind.SIDE, decoder.EMBEDDED_DATA
        self._list_side_lines("embedded", lines, embedded, "Embedded data, {} words")

    # Checksums

    def _check(self, starts: Integers, ends: Integers, ticks: Ticks) -> Flags:
        streams, firsts, lengths = self.lanes.streams, starts - self.lanes.base, np.maximum(ends - starts, 0)
        if (lengths == lengths[:, :1]).all():
            computed = checksum.CRC.of(streams, firsts, lengths[:, 0].copy())
        else:  # a lane has slipped, which must not be held against the others
            computed = np.hstack(
                [
                    checksum.CRC.of(
                        streams[lane : lane + 1], firsts[:, [lane]].copy(), lengths[:, lane].copy()
                    )
                    for lane in range(len(streams))
                ]
            )
        received, wrong = checksum.compare(self._words_at(streams, ends, checksum.WORDS), computed, self.bits)
        if self._wants("checksum"):
            texts = self._crcs.texts("Checksum", received, wrong)
            self._annotate("checksum", ends.max(axis=1), ends.max(axis=1) + checksum.WORDS * self.bits, texts)
        return self._crcs.count(ticks, received, computed, wrong)

    def _count_shapes(self, ends: Integers) -> None:
        """Idle words may have the shape too, but not while differing from each other."""
        ends = ends[ends.max(axis=1) + checksum.WORDS * self.bits <= self.available]
        words = self._words_at(self.lanes.streams, ends, checksum.WORDS)
        differ = words[:, 0] != words[:, 1]
        shaped = (checksum.are_shaped(own) & differ for own in (words, reversed_words(words, self.bits)))
        self._shapes += [*map(np.count_nonzero, shaped), differ.size]

    def conclude(self) -> HispiFacts:
        findings = self.context.findings
        seen = {name: int(self._seen[word]) for word, name in sync.NAMES.items() if self._seen[word]}
        if list(seen) == ["SOV"] and seen["SOV"] >= _FEWEST_BLANK_LINES:
            doubt = "a short capture may lie within one vertical blanking"
            findings.add(ONLY_BLANKING, None, f"all {seen['SOV']} lines start with SOV; {doubt}")
        self._crcs.conclude()
        if (tally := findings.get(decoder.CHECKSUM)) and self.bits != 12 and not any(self._crcs.passed):
            tally.remarks.append("The checksum's rule is confirmed on hardware only at 12 bits.")
        check_samples_per_bit(self.context, self.lanes)
        title = f"HiSPi {MODE_TITLES[self._mode]}, {counted(self.lanes.count, 'lane')}"
        summary = lane_summary(title, self.lanes, self.bits)
        lowest_first, top_first, pairs = self._shapes.tolist()
        return HispiFacts(
            link=DECODER.id,
            summary=summary + ", MSB first" * self._msb_first + ", with filler" * self._filler,
            lanes=self.lanes.count,
            bit_rate=self.lanes.bit_rate,
            sync_codes=self._lane_codes,
            crc_passed=self._crcs.lines_passed if self.checked else None,
            lane_crcs_passed=self._crcs.passed,
            lane_crcs_failed=self._crcs.failed,
            mode=self._mode,
            codes=seen,
            checksum_shapes=(lowest_first, top_first, pairs),
        )
