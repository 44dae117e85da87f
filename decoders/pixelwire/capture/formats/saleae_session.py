"""Saleae Logic 2 sessions (.sal): a ZIP of JSON settings and run lengths for each digital channel.

The maker does not document the layout, so whatever does not add up is an error and never a guess.
"""

import json
import struct
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from pixelwire._native.saleae_runs import decode_runs
from pixelwire.capture.formats.archive import Archive, MemberStream, open_member
from pixelwire.capture.formats.fields import FASTEST_RATE, SLOWEST_RATE
from pixelwire.capture.formats.settings import numbered
from pixelwire.capture.formats.source import Source
from pixelwire.capture.formats.toggles import TOGGLES_A_CHUNK, Toggles, toggle_chunks
from pixelwire.capture.joined import Joined
from pixelwire.capture.model import Capture, Channel, Chunk, Timebase
from pixelwire.model.errors import CaptureError
from pixelwire.model.findings import Code
from pixelwire.model.options import Option
from pixelwire.model.text import counted

OPTIONS: tuple[Option, ...] = ()

ANALOG_SKIPPED = Code(
    "capture.analog_skipped",
    "note",
    "",
    "To decode the analog channels, use File > Export Raw Data in Logic 2.",
    meaning="The Saleae session holds analog channels, which pixelwire cannot read from a .sal file. Only "
    "the digital channels were read.",
)

_SETTINGS = "meta.json"
_MOST_CHANNELS = 64
_MEMBER_TYPE = 100
_LAST_SAMPLE = 1 << 61
_MOST_HELD_BYTES = 16 << 20
_INDEX_ENTRY = struct.Struct("<QQI")


class _EndedError(Exception):
    """The member has no more bytes."""


class _Header(NamedTuple):
    version: int
    rate: float
    first_valid: int
    block_count: int


class _Member:
    """A digital member, read from its start."""

    def __init__(self, source: Source, name: str, stream: MemberStream) -> None:
        self._source, self._name, self._stream = source, name, stream

    def error(self, reason: str) -> CaptureError:
        return self._source.error(f"member {self._name!r}, near its byte {self._stream.position}: {reason}")

    def _unpack(self, layout: str) -> tuple[Any, ...]:
        data = self._stream.read(struct.calcsize(layout))
        if len(data) < struct.calcsize(layout):
            raise _EndedError
        return struct.unpack(layout, data)

    def header(self) -> _Header:
        signature, version, kind, rate = self._unpack("<8siixd16x")
        if signature != b"<SALEAE>" or kind != _MEMBER_TYPE or version not in (1, 2):
            raise self.error(f"version {version}, type {kind} is not known; export the raw data from Logic 2")
        if not SLOWEST_RATE <= rate <= FASTEST_RATE:
            raise self.error(f"the sample rate cannot be {rate:g}")
        # A trimmed capture has bounds, each behind a flag.
        first_valid, _ = (self._unpack("<q")[0] if self._unpack("?")[0] else 0 for _ in range(2))
        return _Header(version, rate, first_valid, *self._unpack("<Q"))

    def stretches(self) -> Iterator[Toggles]:
        header, reached = self.header(), 0
        for number in range(header.block_count):
            if header.version == 1:
                start, end, size = self._unpack("<QQ24xQ")
                level, pieces = self._indexed_runs(size)
            else:
                start, end, level, size = self._unpack("<QQHQ")
                pieces = self._pieces(size)
            if not reached <= start <= end <= _LAST_SAMPLE or level > 1:
                raise self.error(f"a block cannot run from sample {start} to {end} at level {level}")
            after_gap = number > 0 and start > reached
            for stretch in self._decoded(pieces, start, end, level):
                if stretch.end > header.first_valid:
                    yield _from(header.first_valid, stretch._replace(after_gap=after_gap))
                    after_gap = False
            reached = end

    def _pieces(self, size: int) -> Iterator[bytes]:
        while size:
            if not (piece := self._stream.read(min(size, TOGGLES_A_CHUNK))):
                raise _EndedError
            size -= len(piece)
            yield piece

    def _indexed_runs(self, size: int) -> tuple[int, Iterator[bytes]]:
        """In version 1 the first level comes after the runs, in their index, so they must be held."""
        if size > _MOST_HELD_BYTES:
            raise self.error(f"a block claims {size} bytes; the limit is {_MOST_HELD_BYTES}")
        pieces = list(self._pieces(size))
        (entries,) = self._unpack("<Q")
        if not 0 < entries <= _MOST_HELD_BYTES // _INDEX_ENTRY.size:
            raise self.error(f"a block cannot have {entries} index entries")
        index = b"".join(self._pieces(entries * _INDEX_ENTRY.size))
        return _INDEX_ENTRY.unpack_from(index)[2], iter(pieces)

    def _decoded(self, pieces: Iterator[bytes], start: int, end: int, level: int) -> Iterator[Toggles]:
        unused = b""
        for piece in pieces:
            data = unused + piece
            ticks = np.empty(len(data), np.int64)
            count, used, start = decode_runs(data, start, end, ticks)
            if start < 0:
                break
            if count:
                yield Toggles(ticks[:count], level, start, False, self._stream.progress)
            unused, level = data[used:], level ^ count & 1
        if start != end or unused:
            raise self.error("the runs do not add up to the length of their block")


def _from(first: int, stretch: Toggles) -> Toggles:
    """Without what comes before sample `first`."""
    if stretch.ticks[0] >= first:
        return stretch
    skipped = int(np.searchsorted(stretch.ticks, first, "right")) - 1
    return stretch._replace(
        ticks=np.maximum(stretch.ticks[skipped:], first), level=stretch.level ^ skipped & 1
    )


class _DigitalChannel(Capture):
    def __init__(self, source: Source, member: str, name: str, origin: float) -> None:
        self._source, self._member = source, member
        with open_member(source, member) as stream:
            rate = _Member(source, member, stream).header().rate
        super().__init__(source.name, "sal", [Channel(name)], Timebase(rate, 1, origin))

    def chunks(self, wanted: Sequence[int]) -> Iterator[Chunk]:
        return toggle_chunks(self._stretches())

    def _stretches(self) -> Iterator[Toggles]:
        with open_member(self._source, self._member) as stream:
            member = _Member(self._source, self._member, stream)
            try:
                yield from member.stretches()
            except _EndedError:
                if not stream.cut:
                    raise member.error("it ends before the blocks that it claims") from None


def _at(value: Any, *keys: str) -> Any:
    """A value deep in the JSON, or None."""
    for key in keys:
        value = value.get(key) if isinstance(value, dict) else None
    return value


def _entries(value: Any, kind: str) -> Iterator[tuple[int, Any]]:
    """The channel number of each entry of this kind in a list, as early and later versions write it."""
    for entry in value if isinstance(value, list) else ():
        channel = _at(entry, "channel") or entry
        number = _at(channel, "deviceChannel")
        number = _at(channel, "index") if number is None else number
        if _at(channel, "type") == kind and isinstance(number, int):
            yield number, entry


def _settings(archive: Archive) -> Any:
    """The settings come last, so they are the first thing that a cut file loses. It can do without."""
    if archive.cut and not archive.is_whole(_SETTINGS):
        return None
    try:
        return json.loads(archive.read(_SETTINGS))
    except (ValueError, RecursionError) as error:
        raise archive.source.error(f"member {_SETTINGS!r} is not JSON: {error}") from error


def _origin(settings: Any) -> float:
    trigger = _at(settings, "data", "digitalTriggerTime")
    from_trigger = _at(settings, "data", "timeManager", "t0", "type") == "trigger"
    return -trigger if from_trigger and isinstance(trigger, float) and 0 < trigger < 1e9 else 0.0


def open_capture(source: Source, options: Mapping[str, Any]) -> Capture:
    archive = Archive(source)
    settings = _settings(archive)
    listed = sorted(_entries(_at(settings, "binData"), "Digital"), key=lambda entry: entry[0])
    members = {number: str(_at(entry, "file")).removeprefix("./") for number, entry in listed}
    members = members or numbered(archive.members, "digital-", ".bin")
    if len(members) > _MOST_CHANNELS:
        raise source.error(f"{len(members)} channels; the limit is {_MOST_CHANNELS}")
    rows = dict(_entries(_at(settings, "data", "rowsSettings"), "Digital"))
    parts = []
    for number, member in members.items():
        if archive.cut and member not in archive.members:
            continue
        name = str(_at(rows.get(number), "name") or f"Channel {number}")
        try:
            part = _DigitalChannel(source, member, name, _origin(settings))
            if archive.is_whole(member) or next(part.chunks([0]), None):
                parts.append(part)
        except _EndedError:
            if archive.is_whole(member):
                raise source.error(f"member {member!r} ends inside its header") from None
    if not parts:
        if archive.cut:
            raise archive.missing(_SETTINGS)
        raise source.error("the session has no digital channel; export its analog ones as raw data")
    capture = Joined(source.name, parts)
    archive.remark_if_cut(capture)
    if analog := len(list(_entries(_at(settings, "binData"), "Analog"))):
        capture.remark(ANALOG_SKIPPED, f"{source.name}: {counted(analog, 'analog channel')} left out")
    return capture
