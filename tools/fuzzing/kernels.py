"""The compiled kernels, called with any values of the right types.

Each may refuse with `ValueError` or `IndexError`. What is looked for is a sanitizer's report or a hang.
Most arguments are right, so that a call gets past the checks which the odd one out does not concern.
"""

import random
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fuzzing.arguments import Arguments
from pixelwire import synth
from pixelwire._native import (
    beats,
    bursts,
    columns,
    comparator,
    cphy_packets,
    cphy_states,
    cphy_symbols,
    cphy_words,
    develop,
    edges,
    extremes,
    hispi_codes,
    i2c,
    lane_lines,
    line_digest,
    line_pairs,
    low_power,
    merge,
    packet_lines,
    packet_stream,
    pixels,
    recovery,
    saleae_runs,
    spi,
    sync_codes,
    table_rows,
    text_rows,
    vcd_body,
)  # fmt: skip
from pixelwire.links.cphy.shares import SHARE
from pixelwire.links.csi2.packets import PACKET
from pixelwire.links.python_lvds import words as python_words
from pixelwire.model.lines import LINE

_WORDS = (np.uint8, np.uint16, np.uint32)
_PADDING = bytes(16)


def _sample_edges(given: Arguments) -> None:
    triggers, lanes, unit = given.pick((1, 2, 3)), given.below(6), given.pick((1, 2, 3, 4, 8))
    flags = [given.one_in(4) for _ in range(triggers + lanes)]
    sampler = edges.EdgeSampler(given.pick(list(edges.Trigger)), given.number(triggers, 32), flags)
    for _ in range(2):
        count, length = given.count(), given.below(130)
        streams = given.array(np.uint8, lanes, (length + count) // 8 + edges.SLACK_BYTES)
        positions = given.numbers(len(flags), 8 * unit, np.int32).tolist()
        marks = sampler.feed(given.array(np.uint8, count, unit), positions, streams, given.number(length))
        marks.rows(given.number(-1))
        marks.rank(given.numbers(2, count))
        marks.select(given.numbers(min(marks.total, 2), marks.total))


def _marks(given: Arguments, count: int) -> edges.Marks:
    words = given.array(np.uint64, (count + 63) // 64)
    words[count // 64 :] &= np.uint64((1 << count % 64) - 1)
    return edges.Marks.every(count) if given.one_in(3) else edges.Marks(words, given.number(count))


def _take_columns(given: Arguments) -> None:
    rows = given.array(np.uint8, count := given.count(), unit := 1 + given.below(18))
    columns.read_planes(rows, given.numbers(given.below(4), 8 * unit))
    columns.rows_before(rows, _marks(given, count).plane, given.number(0))
    out = given.array(np.uint8, 2, count + (place := given.below(9)))
    columns.split_columns(rows, given.numbers(2, unit), out, given.number(place))


def _take_beats(given: Arguments) -> None:
    rows = given.array(np.uint8, count := given.count(), unit := 1 + given.below(18))
    marks, samples, width = _marks(given, count), 1 + given.below(6), 1 + given.below(16)
    beats.changes_after(rows, marks.plane, given.array(np.uint8, unit))
    first = max(8 * unit - samples * width - given.below(9), 0)
    positions = [given.number(first + width * sample, 32) for sample in range(samples)]
    out = given.array(given.pick(_WORDS[:2]), marks.total * samples)
    beats.take_samples(rows, marks.plane, positions, [given.number(width, 32)] * samples, out)


def _develop(given: Arguments) -> None:
    frame = given.array(given.pick(_WORDS), height := given.below(6), given.below(99))
    tables, order = given.array(np.uint8, 4, given.below(300)), given.pick((None, "RGGB", "GBRG", "RG"))
    span = given.number(given.below(2)), given.number(height), given.number(given.below(9), 32)
    picture = develop.develop_rows(frame, *span, tables, order)
    develop.filter_rows(picture.reshape(len(picture), -1), given.number(given.pick((1, 3)), 32))


def _recover_clock(given: Arguments) -> None:
    period = given.pick((2.0, 7.3, 1e14, np.nan))
    clock = recovery.ClockRecovery(period, [given.pick((0.0, 1.0, period)) for _ in range(given.below(34))])
    for _ in range(2):
        count, room = given.below(300), given.below(300)
        rising = np.cumsum(given.array(np.uint8, count), dtype=np.int64)
        ticks = given.array(np.int64, count) if given.one_in(4) else rising
        out = given.array(np.int64, room), given.array(np.uint32, room)
        clock.feed(ticks, given.array(np.uint32, count), given.number(1 << 20), *out)


def _take_words(given: Arguments) -> None:
    count, unit, bytes_used = given.count(), given.pick((1, 2, 3, 4)), given.pick((1, 2, 3))
    marks = _marks(given, count)
    rows, tables = given.array(np.uint8, count, unit), given.array(np.uint32, bytes_used, 256)
    plain, out = given.number(given.below(8 * unit + 1) - 1, 32), given.array(given.pick(_WORDS), marks.total)
    edges.take_words(rows, marks, given.one_in(2), given.numbers(bytes_used, unit), tables, plain, out)


def _append_words(given: Arguments) -> None:
    words, width, length = (
        given.array(given.pick(_WORDS), given.count()),
        1 + given.below(32),
        given.below(99),
    )
    stream = given.array(np.uint8, (length + width * len(words)) // 8 + edges.SLACK_BYTES)
    edges.append_words(words, given.number(width, 32), stream, given.number(length))


def _count_changes(given: Arguments) -> None:
    rows = given.array(np.uint8, given.count(), unit := given.pick((1, 2, 3, 4, 8)))
    edges.count_changes(rows, given.numbers(2, 8 * unit), given.numbers(2, 3) | 1)


def _find_bursts(given: Arguments) -> None:
    lanes, size = given.pick((1, 2, 3, 4, 8)), len(given.content)
    keys = given.array(np.uint8, lanes, 65535 + 8) if given.one_in(8) else None
    flags = not given.one_in(4), given.one_in(4), given.one_in(8)
    finder = bursts.BurstDepacketiser(given.number(lanes, 32), *flags, keys)
    gated, data = given.one_in(2), np.empty(given.size(bursts.PACKET_ROOM + given.below(256)), np.uint8)
    for turn in range(4):
        base = finder.needed_from // 8 * 8
        held = size // given.pick((1, 1, 2, 50)) // lanes
        bits = np.zeros((given.size(lanes), held + edges.SLACK_BYTES), np.uint8)
        bits[:, :held] = np.frombuffer(given.content, np.uint8)[: held * lanes].reshape(lanes, held)[:1]
        gates = given.numbers(2 * given.below(4), 8 * size).reshape(-1, 2) if gated else None
        if gates is not None and not given.one_in(4):
            gates.reshape(-1).sort()
        final, packets = turn == 3 or given.one_in(4), np.empty(given.pick((64, 1, 0)), PACKET)
        finder.feed(bits, given.number(base), given.number(8 * held), gates, final, packets, data)


def _find_packets(given: Arguments) -> None:
    finder, data = packet_stream.StreamDepacketiser(), given.array(np.uint8, len(given.content))
    packet_stream.crc16(data)
    for _ in range(3):
        piece = data[: given.below(len(data) + 1) or None].copy()
        _, used = finder.feed(piece, given.one_in(3), np.empty(given.pick((64, 3, 2, 1, 0)), PACKET))
        data = data if given.one_in(8) else data[used:]
    packet_stream.single_error_syndromes(given.below(99) - 9)


def _convert_packets(given: Arguments) -> None:
    count = given.below(20)
    tables = given.array(np.uint8, 64), given.array(np.uint16, 64), given.array(np.int64, 32, 64, 3)
    lines = given.array(LINE, count)
    packet_lines.convert(given.array(PACKET, count), *tables, lines, given.array(np.uint8, count))
    line_digest.Digest(lines[:: given.pick((1, -1, 2))], given.number(0))
    line_digest.frame_markers(lines)


def _unpack_lines(given: Arguments) -> None:
    data, count = given.array(np.uint8, given.count()), given.below(4)
    offsets = given.numbers(count, len(data))
    lengths = (len(data) - offsets - given.numbers(count, 2)).astype(np.int32)
    out, bits = (
        given.array(given.pick(_WORDS), 3, given.below(300)),
        given.pick((10, 12, 14, 8, 7, 16, 20, 32)),
    )
    pixels.unpack_lines(
        data, offsets, lengths, given.numbers(count, 3), given.number(bits, 32), given.one_in(2), out
    )


def _find_codes(given: Arguments) -> None:
    size = given.count()
    sync_codes.find_parallel_codes(given.array(given.pick(_WORDS), size), given.number(0), given.below(256))
    shape = (given.number(least + given.below(18), 32) for least in (1, 15, 1))
    stream, first = given.array(np.uint8, size + edges.SLACK_BYTES), given.number(given.below(8 * size))
    sync_codes.find_serial_codes(stream, first, given.number(8 * size), *shape)


def _read_lane(given: Arguments) -> None:
    bits, step, count, start = (
        given.pick((10, 12, 1, 16)),
        given.pick((1, 2, 8)),
        given.count(),
        given.below(16),
    )
    stream = given.array(np.uint8, (start + count * bits + 7) // 8 + edges.SLACK_BYTES)
    starts, counts, targets = (np.array([given.number(value)], np.int64) for value in (start, count, 0))
    out = given.array(np.uint16, (count - 1) * step + 1)
    sync_codes.read_lane(stream, starts, counts, targets, given.number(bits, 32), given.number(step, 32), out)


def _lane_streams(given: Arguments, lanes: int, length: int) -> NDArray[np.uint8]:
    return given.array(np.uint8, lanes, (length + 7) // 8 + edges.SLACK_BYTES)


def _read_lines(given: Arguments) -> None:
    lanes, bits, count, start = (
        given.pick((4, 1, 2, 8, 32)),
        8 + given.below(7),
        given.count(),
        given.below(16),
    )
    streams = _lane_streams(given, lanes, start + count * bits)
    starts, counts = np.full((1, lanes), given.number(start)), np.array([given.number(count)])
    period = given.pick((0, 16, 128, 5))
    sources = given.numbers(period, period) if period else None
    lane_lines.read_lines(streams, starts, counts, given.number(bits, 32), given.one_in(2), sources)
    lane_lines.LaneCrc(16, 0x8408, 0).of(streams, starts, np.array([given.number(count * bits)]))


def _find_hispi_codes(given: Arguments) -> None:
    lanes, bits, length = given.pick((4, 2)), given.number(8 + given.below(7), 32), 8 * given.count()
    streams, first = _lane_streams(given, lanes, length), given.number(given.below(200))
    hispi_codes.find_dealt_codes(streams, first, given.number(length), bits)
    hispi_codes.find_sp8_codes(streams[0].copy(), first, given.number(length), bits)
    found = given.array(np.uint8, given.count(), 4).astype(np.int64) % [256, lanes, 256, 2] + [0, 0, 1, 0]
    hispi_codes.CodeGatherer(lanes, bits).gather(found, given.number(200))


def _follow_python_sync(given: Arguments) -> None:
    bits, length = given.pick((10, 8)), 8 * given.count()
    streams, follower = _lane_streams(given, 2, length), python_words.follower(bits)
    for stop, final in ((length // 2, False), (length, True)):
        follower.feed(streams[0].copy(), given.number(0), given.number(stop), final)
    starts, stops = np.array([given.number(given.below(99))]), np.array([given.number(length)])
    python_words.aligner(bits).align(streams, given.number(length), starts, stops)


def _pair_lines(given: Arguments) -> None:
    lanes, count = 1 + given.below(16), len(given.content)
    pairer = line_pairs.LinePairer(given.number(lanes, 32))
    for _ in range(2):
        codes = given.array(np.uint8, count) % lanes, given.array(np.int64, count) & (1 << 63) - 1
        pairer.feed(
            *codes, given.array(np.uint8, count)[::-1].copy(), given.array(np.int64, count), given.one_in(2)
        )
        pairer.open_start(given.number(0, 32))


def _follow_levels(given: Arguments) -> None:
    parser: Any = given.pick(
        (
            i2c.I2cParser(),
            low_power.LaneStates(given.one_in(2), not given.one_in(4)),
            spi.SpiParser(2, 4, given.pick((8, 0)), given.number(1 + given.below(64), 32), given.one_in(2)),
        )
    )
    for _ in range(3):
        count = given.count()
        parser.feed(given.array(np.int64, count), given.array(np.uint8, count).astype(np.uint32))


def _compare_volts(given: Arguments) -> None:
    levels = [given.pick((0.0, 0.5, -1.0, np.nan, np.inf, 3e38)) for _ in range(4)]
    slicer = comparator.Comparator(*levels[:2], given.pick((-1, 1)), *levels[2 : given.pick((2, 4))])
    for _ in range(2):
        count = given.count()
        ticks = given.array(np.int64, count) if given.one_in(2) else None
        comparator.all_finite(given.array(np.float32, count))
        second = given.array(np.float32, count)[::-1].copy() if given.one_in(2) else None
        slicer.feed(given.array(np.float32, count), ticks, given.number(0), given.number(16), second)


def _merge_rows(given: Arguments) -> None:
    word, words, left, right = (
        given.pick((*_WORDS, np.uint64)),
        given.below(3),
        given.below(40),
        given.below(40),
    )
    sides = [(given.array(np.int64, count), given.array(word, count, words)) for count in (left, right)]
    room = max(left + right - 1, 0)
    merge.merge_rows(*sides[0], *sides[1], given.array(np.int64, room), given.array(word, room, words))


def _fold_extremes(given: Arguments) -> None:
    word, count = given.pick((*_WORDS, np.uint64, np.float32)), given.count()
    width = 1 if word is np.float32 else 1 + given.below(3)
    fold = extremes.fold_volts if word is np.float32 else extremes.fold_bits
    rows, results = ([given.array(word, length, width) for _ in range(2)] for length in (count, 3))
    fold(*rows, given.numbers(3, count), given.numbers(3, count + 1), *results)


def _format_rows(given: Arguments) -> None:
    count, data = given.below(9), given.array(np.uint8, 40)
    values = given.array(np.int64, count) if given.one_in(2) else given.numbers(count, 20)
    form, stops = given.pick(list(text_rows.Form)), given.numbers(count, 21) | 20
    column = form, given.number(given.below(9), 32), values, stops, data, (b",", b'"', b'"', b"null")
    text_rows.format_rows([column] * given.below(3), given.number(count) if given.one_in(2) else count, b"")


def _decode_runs(given: Arguments) -> None:
    data: Any = given.array(np.uint8, len(given.content))
    saleae_runs.decode_runs(data, given.number(0), given.number(1 << 62), given.array(np.int64, len(data)))


def _text(given: Arguments) -> Any:
    return np.frombuffer(
        given.content + b"\n" + given.pick((_PADDING, b"1" * 16, b" " * 16)), np.uint8
    ).copy()


def _read_rows(given: Arguments) -> None:
    table_rows.read_time(given.content[:60], given.number(given.below(19), 32))
    words, cells = 1 + given.below(3), [given.pick(list(table_rows.Cell)) for _ in range(1 + given.below(5))]
    columns = [
        (cell, given.number(given.below(64)), given.number(1 + given.below(128), 32)) for cell in cells
    ]
    origin = given.number(0) % (1 << 64), given.pick((0.0, 1e30, np.nan))
    layout = given.pick(b",;|\t"), given.one_in(4), given.number(given.below(19), 32)
    reader = table_rows.RowReader(
        columns, given.number(words), *layout, origin, *(given.one_in(2) for _ in range(3))
    )
    room, text = given.pick((200, 1, 0)), _text(given)
    stop = given.number(len(text) - len(_PADDING))
    reader.read(text, stop, given.array(np.uint64, room, words), given.array(np.int64, room))


def _read_dump(given: Arguments) -> None:
    codes, words = [b"!", b"ab", b"%", given.take(given.below(12))], 1 + given.below(3)
    targets = [
        (given.pick(codes), given.number(given.below(64)), given.number(given.below(128), 32))
        for _ in range(given.below(4))
    ]
    reader = vcd_body.BodyReader(codes, targets, given.size(words), given.number(given.below(10), 32))
    room, text, place = given.pick((200, 1)), _text(given), 0
    records, ticks = given.array(np.uint64, room, words), given.array(np.int64, room)
    for _ in range(3):
        _, place, _ = reader.read(text, given.number(place), given.number(len(text) - 16), records, ticks)
    reader.finish(records, ticks)
    reader.pulses()


def _take_states(given: Arguments) -> None:
    sampler = cphy_states.StateSampler([given.one_in(4)] * 3, given.number(1))
    unit, now = given.pick((1, 2, 3)), 0
    for _ in range(3):
        count, length = given.count(), given.below(130)
        rows, positions = given.array(np.uint8, count, unit), given.numbers(3, 8 * unit, np.int32).tolist()
        streams = given.array(np.uint8, 3, (length + count) // 8 + 1 + edges.SLACK_BYTES)
        if given.one_in(3):
            ticks = now + np.arange(given.size(count))
            sampler.feed_changes(rows, positions, ticks, now + count, streams, given.number(length))
        else:
            sampler.feed_samples(rows, positions, now, streams, given.number(length))
        now += count


def _read_trios(given: Arguments) -> None:
    length, reader = given.count(), cphy_symbols.BurstReader()
    streams = given.array(np.uint8, 3, length // 8 + 1 + edges.SLACK_BYTES)
    shares, words = given.array(SHARE, length // 6 + 2), given.array(np.uint16, length // 3 + 8)
    cphy_words.find_shares(words, given.number(0), given.number(1, 32), given.one_in(2), shares)
    pauses = np.sort(given.numbers(given.below(3), length))
    count, _ = reader.feed(
        streams, given.number(0), given.number(length), pauses, given.one_in(2), shares, words
    )
    trios, own = given.pick((1, 2, 3)), shares if given.one_in(4) else shares[:count]
    packets = given.array(PACKET, trios * len(own))
    cphy_packets.TrioMerger(trios).feed([own] * trios, [words] * trios, [0] * trios, given.one_in(2), packets)


_CALLS: tuple[Callable[[Arguments], None], ...] = (
    *(_sample_edges, _take_words, _append_words, _count_changes, _find_bursts, _find_packets),
    *(_convert_packets, _unpack_lines, _find_codes, _read_lane, _pair_lines, _follow_levels, _compare_volts),
    *(
        _merge_rows,
        _decode_runs,
        _read_rows,
        _read_dump,
        _take_columns,
        _take_beats,
        _develop,
        _recover_clock,
    ),
    *(_take_states, _read_trios),
    *(_fold_extremes, _format_rows, _read_lines, _find_hispi_codes, _follow_python_sync),
)


def run(data: bytes, folder: Path) -> None:
    given = Arguments(data)
    with suppress(ValueError, IndexError):
        given.pick(_CALLS)(given)


def seeds() -> Iterator[bytes]:
    chance, packets = random.Random(0), synth.packets(synth.pictures("scene", 8, 2))
    contents: dict[object, bytes] = {
        _find_packets: synth.byte_stream(packets),
        _find_bursts: synth.dphy_words(packets, synth.Dphy(1, lrte=2)).samples()[:, 0].tobytes(),
        _find_codes: b"\x12\xff\xff\0\0\0\0\x80\x12" * 3,
        _find_hispi_codes: b"\xff\0" * 4 + b"\x12\x34\x56",
        _follow_python_sync: b"\x97\x97\x97\x54\0\xb0\xb0\xb0\x52\0\x68",
        _read_rows: b'0,1,"7e",-12.5e3,x\n1,0,101,2024-01-02T03:04:05.1Z,0x1f\r\n' + b"9" * 30,
        _read_dump: b"#0 $dumpvars 1! bz10 ab r1.5 % $end $comment c $end #2.5 0! #9 b" + b"10" * 40 + b" ab",
    }
    for index, call in enumerate(_CALLS):
        for numbers in (bytes(159), *(chance.randbytes(159) for _ in range(5))):
            yield bytes([index]) + numbers + contents.get(call, chance.randbytes(200))
