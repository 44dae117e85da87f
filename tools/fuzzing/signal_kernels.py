"""Calls of the kernels that read files, signals and pixels."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from fuzzing.arguments import Arguments
from pixelwire._native import (
    beats,
    columns,
    comparator,
    develop,
    edges,
    extremes,
    merge,
    pixels,
    recovery,
    saleae_runs,
    table_rows,
    text_rows,
    toggles,
    vcd_body,
    volts,
)

_WORDS = (np.uint8, np.uint16, np.uint32)
_PADDING = bytes(16)


def sample_edges(given: Arguments) -> None:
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


def take_columns(given: Arguments) -> None:
    rows = given.array(np.uint8, count := given.count(), unit := 1 + given.below(18))
    columns.read_planes(rows, given.numbers(given.below(4), 8 * unit))
    columns.rows_before(rows, _marks(given, count).plane, given.number(0))
    out = given.array(np.uint8, 2, count + (place := given.below(9)))
    columns.split_columns(rows, given.numbers(2, unit), out, given.number(place))


def take_beats(given: Arguments) -> None:
    rows = given.array(np.uint8, count := given.count(), unit := 1 + given.below(18))
    marks, samples, width = _marks(given, count), 1 + given.below(6), 1 + given.below(16)
    beats.changes_after(rows, marks.plane, given.array(np.uint8, unit))
    first = max(8 * unit - samples * width - given.below(9), 0)
    positions = [given.number(first + width * sample, 32) for sample in range(samples)]
    out = given.array(given.pick(_WORDS[:2]), marks.total * samples)
    beats.take_samples(rows, marks.plane, positions, [given.number(width, 32)] * samples, out)


def develop_rows(given: Arguments) -> None:
    frame = given.array(given.pick(_WORDS), height := given.below(6), given.below(99))
    tables, order = given.array(np.uint8, 4, given.below(300)), given.pick((None, "RGGB", "GBRG", "RG"))
    span = given.number(given.below(2)), given.number(height), given.number(given.below(9), 32)
    picture = develop.develop_rows(frame, *span, tables, order)
    develop.filter_rows(picture.reshape(len(picture), -1), given.number(given.pick((1, 3)), 32))


def recover_clock(given: Arguments) -> None:
    period = given.pick((2.0, 7.3, 1e12, 1e14, np.nan))
    clock = recovery.ClockRecovery(period, [given.pick((0.0, 1.0, period)) for _ in range(given.below(34))])
    for _ in range(2):
        count, room = given.below(300), given.below(300)
        rising = np.cumsum(given.array(np.uint8, count), dtype=np.int64)
        ticks = given.array(np.int64, count) if given.one_in(4) else rising
        out = given.array(np.int64, room), given.array(np.uint32, room)
        clock.feed(ticks, given.array(np.uint32, count), given.number(1 << 20), *out)


def take_words(given: Arguments) -> None:
    count, unit, bytes_used = given.count(), given.pick((1, 2, 3, 4)), given.pick((1, 2, 3))
    marks = _marks(given, count)
    rows, tables = given.array(np.uint8, count, unit), given.array(np.uint32, bytes_used, 256)
    plain, out = given.number(given.below(8 * unit + 1) - 1, 32), given.array(given.pick(_WORDS), marks.total)
    edges.take_words(rows, marks, given.one_in(2), given.numbers(bytes_used, unit), tables, plain, out)


def words_in_rows(given: Arguments) -> None:
    count, unit, bytes_used, taken = (
        given.count(),
        given.pick((1, 2, 3, 4)),
        given.pick((1, 2, 3)),
        given.below(9),
    )
    rows, tables = given.array(np.uint8, count, unit), given.array(np.uint32, bytes_used, 256)
    chosen, out = given.numbers(taken, count), given.array(given.pick(_WORDS), taken)
    edges.words_in_rows(rows, chosen, given.numbers(bytes_used, unit), tables, out)


def append_words(given: Arguments) -> None:
    words, width, length = (
        given.array(given.pick(_WORDS), given.count()),
        1 + given.below(32),
        given.below(99),
    )
    stream = given.array(np.uint8, (length + width * len(words)) // 8 + edges.SLACK_BYTES)
    edges.append_words(words, given.number(width, 32), stream, given.number(length))


def count_changes(given: Arguments) -> None:
    rows = given.array(np.uint8, given.count(), unit := given.pick((1, 2, 3, 4, 8)))
    edges.count_changes(rows, given.numbers(2, 8 * unit), given.numbers(2, 3) | 1)


def unpack_lines(given: Arguments) -> None:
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


def compare_volts(given: Arguments) -> None:
    levels, count = (0.0, 0.5, -1.0, np.nan, np.inf, -np.inf, 3e38), given.below(4)
    places = [given.numbers(given.pick((1, 2)), 2, np.int32).tolist() for _ in range(count)]
    bank = comparator.Comparators([(own, [given.pick(levels) for _ in range(5)]) for own in places])
    for _ in range(2):
        rows = given.count()
        ticks = given.array(np.int64, rows) if given.one_in(2) else None
        pair = given.array(np.float32, rows), given.array(np.int8, rows).astype(np.float32)
        wires = [given.pick(pair) for _ in range(given.size(min(max(map(max, places)) + 1, 200)))]
        bank.feed(wires, ticks, given.number(0), given.number(16))


def scan_volts(given: Arguments) -> None:
    count = given.count()
    volts.all_finite(given.array(np.float32, count))
    volts.scale_codes(given.array(given.pick((np.int8, np.uint16)), count), 0.5, 1)
    recovery.fit_stretches(
        given.array(np.int64, count), given.pick((0.0, 7.3, 1e17)), given.pick((12, np.inf))
    )
    other = given.array(np.float32, count) if given.one_in(2) else None
    volts.small_moments(given.array(np.float32, count), other, given.number(16, 32), 0.5)


def merge_edges(given: Arguments) -> None:
    def some_edges() -> NDArray[np.int64]:
        count = given.below(700)
        return (
            given.array(np.int64, count)
            if given.one_in(3)
            else np.cumsum(given.array(np.uint8, count), dtype=int)
        )

    pins = [(given.below(2), some_edges()) for _ in range(given.pick((1, 2, 3, 4, 7, 64, 65)))]
    toggles.rows_of_edges(pins, given.number(0), given.number(given.pick((1, 8)), 32))


def merge_rows(given: Arguments) -> None:
    word, words, left, right = (
        given.pick((*_WORDS, np.uint64)),
        given.below(3),
        given.below(40),
        given.below(200),
    )
    sides = [(given.array(np.int64, count), given.array(word, count, words)) for count in (left, right)]
    room = max(left + right - 1, 0)
    merge.merge_rows(*sides[0], *sides[1], given.array(np.int64, room), given.array(word, room, words))


def fold_extremes(given: Arguments) -> None:
    word, count = given.pick((*_WORDS, np.uint64, np.float32)), given.count()
    width = 1 if word is np.float32 else 1 + given.below(3)
    fold = extremes.fold_volts if word is np.float32 else extremes.fold_bits
    rows, results = ([given.array(word, length, width) for _ in range(2)] for length in (count, 3))
    fold(*rows, given.numbers(3, count), given.numbers(3, count + 1), *results)


def format_rows(given: Arguments) -> None:
    count, data = given.below(9), given.array(np.uint8, 40)
    values = given.array(np.int64, count) if given.one_in(2) else given.numbers(count, 20)
    form, stops = given.pick(list(text_rows.Form)), given.numbers(count, 21) | 20
    column = form, given.number(given.below(9), 32), values, stops, data, (b",", b'"', b'"', b"null")
    text_rows.format_rows([column] * given.below(3), given.number(count) if given.one_in(2) else count, b"")


def decode_runs(given: Arguments) -> None:
    data: Any = given.array(np.uint8, len(given.content))
    saleae_runs.decode_runs(data, given.number(0), given.number(1 << 62), given.array(np.int64, len(data)))


def _text(given: Arguments) -> Any:
    return np.frombuffer(
        given.content + b"\n" + given.pick((_PADDING, b"1" * 16, b" " * 16)), np.uint8
    ).copy()


def read_rows(given: Arguments) -> None:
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


def read_dump(given: Arguments) -> None:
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


CALLS = (
    sample_edges,
    take_columns,
    take_beats,
    develop_rows,
    recover_clock,
    take_words,
    words_in_rows,
    append_words,
    count_changes,
    unpack_lines,
    compare_volts,
    scan_volts,
    merge_edges,
    merge_rows,
    fold_extremes,
    format_rows,
    decode_runs,
    read_rows,
    read_dump,
)
