"""Calls of the kernels that know a link's protocol."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from fuzzing.arguments import Arguments
from pixelwire._native import (
    bursts,
    cphy_packets,
    cphy_states,
    cphy_symbols,
    cphy_words,
    edges,
    hispi_codes,
    i2c,
    lane_lines,
    line_digest,
    line_pairs,
    low_power,
    packet_lines,
    packet_stream,
    spi,
    sync_codes,
)
from pixelwire.links.cphy.shares import SHARE
from pixelwire.links.csi2.packets import PACKET
from pixelwire.links.python_lvds import words as python_words
from pixelwire.model.lines import LINE

_WORDS = (np.uint8, np.uint16, np.uint32)


def find_bursts(given: Arguments) -> None:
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


def find_packets(given: Arguments) -> None:
    finder, data = packet_stream.StreamDepacketiser(), given.array(np.uint8, len(given.content))
    packet_stream.crc16(data)
    for _ in range(3):
        piece = data[: given.below(len(data) + 1) or None].copy()
        _, used = finder.feed(piece, given.one_in(3), np.empty(given.pick((64, 3, 2, 1, 0)), PACKET))
        data = data if given.one_in(8) else data[used:]
    packet_stream.single_error_syndromes(given.below(99) - 9)


def convert_packets(given: Arguments) -> None:
    count = given.below(20)
    tables = given.array(np.uint8, 64), given.array(np.uint16, 64), given.array(np.int64, 32, 64, 3)
    lines = given.array(LINE, count)
    packet_lines.convert(given.array(PACKET, count), *tables, lines, given.array(np.uint8, count))
    line_digest.Digest(lines[:: given.pick((1, -1, 2))], given.number(0))
    line_digest.frame_markers(lines)


def find_codes(given: Arguments) -> None:
    size = given.count()
    sync_codes.find_parallel_codes(given.array(given.pick(_WORDS), size), given.number(0), given.below(256))
    shape = (given.number(least + given.below(18), 32) for least in (1, 15, 1))
    stream, first = given.array(np.uint8, size + edges.SLACK_BYTES), given.number(given.below(8 * size))
    sync_codes.find_serial_codes(stream, first, given.number(8 * size), *shape)


def read_lane(given: Arguments) -> None:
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


def read_lines(given: Arguments) -> None:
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


def find_hispi_codes(given: Arguments) -> None:
    lanes, bits, length = given.pick((4, 2)), given.number(8 + given.below(7), 32), 8 * given.count()
    streams, first = _lane_streams(given, lanes, length), given.number(given.below(200))
    hispi_codes.find_dealt_codes(streams, first, given.number(length), bits)
    hispi_codes.find_sp8_codes(streams[0].copy(), first, given.number(length), bits)
    found = given.array(np.uint8, given.count(), 4).astype(np.int64) % [256, lanes, 256, 2] + [0, 0, 1, 0]
    hispi_codes.CodeGatherer(lanes, bits).gather(found, given.number(200))


def follow_python_sync(given: Arguments) -> None:
    bits, length = given.pick((10, 8)), 8 * given.count()
    streams, follower = _lane_streams(given, 2, length), python_words.follower(bits)
    for stop, final in ((length // 2, False), (length, True)):
        follower.feed(streams[0].copy(), given.number(0), given.number(stop), final)
    starts, stops = np.array([given.number(given.below(99))]), np.array([given.number(length)])
    python_words.aligner(bits).align(streams, given.number(length), starts, stops)


def pair_lines(given: Arguments) -> None:
    lanes, count = 1 + given.below(16), len(given.content)
    pairer = line_pairs.LinePairer(given.number(lanes, 32))
    for _ in range(2):
        codes = given.array(np.uint8, count) % lanes, given.array(np.int64, count) & (1 << 63) - 1
        pairer.feed(
            *codes, given.array(np.uint8, count)[::-1].copy(), given.array(np.int64, count), given.one_in(2)
        )
        pairer.open_start(given.number(0, 32))


def follow_levels(given: Arguments) -> None:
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


def take_states(given: Arguments) -> None:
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


def read_trios(given: Arguments) -> None:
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


CALLS = (
    find_bursts,
    find_packets,
    convert_packets,
    find_codes,
    read_lane,
    read_lines,
    find_hispi_codes,
    follow_python_sync,
    pair_lines,
    follow_levels,
    take_states,
    read_trios,
)
