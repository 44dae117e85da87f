"""Each kernel against published vectors and a slow, plain reference."""

import os
import subprocess
import sys
from itertools import combinations

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pixelwire._native.bursts import scrambler_keys
from pixelwire._native.edges import CODE_PATH, EdgeSampler, Marks, Trigger, append_words, count_changes
from pixelwire._native.packet_stream import crc16, header_syndrome, single_error_syndromes
from pixelwire._native.pixels import unpack_lines
from pixelwire._native.sync_codes import find_parallel_codes, find_serial_codes, read_lane
from pixelwire.capture.model import Chunk
from pixelwire.capture.pins import Pin
from pixelwire.phy.bus import Bus
from support import ROOT, seeds

quick = settings(max_examples=60, deadline=None, derandomize=True, database=None)


def bits_of(array):
    return np.unpackbits(array, axis=-1, bitorder="little")


def as_stream(bits):
    return np.append(np.packbits(np.asarray(bits, np.uint8), bitorder="little"), np.zeros(40, np.uint8))


def plain_crc(data):
    crc = 0xFFFF
    for bit in bits_of(np.frombuffer(data, np.uint8)).tolist():
        crc = crc >> 1 ^ (0x8408 if (crc ^ bit) & 1 else 0)
    return crc


@pytest.mark.parametrize(
    ("data", "crc"),
    [
        ("FF000002B9DCF372BBD4B85AC875C27C81F805DFFF000001", 0x00F0),  # MIPI CSI-2, section 9.6
        ("FF0000001EF01EC74F8278C582E08C70D23C78E9FF000001", 0xE569),
        ("", 0xFFFF),
        ("805376538053765380537653805376538055765580557655", 0x730B),  # Antmicro's SDI bridge
        ("002BB013", 0x31C8),  # MIPI CSI-2 v3.0, table 34
    ],
)
def test_published_crcs(data, crc):
    assert crc16(bytes.fromhex(data)) == crc


def test_the_crc_at_every_length_round_the_vector_sizes():
    data = np.random.default_rng(0).bytes(5000)
    for length in [*range(600), 2400, 4999]:
        assert crc16(data[1 : 1 + length]) == plain_crc(data[1 : 1 + length])


def test_a_single_errors_syndrome_gives_its_distance_from_the_end():
    syndromes = single_error_syndromes(800)
    for distance in (0, 1, 77, 799):
        damaged = (1 << 799 - distance).to_bytes(100, "little")
        assert plain_crc(damaged) ^ plain_crc(bytes(100)) == syndromes[distance]


@pytest.mark.parametrize("header", ["37F0013F", "37F00142", "FFFFFFFF", "3904002C", "0001001A"])
def test_published_headers_and_every_one_and_two_bit_error(header):
    word = int.from_bytes(bytes.fromhex(header), "little")
    assert header_syndrome(word) == 0
    singles = {header_syndrome(word ^ 1 << bit) for bit in range(32)}
    doubles = {header_syndrome(word ^ 1 << one ^ 1 << other) for one, other in combinations(range(32), 2)}
    assert len(singles) == 32
    assert not (singles | {0}) & doubles


def test_the_published_scrambler_vectors():
    plain = np.frombuffer(bytes.fromhex("2B0D6300000019412253"), np.uint8)  # MIPI CSI-2 v3.0, table 33
    assert (plain ^ scrambler_keys(0x0990)[:10]).tobytes().hex().upper() == "BB8414BCDD3D4C217A7A"
    assert scrambler_keys(0xFFFF)[:8].tobytes().hex().upper() == "FF17C014B2E70282"  # PCI Express's


def unpacked(data, bits, split, count):
    out = np.full((1, count), 0x55, np.uint8 if bits <= 8 else np.uint16 if bits <= 16 else np.uint32)
    unpack_lines(data, np.array([0]), np.array([len(data)], np.int32), np.array([0]), bits, split, out)
    return out[0].tolist()


@quick
@given(st.sampled_from([(10, 4), (12, 2), (14, 4)]), st.integers(1, 70), st.integers(0, 99))
def test_split_packings(shape, groups, seed):
    bits, group = shape
    data = np.random.default_rng(seed).integers(0, 256, (groups, group * bits // 8), np.uint8)
    expected = [
        int(row[pixel]) << bits - 8
        | int.from_bytes(row[group:], "little") >> (bits - 8) * pixel & (1 << bits - 8) - 1
        for row in data
        for pixel in range(group)
    ]
    assert unpacked(data.ravel(), bits, True, groups * group + 4) == [*expected, 0, 0, 0, 0]


@quick
@given(st.sampled_from([6, 7, 8, 16, 18, 24]), st.binary(min_size=3, max_size=99))
def test_stream_packings(bits, data):
    count, number = 8 * len(data) // bits, int.from_bytes(data, "little")
    expected = [number >> bits * place & (1 << bits) - 1 for place in range(count)]
    assert unpacked(np.frombuffer(data, np.uint8), bits, False, count) == expected


@pytest.mark.parametrize(("bits", "split"), [(10, True), (12, True), (14, True), (16, False)])
@pytest.mark.parametrize("width", [1024, 1032, 1036])
def test_a_large_frame_unpacks_as_its_lines_do_alone(bits, split, width):
    """Large frames are written past the cache, in aligned blocks, and some lines here do not fill those."""
    random, size = np.random.default_rng(width), width * bits // 8
    data, rows = random.integers(0, 256, 3 * size, np.uint8), random.permutation(1100)
    offsets = random.integers(0, size, len(rows))
    lengths = random.choice([size, size, size + 9, size - 1, size - 2 * bits, 60, 0], len(rows))
    out = np.full((len(rows), width), 0x55, np.uint16)
    unpack_lines(data, offsets, lengths.astype(np.int32), rows, bits, split, out)
    for row, offset, length in zip(rows, offsets, lengths, strict=True):
        assert out[row].tolist() == unpacked(data[offset : offset + length], bits, split, width)


def random_rows(random, unit):
    """Long enough for the fused loop, with stretches where a pin changes in every row."""
    count = int(random.choice([1, 63, 700, 20_000, 30_011]))
    rows = random.integers(0, 256, (count, unit), np.uint8).repeat(random.integers(1, 5, count), axis=0)[
        :count
    ]
    rows[count // 2 : count // 2 + 200 : 2] = 0xFF
    rows[count // 2 + 1 : count // 2 + 200 : 2] = 0
    return rows


@pytest.mark.parametrize("seed", seeds(60))
def test_the_edge_sampler(seed):
    random = np.random.default_rng(seed)
    unit, trigger = int(random.choice([1, 1, 2, 2, 3, 4, 8])), Trigger(seed % 4)
    triggers = 2 if trigger == Trigger.DATA_STROBE or (trigger == Trigger.ANY_CHANGE and seed % 8) else 1
    positions = random.integers(
        0, 8 * unit, triggers + random.integers(0, 10 if seed % 5 == 0 else 6)
    ).tolist()
    positions = [*positions[:2], positions[0]] if trigger == Trigger.DATA_STROBE else positions
    inverted, rows = (random.random(len(positions)) < 0.3).tolist(), random_rows(random, unit)
    levels = bits_of(rows)[:, positions] ^ np.array(inverted, np.uint8)
    before = np.vstack([levels[:1], levels[:-1]])
    changed = (levels != before)[:, :triggers]
    edges = {
        Trigger.ANY_CHANGE: changed.any(axis=1),
        Trigger.RISING: levels[:, 0] > before[:, 0],
        Trigger.FALLING: levels[:, 0] < before[:, 0],
        Trigger.DATA_STROBE: changed.sum(axis=1) == 1,
    }[trigger]

    sampler, cut = EdgeSampler(trigger, triggers, inverted), int(random.integers(len(rows)))
    streams, found, collisions = np.zeros((len(positions) - triggers, len(rows) // 8 + 40), np.uint8), [], []
    for first, piece in ((0, rows[:cut]), (cut, rows[cut:])):
        if len(piece):
            found += (first + sampler.feed(piece, positions, streams, len(found)).rows()).tolist()
            collisions += (first + sampler.collisions).tolist()
    assert found == np.flatnonzero(edges).tolist()
    taken = levels if trigger == Trigger.DATA_STROBE else before
    assert np.array_equal(bits_of(streams)[:, : len(found)], taken[edges, triggers:].T)
    if trigger == Trigger.DATA_STROBE:
        assert collisions == np.flatnonzero(changed.all(axis=1)).tolist()


@pytest.mark.parametrize(
    ("unit", "word_type"), [(1, np.uint8), (1, np.uint16), (2, np.uint8), (2, np.uint16)]
)
@pytest.mark.parametrize("share", [0.0002, 0.3, 1])
def test_a_bus_in_one_piece(unit, word_type, share):
    random = np.random.default_rng(unit)
    rows, chosen = random.integers(0, 256, (40_001, unit), np.uint8), random.random(40_001) < share
    marks = Marks(as_stream(chosen)[: (len(rows) + 63) // 64 * 8].view(np.uint64), len(rows))
    bus = Bus([Pin(0, 8 * unit - 7 + bit) for bit in range(6)], word_type)
    assert np.array_equal(bus.at_marks(Chunk(rows, {0: 0}, 0, len(rows)), marks), rows[chosen, -1] >> 1 & 63)
    assert np.array_equal(marks.ticks(0, 3 * np.arange(len(rows))), 3 * np.flatnonzero(chosen))


@pytest.mark.parametrize("seed", seeds(40))
def test_marks_and_buses(seed):
    random = np.random.default_rng(seed)
    unit = int(random.choice([1, 2, 2, 4, 5]))
    rows = random_rows(random, unit)
    chosen = random.random(len(rows)) < random.choice([0.001, 0.25, 1])
    marks = Marks(as_stream(chosen)[: (len(rows) + 63) // 64 * 8].view(np.uint64), len(rows))
    places = np.flatnonzero(chosen)
    assert marks.rows().tolist() == marks.select(np.arange(len(places))).tolist() == places.tolist()
    assert marks.rank(np.arange(len(rows) + 1)).tolist() == [0, *np.cumsum(chosen)]

    width = int(random.integers(1, min(8 * unit, 32) + 1)) if seed % 3 else 8
    low = int(random.integers(8 * unit - width + 1)) if seed % 3 else 8 * (unit - 1)
    positions = np.arange(low, low + width) if seed % 2 else random.permutation(8 * unit)[:width]
    pins = [Pin(0, int(position), seed % 10 == 0) for position in positions]
    values = (bits_of(rows)[:, positions] ^ (seed % 10 == 0)) @ (1 << np.arange(width))
    chunk = Chunk(rows, {0: 0}, 0, len(rows))
    for before in (False, True):
        words = Bus(pins, np.uint8 if width <= 8 else None).at_marks(chunk, marks, before)
        assert words.tolist() == np.append(0, values)[places + 1 - before].tolist()
    expected = np.count_nonzero(np.diff(bits_of(rows)[:, low : low + width], axis=0).any(axis=1))
    assert count_changes(rows, np.array([low]), np.array([width])).tolist() == [expected]


@quick
@given(st.integers(1, 32), st.integers(0, 20), st.lists(st.integers(0, 2**32 - 1), max_size=40))
def test_appending_words(width, length, words):
    stream = np.full(240, 0xFF, np.uint8)
    append_words(np.array(words, np.uint32), width, stream, length)
    expected = [1] * length + [word >> bit & 1 for word in words for bit in range(width)]
    assert bits_of(stream)[: len(expected)].tolist() == expected


@pytest.mark.parametrize("seed", seeds(10))
@pytest.mark.parametrize("shape", [(4, 23, 5), (12, 24, 12), (8, 16, 8)])
def test_finding_serial_codes(seed, shape):
    ones, zeros, rest = shape
    runs = np.random.default_rng(seed).choice([1, 2, 3, ones - 1, ones, zeros - 1, zeros, zeros + 1, 90], 600)
    text = "".join("10"[place % 2] * run for place, run in enumerate(runs))
    size = sum(shape)
    expected = [
        (end, int(text[end - rest : end][::-1], 2))
        for end in range(max(size, 501), len(text) + 1)
        if text.startswith("1" * ones + "0" * zeros, end - size)
    ]
    ends, codes = find_serial_codes(as_stream(list(text)), 500, len(text), *shape)
    assert list(zip(ends.tolist(), codes.tolist(), strict=True)) == expected != []


def test_finding_parallel_codes():
    words = np.random.default_rng(0).choice(np.array([0, 0, 0x3FF, 0x3FE], np.uint16), 9000)
    expected = [end for end in range(101, 9001) if words[end - 4 : end - 1].tolist() == [0x3FF, 0, 0]]
    assert find_parallel_codes(words, 100, 0x3FF).tolist() == expected


@pytest.mark.parametrize("bits", [10, 12])
@pytest.mark.parametrize("step", [1, 3])
def test_reading_a_lane(bits, step):
    stream, count = np.random.default_rng(0).integers(0, 256, 9000, np.uint8), 4100
    own = bits_of(stream)[13 : 13 + bits * count]
    expected = unpacked(np.packbits(own, bitorder="little"), bits, True, count)
    out = np.zeros(count * step + 2, np.uint16)
    least = read_lane(stream, np.array([13]), np.array([count]), np.array([2]), bits, step, out)
    assert out[2::step].tolist() == expected
    assert least.tolist() == [min(expected)]


def test_a_bus_is_read_in_any_rows_and_in_none_outside():
    rows = np.random.default_rng(1).integers(0, 256, (50, 3), np.uint8)
    chunk, bus = Chunk(rows, {0: 0}, 0, len(rows)), Bus([Pin(0, 22), None, Pin(0, 3, True), Pin(0, 9)])
    chosen, bits = np.array([49, 0, 7, 7, 3]), bits_of(rows)
    expected = bits[chosen, 22] | (1 - bits[chosen, 3]) << 2 | bits[chosen, 9] << 3
    assert bus.at_rows(chunk, chosen).tolist() == expected.tolist()
    for row in (-1, 50):
        with pytest.raises(IndexError):
            bus.at_rows(chunk, np.array([row]))


def test_kernels_refuse_lengths_that_do_not_fit():
    data, one = np.zeros(64, np.uint8), np.array([0])
    calls = [
        lambda: unpack_lines(
            data, one + 60, np.array([5], np.int32), one, 8, False, np.zeros((1, 9), np.uint8)
        ),
        lambda: unpack_lines(
            data, one, np.array([5], np.int32), one + 1, 8, False, np.zeros((1, 9), np.uint8)
        ),
        lambda: EdgeSampler(Trigger.RISING, 1, [False]).feed(data.reshape(-1, 1), [8]),
        lambda: read_lane(data, one + 250, one + 2, one, 12, 1, np.zeros(9, np.uint16)),
        lambda: find_serial_codes(data, 0, 512, 4, 23, 5),
        lambda: append_words(data, 8, data, 0),
    ]
    for call in calls:
        with pytest.raises(ValueError, match=r"outside|fit|room"):
            call()


@pytest.mark.parametrize(
    ("variable", "replaced"),
    [("PIXELWIRE_PORTABLE", ["avx512", "avx2", "neon"]), ("PIXELWIRE_NO_AVX512", ["avx512"])],
)
def test_the_plainer_code_passes_the_same_tests(variable, replaced):
    if CODE_PATH not in replaced or "PIXELWIRE_NO_AVX512" in os.environ:
        pytest.skip(f"this run uses the {CODE_PATH} code already")
    command = [
        sys.executable,
        "-m",
        "pytest",
        "-q",
        "-rs",
        "-p",
        "no:cacheprovider",
        os.path.dirname(__file__),
    ]
    run = subprocess.run(command, cwd=ROOT, env=os.environ | {variable: "1"}, capture_output=True, text=True)
    assert run.returncode == 0, run.stdout
    assert f"uses the {'portable' if 'avx2' in replaced else 'avx2'} code already" in run.stdout
