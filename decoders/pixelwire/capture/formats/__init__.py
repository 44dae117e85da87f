"""The table of file formats, and opening a file by its content.

A reader is a module with `OPTIONS` and `open_capture(source, options)`. It is imported only when a file
needs it, which keeps start-up short; so the signatures live here and not in the readers.
"""

import os
import re
import sys
from collections.abc import Callable, Sequence
from importlib import import_module
from typing import Any, NamedTuple

from pixelwire.capture.formats.instruments import instrument_of
from pixelwire.capture.formats.source import Source
from pixelwire.capture.formats.unread import refuse_unread
from pixelwire.capture.model import FILE_CUT, Capture
from pixelwire.model.errors import CaptureError, UsageError, choices_text
from pixelwire.model.options import Option, read_options
from pixelwire.model.text import parse_rate

SAMPLE_RATE = Option("samplerate", "samples per second; overrides the rate in the file", convert=parse_rate)
_SESSIONS = ("srzip", "ila", "sal", "dsl", "npy")  # the formats that are ZIP archives


class UnknownFormatError(CaptureError):
    pass


class Format(NamedTuple):
    id: str
    module: str
    title: str
    matches: Callable[[Source], bool]

    def reader(self) -> Any:
        return import_module(f"pixelwire.capture.formats.{self.module}")

    def options(self) -> tuple[Option, ...]:
        return (*self.reader().OPTIONS, SAMPLE_RATE)


def _starts(*signatures: bytes) -> Callable[[Source], bool]:
    return lambda source: source.head.startswith(signatures)


_is_zip = _starts(b"PK\x03\x04")


def _members(source: Source) -> frozenset[str]:
    """The names in a ZIP archive; empty for any other file."""
    if not _is_zip(source):
        return frozenset()
    from pixelwire.capture.formats.archive import Archive

    return frozenset(Archive(source).members)


def _holds(*members: str) -> Callable[[Source], bool]:
    return lambda source: _members(source).issuperset(members)


def _holds_one(*members: str) -> Callable[[Source], bool]:
    """Any of them will do, so that an archive that is cut short still reaches its reader."""
    return lambda source: not _members(source).isdisjoint(members)


def _text(pattern: str) -> Callable[[Source], bool]:
    return lambda source: re.match(pattern, source.text_head, re.DOTALL) is not None


def _is_saleae_session(source: Source) -> bool:
    return any(name == "meta.json" or name.startswith("digital-") for name in _members(source))


def _is_fst(source: Source) -> bool:
    # A wrapped file has no signature but its block type, so its length must fit too.
    length = int.from_bytes(source.head[1:9], "big")
    return length == source.size - 1 if source.head[0] == 0xFE else (source.head[0], length) == (0, 329)


def _is_numpy(source: Source) -> bool:
    members = _members(source)
    return source.head.startswith(b"\x93NUMPY") or (
        bool(members) and all(name.endswith(".npy") for name in members)
    )


def _is_siglent(source: Source) -> bool:
    if not re.match(rb"[\0\1\4]\0\0\0", source.head):
        return False
    from pixelwire.capture.formats.siglent import fits

    return fits(source)


def _is_rohde_schwarz(source: Source) -> bool:
    is_header = source.text_head.lstrip().startswith("<") and "<Prop " in source.text_head
    return is_header or source.path.name.lower().endswith((".wfm.bin", ".wfm.csv"))


# The first match wins, so the formats with the weakest signatures come last.
FORMATS = (
    Format("srzip", "sigrok", "sigrok session (.sr)", _holds_one("metadata", "logic-1", "logic-1-1")),
    Format("ila", "vivado_archive", "Vivado ILA archive (.ila)", _holds("waveform.csv")),
    Format("sal", "saleae_session", "Saleae Logic 2 session (.sal)", _is_saleae_session),
    Format("dsl", "dsview", "DSView session (.dsl)", _holds("header")),
    Format("saleae", "saleae_binary", "Saleae Logic 2 binary export (.bin)", _starts(b"<SALEAE>")),
    Format("fst", "fst", "Fast Signal Trace (.fst)", _is_fst),
    Format("wfm", "tektronix_wfm", "Tektronix waveform (.wfm)", lambda source: source.head[2:7] == b":WFM#"),
    Format("isf", "tektronix_isf", "Tektronix internal format (.isf)", _starts(b":WFMP", b":WFMO")),
    Format("keysight", "keysight", "Keysight or Rigol waveform (.bin)", _starts(b"AG1", b"AG0", b"RG0")),
    Format("trc", "lecroy", "LeCroy trace (.trc)", lambda source: b"WAVEDESC" in source.head[:64]),
    Format("rs", "rohde_schwarz", "Rohde & Schwarz waveform (.bin with .Wfm.bin)", _is_rohde_schwarz),
    Format("npy", "numpy_files", "NumPy arrays (.npy, .npz)", _is_numpy),
    Format("siglent", "siglent", "Siglent waveform (.bin)", _is_siglent),
    Format("reveal", "reveal", "Lattice Reveal trace (.trc)", _text(r"\s*Device=\d+\s+LA=")),
    Format("stp", "signaltap_session", "SignalTap session (.stp)", _text(r"\s*(<\?xml[^>]*>\s*)?<session")),
    Format("vcd", "vcd", "Value Change Dump (.vcd, .vcd.gz)", _text(r"\s*(META [^\n]*\s*|#\d+\s+)?\$[a-z]")),
    Format(
        "readmemh",
        "readmemh",
        "$readmemh words (.hex)",
        _text(r"(?:\s|//[^\n]*|/\*.*?(?:\*/|\Z)|[\dA-Fa-fXxZz_@])++\Z"),
    ),
    Format(
        "csv",
        "table",
        "CSV of an analyser, a debug core or an oscilloscope",
        # A line with a delimiter, a header too long for its end to be seen, or one column of numbers.
        _text(r"[^,;\t|]*[,;\t|].*[\r\n]|(?:[^,;\t]*+[,;\t]){64}|.*[\r\n][-+\"]?\d[-+.\dEe\"]*[\r\n]"),
    ),
    Format("binary", "binary", "raw samples, packet bytes or a frame buffer", lambda source: False),
)


def find_format(name: str) -> Format:
    for entry in FORMATS:
        if entry.id == name.lower():
            return entry
    raise UsageError(f"no input format {name!r}; choose from {choices_text(name, (f.id for f in FORMATS))}")


def split_input(text: str) -> list[str]:
    """At each colon that a name follows. Any other is part of a value, as in names=C:\\probe.rvl."""
    head, equals, rest = text.partition("=")
    *before, first = head.split(":")
    return [*before, *re.split(r":(?=\s*(?:[A-Za-z_][\w-]*\s*)?(?:[=:]|$))", first + equals + rest)]


def parse_input(text: str | None) -> tuple[Format | None, dict[str, str]]:
    """Split 'binary:numchannels=16'. Options alone, as in 'samplerate=100M', leave the format open."""
    parts = [part for part in split_input(text or "") if part]
    entry = find_format(parts.pop(0)) if parts and "=" not in parts[0] else None
    for part in parts:
        if "=" not in part:
            raise UsageError(f"{part!r} in the input format {text!r} needs a value, as in {part}=VALUE")
    return entry, dict(part.split("=", 1) for part in parts)


def open_files(paths: Sequence[str | os.PathLike[str]], input: str | None = None) -> Capture:
    """Open one file, '-' for standard input, or several files as one capture."""
    if not paths:
        raise UsageError("no capture file was given")
    captures = [_open_file(path, input) for path in paths]
    if len(captures) == 1:
        return captures[0]
    from pixelwire.capture.joined import join

    return join(captures)


def _open_file(path: str | os.PathLike[str], input: str | None) -> Capture:
    entry, given = parse_input(input)
    if path == "-":
        if entry and entry.id != "binary":
            raise UsageError(f"standard input can only be raw binary; save the {entry.id} data to a file")
        entry = find_format("binary")
        options = read_options("input format binary", entry.options(), given)
        capture: Capture = entry.reader().open_pipe(sys.stdin.buffer, options)
    else:
        source = _unzipped(Source(path), entry)
        entry = entry or _recognise(source)
        options = read_options(f"input format {entry.id}", entry.options(), given)
        capture = entry.reader().open_capture(source, options)
        if source.copy_is_cut and all(code != FILE_CUT for code, _ in capture.remarks):
            capture.remark(FILE_CUT, f"{source.name}: the compressed data is truncated")
    capture.traits = capture.traits._replace(instrument=instrument_of(capture))
    if options["samplerate"]:
        capture.timebase = capture.timebase.with_sample_rate(options["samplerate"])
    return capture


def _unzipped(source: Source, entry: Format | None) -> Source:
    """The one capture in a ZIP archive, unless the archive is itself the capture."""
    if not _is_zip(source):
        return source
    sessions = [each for each in FORMATS if each.id in _SESSIONS and entry in (None, each)]
    if any(each.matches(source) for each in sessions):
        return source
    from pixelwire.capture.formats.archive import Archive
    from pixelwire.capture.formats.zipped import files_in, only_member

    if entry and sessions and len(files_in(Archive(source))) != 1:
        return source  # its own reader says best what it lacks
    return only_member(source)


def _recognise(source: Source) -> Format:
    refuse_unread(source)
    for entry in FORMATS:
        if entry.matches(source):
            return entry
    known = ", ".join(entry.id for entry in FORMATS)
    raise UnknownFormatError(
        f"{source.name}: the format is not one of {known}. For raw samples or packet bytes give -I binary; "
        "otherwise export the capture as VCD or CSV from the instrument's File menu"
    )


def has_signature(path: str | os.PathLike[str]) -> bool:
    """Whether the file says what it is. Almost any bytes can pass for the start of a table."""
    source = Source(path)
    try:
        return _is_zip(source) or _recognise(source).id not in ("csv", "readmemh")
    except UnknownFormatError:
        return False
