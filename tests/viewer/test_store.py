import tempfile
from base64 import b64decode
from dataclasses import replace

import numpy as np
import pytest

import pixelwire
from capture.formats.instrument_files import keysight
from pixelwire.capture.memory import MemoryCapture
from pixelwire.capture.model import Channel, Chunk, Timebase
from pixelwire.capture.views import Excerpt, Selection
from pixelwire.viewer.signals import levels_between
from pixelwire.viewer.store import Store

COUNT = 300_000


def sparse_rows(width, seed=0):
    """Nearly all alike, so that a range that misses or adds one odd row gives another answer."""
    random = np.random.default_rng(seed)
    rows = np.full((COUNT, width), 0x0F, np.uint8)
    rows[random.integers(COUNT, size=60), random.integers(width, size=60)] ^= 1 << random.integers(
        8, size=60, dtype="u1"
    )
    return rows


def store_of(rows, ticks=None, volts=None, chunk_rows=70_001):
    channels = [Channel("bus", "bus", 8 * rows.shape[1]), Channel("volts", "analog")][
        : 1 + (volts is not None)
    ]
    start, end = (0, len(rows)) if ticks is None else (int(ticks[0]), int(ticks[-1]) + 1)
    chunk = Chunk(rows, {0: 0}, start, end, ticks, {} if volts is None else {1: volts})
    return Store(
        MemoryCapture(channels, Timebase(), [chunk], chunk_rows=chunk_rows), range(len(channels)), id
    )


@pytest.mark.parametrize("width", [1, 2, 3, 6, 8, 16])
def test_the_pyramid_is_exact_for_any_range(width):
    random = np.random.default_rng(width)
    rows, volts = sparse_rows(width), random.normal(size=COUNT).astype(np.float32)
    volts[5::1000] = np.nan
    store = store_of(rows, volts=volts)
    starts = np.append(random.integers(COUNT - 1, size=40), [0, 1024, 65536])
    stops = np.minimum(starts + 1 + (10 ** random.uniform(0, 5.5, 43)).astype(int), COUNT)
    stops[-3:] = COUNT, 2048, 131072
    lows, highs = (side.view(np.uint8) for side in store.bits.extremes(starts, stops))
    least, most = store.volts[1].extremes(starts, stops)
    for number, part in enumerate(map(slice, starts, stops)):
        assert (lows[number] == np.bitwise_and.reduce(rows[part])).all()
        assert (highs[number] == np.bitwise_or.reduce(rows[part])).all()
        assert (least[number, 0], most[number, 0]) == (np.nanmin(volts[part]), np.nanmax(volts[part]))


@pytest.mark.parametrize("is_even", [True, False])
@pytest.mark.parametrize("share", [1, 0.3, 0.01])
def test_a_glitch_shows_within_a_column_of_its_place_at_any_zoom(is_even, share):
    rows = sparse_rows(1)
    # Bursts of changes between long rests, as on a control bus.
    ticks = np.arange(COUNT) if is_even else np.cumsum(np.where(np.arange(COUNT) % 5000 < 9, 40_000, 2))
    odd = np.flatnonzero(rows[:-1, 0] != 0x0F)
    start = int(ticks[odd[3]]) - 50
    stop = min(start + int(share * ticks[-1]), int(ticks[-1]))
    answer = levels_between(store_of(rows, None if is_even else ticks), start, stop, 100)
    edges = np.frombuffer(b64decode(answer["ticks"]))
    lows, highs = (np.frombuffer(b64decode(side), np.uint8) for side in answer["bits"])
    shown = np.flatnonzero((lows != 0x0F) | (highs != 0x0F))
    inside = odd[(ticks[odd] >= start) & (ticks[odd] < edges[-2])]
    assert len(inside) and all(
        np.abs(shown - (edges.searchsorted(ticks[row]) - 1)).min() <= 1 for row in inside
    )
    for column in shown:
        first, last = edges[column] - (stop - start) / 100, edges[column + 1] + 1
        assert ((ticks[odd] <= last) & (ticks[odd + 1] >= first)).any()


def test_rows_come_back_as_they_were_read_across_gaps_and_forms():
    rows = sparse_rows(2)[:3000]
    chunks = [
        Chunk(rows[:1000], {0: 0}, 10, 1010),
        Chunk(rows[1000:2000], {0: 0}, 5000, 6000, after_gap=True),
        Chunk(rows[2000:], {0: 0}, 6000, 9500, 6000 + 3 * np.arange(1000)),
    ]
    for count in (2, 3):
        store = Store(
            MemoryCapture([Channel("bus", "bus", 16)], Timebase(), chunks[:count], chunk_rows=333), [0], id
        )
        again = list(store.chunks([0]))
        ticks = np.concatenate([chunk.ticks_of(np.arange(len(chunk))) for chunk in chunks[:count]])
        assert np.array_equal(np.concatenate([chunk.rows for chunk in again]), rows[: 1000 * count])
        assert np.array_equal(
            np.concatenate([chunk.ticks_of(np.arange(len(chunk))) for chunk in again]), ticks
        )
        assert [(chunk.after_gap, chunk.end) for chunk in again] == [
            (False, 1010),
            (True, chunks[count - 1].end),
        ]
        assert np.array_equal(store.rows_at(ticks), np.arange(len(ticks))) and store.row_at(3000) == 999
        assert levels_between(store, 0, 9000, 100)["gaps"] == [[1010, 5000]]


def test_a_raw_file_is_read_where_it_lies(tmp_path):
    rows = sparse_rows(2)
    rows.tofile(path := tmp_path / "samples.bin")
    store = Store(Excerpt(pixelwire.open(path, "binary:numchannels=16"), 5000, 9000), [0], id)
    piece = replace(store.piece(10, 20), progress=None)
    assert (piece.start, piece.end, store.span) == (5010, 5020, (5000, 9000))
    assert np.array_equal(store.piece(0, 4000).rows, rows[5000:9000])
    path.write_bytes(b"cut")
    with pytest.raises(pixelwire.CaptureError, match="shrunk"):
        store.piece(0, 10)


@pytest.mark.parametrize("segments", [1, 2])
def test_an_oscilloscopes_volts_need_no_temporary_file(tmp_path, monkeypatch, segments):
    volts = np.random.default_rng(0).normal(size=(2, segments, 1200 // segments)).astype("<f4")
    traces = [
        (name, number, 1, own)
        for name, wire in zip("AB", volts, strict=True)
        for number, own in enumerate(wire)
    ]
    (path := tmp_path / "scope.bin").write_bytes(keysight(traces))
    made = []
    monkeypatch.setattr(
        tempfile, "TemporaryFile", lambda real=tempfile.TemporaryFile: made.append(1) or real()
    )
    store = Store(Excerpt(Selection(pixelwire.open(path), "B"), 7, None), [0], lambda share: None)
    expected = volts[1].ravel()[7:]
    assert np.array_equal(np.concatenate([chunk.analog[0] for chunk in store.chunks([0])]), expected)
    starts, stops = np.array([0, 5, 1100]), np.array([1193, 9, 1101])
    least, most = store.volts[0].extremes(starts, stops)
    assert least.ravel().tolist() == [
        expected[first:stop].min() for first, stop in zip(starts, stops, strict=True)
    ]
    assert most[0, 0] == expected.max()
    assert len(made) == segments - 1
