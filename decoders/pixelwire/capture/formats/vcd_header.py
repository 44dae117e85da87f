"""The declarations of a VCD file (IEEE 1364-2005, 18.2.3), and what its writer meant by a tick."""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import islice

from pixelwire.capture.formats.text_file import TextFile, TextStream, decode_name, quoted
from pixelwire.capture.model import MOST_CHANNELS, Channel, Timebase, digital_channel
from pixelwire.model.errors import UsageError
from pixelwire.model.text import parse_rate

LONGEST_TOKEN = 1 << 20
_LONGEST_NAME = 1024  # with its scopes
_READ_BYTES = 1 << 16
_WORDS_KEPT = 64  # of one declaration or comment
_REAL_TYPES = (b"real", b"realtime", b"shortreal", b"real_parameter")
_UNITS = {"s": 0, "ms": 3, "us": 6, "ns": 9, "ps": 12, "fs": 15, "as": 18}


@dataclass
class Header:
    variables: dict[tuple[Channel, bytes], None] = field(default_factory=dict)
    """Each channel with its identifier code, in order. Several can share a code."""
    codes: set[bytes] = field(default_factory=set)
    """Every identifier code, with those of strings, which are not channels."""
    tick_rate: float | None = None
    sample_rate: float | None = None
    body_offset: int = 0
    date: str = ""

    def index_of(self, leaf: str) -> int | None:
        names = (channel.name.rpartition(".")[2] for channel, _ in self.variables)
        return next((index for index, name in enumerate(names) if name == leaf), None)

    @property
    def window_marker(self) -> int | None:
        """The channel that Vivado's ILA adds to tell its windows apart."""
        return None if self.index_of("_TRIGGER") is None else self.index_of("_WINDOW")

    def timebase(self, decimals: int) -> Timebase:
        scale = 10**decimals
        if self.window_marker is not None:  # says 1 ps, and counts samples
            return Timebase(None, scale)
        if (self.date, self.tick_rate) == ("today", 1e9):  # Efinity's debugger says 1 ns, and counts samples
            return Timebase(None, scale)
        rate = self.tick_rate and self.tick_rate * scale
        if self.index_of("scope_clk") is not None and self.index_of("scope_trig") is not None:
            # LiteScope makes up a clock, so a sample is two ticks. It writes 1 ps when it knows no rate.
            return Timebase(None if self.tick_rate == 1e12 else rate, 2 * scale)
        return Timebase(rate, rate / self.sample_rate if rate and self.sample_rate else None)


def read_header(file: TextFile) -> Header:
    with file.open() as stream:
        return _Parser(file, stream).parse()


class _Parser:
    def __init__(self, file: TextFile, stream: TextStream) -> None:
        self._file = file
        self._tokens = self._split(stream)
        self._offset = 0  # the end of the latest token
        self._scopes: list[str] = []  # each with the path to it and a final dot
        self._header = Header()

    def _split(self, stream: TextStream) -> Iterator[bytes]:
        rest, base = b"", 0
        while True:
            block = stream.read(_READ_BYTES)
            text, rest = rest + block, b""
            for match in re.finditer(rb"\S+", text):
                if block and match.end() == len(text):
                    rest = match[0]
                else:
                    self._offset = base + match.end()
                    yield match[0]
            base += len(text) - len(rest)
            if len(rest) > LONGEST_TOKEN:
                raise self._file.error(f"a word is longer than the limit of {LONGEST_TOKEN} bytes", base)
            if not block:
                return

    def parse(self) -> Header:
        for keyword in self._tokens:
            if keyword == b"META":  # sigrok-cli puts 'META samplerate: 1000' before the file
                self._read_rate(b"".join(list(islice(self._tokens, 2))[1:]))
                continue
            if not self._header.codes and (keyword == b"$dumpon" or re.fullmatch(rb"#\d+", keyword)):
                continue  # Efinity's debugger may put '#0 $dumpon' before the file
            if not keyword.startswith(b"$"):
                raise self._fault(f"expected a VCD declaration such as $var, found {quoted(keyword)}")
            words = [] if keyword == b"$end" else self._words(keyword)
            if keyword == b"$enddefinitions":
                self._header.body_offset = self._offset
                return self._header
            self._declare(keyword, words)
        raise self._fault("the file ends before $enddefinitions, so it holds no values")

    def _fault(self, message: str) -> Exception:
        return self._file.error(message, self._offset)

    def _words(self, keyword: bytes) -> list[bytes]:
        words: list[bytes] = []
        for token in self._tokens:
            # An identifier code may be any text, even '$end'.
            if token == b"$end" and (keyword, len(words)) != (b"$var", 2):
                return words
            if len(words) < _WORDS_KEPT:
                words.append(token[: _LONGEST_NAME + 1])
        raise self._fault(f"the file ends inside {quoted(keyword)}, so it holds no values")

    def _declare(self, keyword: bytes, words: list[bytes]) -> None:
        if keyword == b"$var":
            self._add_variable(words)
        elif keyword == b"$scope":  # LiteScope leaves out the type
            self._scopes.append(self._full_name(words[1:] or words) + ".")
        elif keyword in (b"$upscope", b"$unscope"):
            del self._scopes[-1:]
        elif keyword == b"$date":
            self._header.date = decode_name(b" ".join(words))
        elif keyword == b"$timescale":
            self._read_timescale(decode_name(b"".join(words)))
        elif keyword == b"$comment" and (said := re.match(rb"Acquisition with .* at (.+)", b" ".join(words))):
            self._read_rate(said[1])

    def _full_name(self, words: list[bytes]) -> str:
        name = "".join(self._scopes[-1:]) + decode_name(b" ".join(words)).replace(" [", "[").lstrip("\\")
        if len(name) > _LONGEST_NAME:
            raise self._fault(f"the name {quoted(name)} is longer than the limit of {_LONGEST_NAME}")
        return name

    def _add_variable(self, words: list[bytes]) -> None:
        if len(words) < 4 or not words[1].isdigit():
            raise self._fault(f"$var needs a type, a width, a code and a name: {quoted(b' '.join(words))}")
        kind, width, code, name = words[0], int(words[1]), words[2], self._full_name(words[3:])
        header = self._header
        header.codes.add(code)
        if kind in _REAL_TYPES:
            header.variables[Channel(name, "analog"), code] = None
        elif width and kind != b"string":
            header.variables[digital_channel(name, width), code] = None
        if max(len(header.variables), len(header.codes)) > MOST_CHANNELS:
            raise self._fault(f"more than {MOST_CHANNELS} signals; dump only the camera's part of the design")

    def _read_timescale(self, text: str) -> None:
        match = re.fullmatch(r"(\d{1,24}(?:\.\d*)?)([munpfa]?s)(?:ec)?", text.lower(), re.ASCII)
        if not match or float(match[1]) < 1e-9:
            raise self._fault(f"the time scale {quoted(text)} is not a number and a unit, such as 1 ns")
        self._header.tick_rate = 10 ** _UNITS[match[2]] / float(match[1])

    def _read_rate(self, text: bytes) -> None:
        with suppress(UsageError):  # only a comment
            self._header.sample_rate = parse_rate(decode_name(text))
