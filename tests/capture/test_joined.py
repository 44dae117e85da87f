from bisect import bisect_right

import numpy as np
import pytest

import pixelwire
from capture.formats.instrument_files import changes, checked_chunks, names, remarks, spans, values
from pixelwire import synth
from pixelwire._native.merge import merge_rows
from pixelwire.capture.describe import describe
from pixelwire.capture.joined import join
from pixelwire.capture.memory import MemoryCapture
from pixelwire.capture.model import FILE_CUT, Channel, Chunk, Timebase
from pixelwire.model.errors import CaptureError


def words(name, samples, timebase=Timebase(), width=8, ticks=None, end=None, chunk_rows=3):  # noqa: B008
    """One bus, which lies three bits up in rows whose other bits are ones."""
    padded = np.array(samples, "<u8") << np.uint64(3) | ~np.uint64((1 << width) - 1 << 3)
    rows = padded.view(np.uint8).reshape(-1, 8)
    if ticks is None:
        chunk = Chunk(rows, {0: 3}, 0, len(rows))
    else:
        chunk = Chunk(rows, {0: 3}, int(ticks[0]), end, np.array(ticks, np.int64))
    return MemoryCapture([Channel(f"data[{width - 1}:0]", "bus", width)], timebase, [chunk], name, chunk_rows)


def trace(name, samples, rate, origin=0.0):
    chunk = Chunk(np.empty((len(samples), 0), np.uint8), {}, 0, len(samples), analog={0: np.float32(samples)})
    return MemoryCapture([Channel(name, "analog")], Timebase(rate, 1, origin), [chunk], f"{name}.trc", 2)


def test_lanes_with_no_time_base_go_row_by_row():
    capture = join([words("a/lane0.hex", [1, 2, 3, 4]), words("a/lane1.hex", [5, 6, 7, 255], chunk_rows=2)])
    assert (names(capture), capture.timebase) == (["lane0[7:0]", "lane1[7:0]"], Timebase())
    assert (values(capture, 0), values(capture, 1), remarks(capture)) == ([1, 2, 3, 4], [5, 6, 7, 255], [])
    assert all(chunk.ticks is None and chunk.rows.shape[1] == 2 for chunk in checked_chunks(capture))


def test_files_with_one_stem_are_counted():
    assert names(join([words("a/x.hex", [1]), words("b/x.hex", [1])])) == ["x[7:0]", "x_2[7:0]"]


def test_start_times_are_honoured():
    capture = join([trace("C1", [1, 2, 3, 4, 5], 1e9, -3e-9), trace("C2", [6, 7, 8, 9, 10], 1e9, -1.1e-9)])
    assert (values(capture, 0), values(capture, 1), remarks(capture)) == ([3, 4, 5], [6, 7, 8], [])
    assert capture.timebase.time(spans(capture)[0][0]) == pytest.approx(-1e-9)
    assert all(chunk.ticks is None for chunk in checked_chunks(capture))


def test_different_rates_go_by_time():
    capture = join([trace("fast", [1, 2, 3, 4], 2e6), trace("slow", [5, 6], 1e6)])
    assert (capture.timebase, values(capture, 1)) == ((2e6, 1, 0), [5, 5, 6, 6])
    capture = join([trace("three", [1, 2, 3], 3e6), trace("two", [5, 6], 2e6)])
    assert changes(capture, 0) == [(0, 1), (333_333, 2), (666_667, 3)]
    assert changes(capture, 1) == [(0, 5), (500_000, 6)]
    assert capture.timebase.sample_rate == pytest.approx(3e6)


@pytest.mark.parametrize("seed", range(20))
def test_edge_lists_match_a_plain_merge(seed):
    random = np.random.default_rng(seed)
    lists, parts = [], []
    for number in range(random.integers(2, 6)):
        ticks = sorted({0, *random.integers(0, 100, random.integers(60)).tolist()})
        width = int(random.integers(1, 4 if seed % 2 else 40))
        samples = random.integers(0, 1 << width, len(ticks)).tolist()
        lists.append((ticks, samples))
        parts.append(words(f"{number}.vcd", samples, Timebase(1e9, None), width, ticks, 100, 1 + seed))
    capture = join(parts)
    merged = sorted({tick for ticks, _ in lists for tick in ticks})
    assert np.concatenate([chunk.ticks for chunk in checked_chunks(capture)]).tolist() == merged
    for index, (ticks, samples) in enumerate(lists):
        assert values(capture, index) == [samples[bisect_right(ticks, tick) - 1] for tick in merged]


def test_a_gap_in_one_is_a_gap_in_all():
    rows = np.zeros((2, 1), np.uint8)
    windows = [Chunk(rows, {0: 0}, 0, 2), Chunk(rows, {0: 0}, 4, 6, after_gap=True)]
    capture = join([words("a", range(6), chunk_rows=6), MemoryCapture([Channel("B")], Timebase(), windows)])
    assert (spans(capture), values(capture)) == ([(0, 2, False), (4, 6, True)], [0, 1, 4, 5])


def test_unequal_lengths_and_the_parts_remarks():
    short = words("short.hex", [1, 2])
    capture = join([words("long.hex", [1, 2, 3]), short])
    assert (values(capture, wanted=[0]), remarks(capture)) == ([1, 2, 3], [])
    short.remark(FILE_CUT, "found while reading")
    assert (values(capture), remarks(capture)) == ([1, 2], ["capture.unequal_lengths", "capture.cut_short"])
    assert capture.remarks[0][1] == "short.hex ends after 2 samples, but long.hex continues"


def test_captures_that_cannot_be_aligned():
    with pytest.raises(CaptureError, match=r"a\.hex only counts samples.*samplerate"):
        join([words("a.hex", [1]), trace("C1", [1], 1e9)])
    with pytest.raises(CaptureError, match=r"C1\.trc ends before C2\.trc starts"):
        spans(join([trace("C1", [1], 1e9), trace("C2", [1], 1e9, 1.0)]))


def test_the_kernel_checks_its_lengths():
    ticks, rows = np.arange(3, dtype=np.int64), np.zeros((3, 1), np.uint8)
    with pytest.raises(ValueError, match="too short"):
        merge_rows(ticks, rows, ticks, rows, ticks.copy(), rows.copy())
    with pytest.raises(ValueError, match="needs a row"):
        merge_rows(ticks, rows[:2], ticks, rows, ticks.copy(), rows.copy())


def dump(path, name, samples, unit="1ns", step=10):
    """A simulator's dump of one bus under two names. A tuple of samples shares one time."""
    text = f"$timescale {unit} $end\n$var wire 8 ! {name} $end\n$var wire 8 ! {name}_copy $end\n"
    text += "$enddefinitions $end\n"
    for at, sample in enumerate(samples):
        text += f"#{at * step}\n" + "".join(f"b{value:b} !\n" for value in np.atleast_1d(sample))
    path.write_text(text + f"#{len(samples) * step}\n")
    return path


def test_dumps_keep_their_traits(tmp_path):
    files = [dump(tmp_path / "a.vcd", "a", range(8)), dump(tmp_path / "b.vcd", "b", range(8), "100ps", 100)]
    assert pixelwire.open(files).traits == ("simulator", 100, {0: 1, 1: 1, 2: 3, 3: 3})


def test_unlike_parts_claim_no_instrument_or_step(tmp_path):
    simulated = pixelwire.open(dump(tmp_path / "a.vcd", "a", range(8)))
    other = words("b", [1, 2], Timebase(1e9, None), ticks=[0, 33], end=80)
    assert join([simulated, other]).traits[:2] == (None, None)
    faster = pixelwire.open(dump(tmp_path / "c.vcd", "c", range(16), step=5))
    assert join([simulated, faster]).traits[:2] == ("simulator", None)


def test_pulses_of_no_duration_are_counted_as_in_one_file(tmp_path):
    files = [dump(tmp_path / f"{name}.vcd", name, [0, (1, 0), 1, 0]) for name in "ab"]
    for file in files:
        file.write_text(file.read_text().replace("wire 8", "wire 1").replace("b0 ", "0").replace("b1 ", "1"))
    alone, both = (
        [channel["changes"] for channel in describe(pixelwire.open(given))["channels"]]
        for given in (files[0], files)
    )
    assert (alone, both) == ([4, 4], [4] * 4)


def test_a_bus_with_no_clock_decodes_as_it_does_alone(tmp_path):
    sent = synth.pictures("random", 32, 8, "uyvy", 2)
    wave = synth.bt656(sent).per_clock()
    samples = wave.levels("D").tolist()
    files = [dump(tmp_path / "a.vcd", "a", samples), dump(tmp_path / "b.vcd", "b", [0] * len(samples))]
    alone, both = (
        [frame.pixels.tolist() for frame in pixelwire.decode(given, "sav_eav:d=a").frames()]
        for given in (files[0], files)
    )
    assert alone and both == alone


@pytest.mark.parametrize("level", ["x", "1"])
def test_unknown_levels_are_found_as_in_one_file(tmp_path, level):
    samples = synth.bt656(synth.pictures("random", 32, 8, "uyvy", 2)).per_clock().levels("D").tolist()
    path = dump(tmp_path / "a.vcd", "a", samples)
    start = next(at for at in range(500, len(samples)) if samples[at : at + 4] == [255, 0, 0, 0x80])
    before, after = path.read_text().split(f"#{10 * (start + 9)}\nb1")
    path.write_text(f"{before}#{10 * (start + 9)}\nb{level}{after}")
    other = words("b", [1, 2], Timebase(1e9, 10), ticks=[0, 30], end=10 * len(samples))
    run = pixelwire.decode(join([other, pixelwire.open(path)]), "sav_eav:d=a")
    assert sum(len(frame.bad_lines) for frame in run.frames()) == (level == "x")
    assert bool(run.report.finding("capture.unknown_levels")) == (level == "x")
