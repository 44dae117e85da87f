"""Value Change Dump files, as simulators, sigrok and FPGA debug cores write them."""

import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pixelwire._native.vcd_body import BodyReader, Stop
from pixelwire.capture.formats import text_file
from pixelwire.capture.formats.records import RecordLayout, Records, hold_until_next, split_at_gaps
from pixelwire.capture.formats.source import HEAD_BYTES, Source
from pixelwire.capture.formats.text_file import PADDING, TextFile, after_last_space, quoted
from pixelwire.capture.formats.vcd_header import LONGEST_TOKEN, read_header
from pixelwire.capture.model import FILE_CUT, Capture, Chunk, Traits, unknown_bits_of
from pixelwire.model.options import Option, whole_number

OPTIONS = (Option("decimals", "decimal places kept of fractional time stamps", convert=whole_number(0, 9)),)

_MOST_STEPS = 4

_FAULTS = {
    Stop.BAD_TOKEN: "{} is not a time stamp or a value change",
    Stop.BAD_TIME: "{} is not a time stamp of at most 63 bits",
    Stop.FRACTIONAL_TIME: "the time stamp {} has a fraction; give -I vcd:decimals=3",
    Stop.TIME_GOES_BACK: "the time stamp {} is earlier than the one before it",
    Stop.BAD_VALUE: "{} has a value that is not binary or real",
    Stop.UNKNOWN_CODE: "{} changes a signal that no $var declares",
}


class Dump(Capture):
    shows_unknown_bits = True

    def __init__(self, file: TextFile, decimals: int | None) -> None:
        self._file = file
        self._header = header = read_header(file)
        with file.open(header.body_offset) as stream:
            head = stream.read(HEAD_BYTES)
        if decimals is None:  # Migen writes times such as #3.2
            decimals = 3 if re.search(rb"[\r\n]#\d+\.\d*[1-9]", head) else 0
        self._decimals = decimals
        self._codes = [code for _, code in header.variables]
        super().__init__(
            file.name, "vcd", [channel for channel, _ in header.variables], header.timebase(decimals)
        )
        wires = [(code, channel.width) for channel, code in header.variables]
        uses, numbers = Counter(wires), {wire: number for number, wire in enumerate(wires)}
        nets = {index: numbers[wire] for index, wire in enumerate(wires) if uses[wire] > 1}
        self.traits = Traits(step=None if decimals else _step_of(head), nets=nets)

    def file_with(self, codes: Sequence[bytes]) -> TextFile:
        """The dump, with the changes of at least these signals."""
        return self._file

    def chunks(self, wanted: Sequence[int]) -> Iterator[Chunk]:
        marker = self._header.window_marker
        if marker is None:
            return hold_until_next(self._changes(wanted))
        return _split_windows(hold_until_next(self._changes([*wanted, marker])), marker)

    def _changes(self, wanted: Sequence[int]) -> Iterator[Chunk | int]:
        layout = RecordLayout(self, wanted)
        places = {index: place for index, place in layout.places.items() if index >= 0}
        targets = [
            (
                self._codes[index],
                place,
                0 if self.channels[index].kind == "analog" else self.channels[index].width,
            )
            for index, place in places.items()
        ]
        unknown = [layout.places.get(unknown_bits_of(index), -1) for index in places]
        reader = BodyReader(self._header.codes, targets, layout.words, self._decimals, unknown)
        file = self.file_with([code for code, _, _ in targets])
        gap = False
        for records, ticks, progress, resumes in self._batches(file, reader, layout):
            if len(ticks):
                yield layout.chunk(records, int(ticks[0]), int(ticks[-1]) + 1, ticks, gap, progress)
            gap = resumes or (gap and not len(ticks))
            if not resumes:  # its time is then that of $dumpon, and the gap before it was not captured
                yield reader.time
        self.instant_pulses = dict(zip(places, reader.pulses(), strict=True))
        yield reader.time + 1

    def _batches(
        self, file: TextFile, reader: BodyReader, layout: RecordLayout
    ) -> Iterator[tuple[Records, NDArray[np.int64], float | None, bool]]:
        """Records, their ticks, the progress, and whether dumping resumes after them."""

        def room(count: int) -> tuple[Records, NDArray[np.int64]]:
            return np.empty((count, layout.words), np.uint64), np.empty(count, np.int64)

        offset, rest, ended = self._header.body_offset, b"", False
        with file.open(offset) as stream:
            while not ended:
                block = stream.read(text_file.BLOCK_BYTES)
                ended = not block
                text = b"".join((rest, block or b"\n", PADDING))
                size = len(text) - len(PADDING)
                stop = after_last_space(text, size)
                why, at = Stop.FULL, 0
                while why in (Stop.FULL, Stop.RESUMED):
                    records, ticks = room(layout.chunk_rows)
                    why, at, count = reader.read(text, at, stop, records, ticks)
                    yield records[:count], ticks[:count], stream.content.progress, why == Stop.RESUMED
                rest = text[at:size]
                # In the last, unfinished word, a fault only shows where the file was cut.
                if why != Stop.MORE_TEXT and not ended:
                    words = rest[:200].split()[: 2 if rest[0] in b"bBrRsS" else 1]
                    raise file.error(_FAULTS[why].format(quoted(b" ".join(words))), offset + at)
                if len(rest) > LONGEST_TOKEN:
                    message = f"a value is longer than the limit of {LONGEST_TOKEN} bytes"
                    raise file.error(message, offset + at)
                offset += at
            if rest or reader.in_comment or stream.content.cut:
                self.remark(FILE_CUT, f"{self.name} is truncated at line {file.line_at(offset)}")
        if reader.time < 0:
            raise file.error("the file declares signals but holds no values")
        records, ticks = room(1)
        count = reader.finish(records, ticks)
        yield records[:count], ticks[:count], 1.0, False


def _step_of(head: bytes) -> int | None:
    """The step that the time stamps count in, unless most lie many steps apart, as delays in a simulation do."""
    stamps = np.array(re.findall(rb"[\r\n]#(\d{1,18})(?=\s)", head), np.int64)
    gaps = np.diff(stamps)
    if not len(gaps := gaps[gaps > 0]):
        return None
    step = int(np.gcd.reduce(gaps))
    return step if 2 * np.count_nonzero(gaps <= _MOST_STEPS * step) > len(gaps) else None


def _split_windows(chunks: Iterator[Chunk], marker: int) -> Iterator[Chunk]:
    """A window opens where the marker changes."""
    before: int | None = None
    for chunk in chunks:
        byte, bit = divmod(chunk.offsets[marker], 8)
        levels = (chunk.rows[:, byte] >> bit & 1).astype(np.int8)
        steps = np.diff(levels, prepend=levels[0] if before is None else before)
        before = int(levels[-1])
        yield from split_at_gaps(chunk, set(np.flatnonzero(steps).tolist()))


def open_capture(source: Source, options: Mapping[str, Any]) -> Capture:
    return Dump(TextFile(source.name, source.open), options["decimals"])
