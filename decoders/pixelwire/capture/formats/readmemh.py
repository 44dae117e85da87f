"""Words as Verilog's $readmemh and $readmemb take them (IEEE 1364-2005, 17.2.9): a sample a word."""

import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from pixelwire._native.table_rows import Cell, RowReader
from pixelwire.capture.formats import text_file
from pixelwire.capture.formats.records import RecordLayout
from pixelwire.capture.formats.source import HEAD_BYTES, Source
from pixelwire.capture.formats.text_file import PADDING, TextFile, after_last_space, quoted
from pixelwire.capture.model import (
    FILE_ASSUMED,
    FILE_CUT,
    WIDEST_CHANNEL,
    Capture,
    Chunk,
    Timebase,
    digital_channel,
)
from pixelwire.model.options import Option, whole_number

OPTIONS = (
    Option("width", "bits per word; found from the first words", convert=whole_number(1, WIDEST_CHANNEL)),
    Option("radix", "hex for $readmemh, binary for $readmemb", choices=("hex", "binary")),
)

_LONGEST_WORD = 1 << 20
_COMMENT = re.compile(rb"//[^\r\n]*|/\*.*?(?:\*/|\Z)", re.DOTALL)
_ADDRESS = re.compile(rb"@([\da-fA-F]{1,16})\n")
_A_WORD_A_LINE = bytes.maketrans(b" \t\r\v\f", b"\n" * 5)


def _blocks(file: TextFile, size: int, digits: int = 1) -> Iterator[tuple[bytes, int, float | None, bool]]:
    """Text with a word a line and comments blanked, its offset, the progress, and whether it is cut.

    A last word with no line end and fewer than `digits` digits was cut in two.
    """
    offset, rest, ended = 0, b"", False
    with file.open() as stream:
        while not ended:
            fresh = stream.read(size)
            ended = not fresh
            text = rest + (fresh or b"\n")
            stop = after_last_space(text, len(text))
            text, opener, rest = *_blank_comments(text[:stop]), text[stop:]
            if len(rest) > _LONGEST_WORD:
                raise file.error(f"a word is longer than the limit of {_LONGEST_WORD} bytes", offset + stop)
            text = text.translate(_A_WORD_A_LINE)
            if b"_" in text:
                text = re.sub(
                    rb"\S+", lambda word: word[0].replace(b"_", b"").ljust(len(word[0]), b"\n"), text
                )
            is_short = 0 < len(text.strip()) < digits and not text.startswith(b"@")
            cut = ended and (stream.content.cut or is_short or bool(opener))
            yield b"" if cut else text, offset, stream.content.progress, cut
            offset, rest = offset + stop - len(opener), opener + rest


def _blank_comments(text: bytes) -> tuple[bytes, bytes]:
    """Offsets stay as they were. Also gives the opening of a comment that goes on past the text."""
    opener = b""

    def blank(comment: re.Match[bytes]) -> bytes:
        nonlocal opener
        if comment.end() == len(text):
            opener = comment[0][:2] + b" "
        return b"\n" * len(comment[0])

    return _COMMENT.sub(blank, text) if b"/" in text else text, opener


class _Words(Capture):
    def __init__(self, file: TextFile, stem: str, width: int | None, radix: str | None) -> None:
        self._file = file
        blocks = (set(_ADDRESS.sub(b"", text).split()) for text, *_ in _blocks(file, HEAD_BYTES))
        words = {word.removeprefix(b"0x") or word for word in next(filter(None, blocks), ())}
        if not words:
            raise file.error("the file holds no words")
        digits = max(map(len, words))
        looks_binary = digits > 2 and len(words) > 2 and not any(word.strip(b"01xXzZ") for word in words)
        self._radix = radix or ("binary" if looks_binary else "hex")
        self._digits = digits if len(set(map(len, words))) == 1 else 1
        width = width or digits * (4 if self._radix == "hex" else 1)
        channel = digital_channel(stem, width)
        super().__init__(file.name, "readmemh", [channel], Timebase())
        if looks_binary and not radix:
            self.remark(
                FILE_ASSUMED,
                f"{self.name} has only the digits 0 and 1, so it was read as binary; "
                "choose with -I readmemh:radix=binary or =hex",
            )

    def chunks(self, wanted: Sequence[int]) -> Iterator[Chunk]:
        layout, width = RecordLayout(self, [0]), self.channels[0].width
        column = (Cell.HEX if self._radix == "hex" else Cell.BINARY, 0, width)
        reader = RowReader([column], layout.words, ord(","), False, 0, (0, 0.0), False)
        tick, address, gap = 0, 0, False
        for text, offset, progress, cut in _blocks(self._file, text_file.BLOCK_BYTES, self._digits):
            if cut:
                self.remark(FILE_CUT, f"{self.name} is truncated in line {self._file.line_at(offset)}")
            for start, stop, jump in _runs(text):
                if jump is not None:
                    gap, address = gap or (jump != address and tick > 0), jump
                run = text[start:stop] + PADDING
                while (size := len(run) - len(PADDING)) > 0:
                    room = min(layout.chunk_rows, size)
                    records = np.empty((room, layout.words), np.uint64)
                    count, used, fault = reader.read(run, size, records, np.empty(room, np.int64))
                    if count:
                        yield layout.chunk(records[:count], tick, tick + count, None, gap, progress)
                        tick, address, gap = tick + count, address + count, False
                    run, start = run[used:], start + used
                    if fault >= 0:
                        raise self._file.error(
                            f"{quoted(run[: run.index(10)])} is not a {self._radix} word of {width} bits; "
                            "-I readmemh takes width= and radix=",
                            offset + start,
                        )


def _runs(text: bytes) -> Iterator[tuple[int, int, int | None]]:
    """The spans between addresses, each with the address that opens it."""
    start, address = 0, None
    for match in _ADDRESS.finditer(text) if b"@" in text else ():
        if not match.start() or text[match.start() - 1] == ord("\n"):
            yield start, match.start(), address
            start, address = match.end(), int(match[1], 16)
    yield start, len(text), address


def open_capture(source: Source, options: Mapping[str, Any]) -> Capture:
    stem = source.path.stem
    return _Words(TextFile(source.name, source.open), stem, options["width"], options["radix"])
