"""Decoding C-PHY with the stack given, and what it says of damage."""

from dataclasses import replace

import numpy as np
import pytest

import pixelwire
from pixelwire import cli, synth
from pixelwire.synth import Cphy, packets, pictures
from pixelwire.synth.cphy import burst_symbols
from support import Decoded, seeds, with_zeros

FRAMES = pictures("scene", 64, 8)
SENT = packets(FRAMES)
LINE = 4  # the packet of frame 0, line 3
FIRST_SYNC, FIRST_COPY, SECOND_SYNC, SECOND_COPY, PAYLOAD = 21, 28, 49, 56, 77  # symbols into a burst


def untidy(sent, trios=2, per_symbol=6.3, seed=0, **more):
    link = Cphy(trios, skew=(0, 2.4, 0.7), **more)
    return synth.cphy(sent, link, jitter=0.12, seed=seed).oversampled(per_symbol)


def edited(edit, trios=2, which=(1,), place=LINE):
    """With the symbols of one packet changed on some trios."""
    bursts = burst_symbols(SENT[place], Cphy(trios))
    bursts = [edit(own.copy()) if trio in which else own for trio, own in enumerate(bursts)]
    return untidy([*SENT[:place], bursts, *SENT[place + 1 :]], trios)


def spoil(*places):
    def edit(symbols):
        symbols[list(places)] = (symbols[list(places)] + 1) % 4
        return symbols

    return edit


@pytest.mark.parametrize("trios", [1, 2, 3])
@pytest.mark.parametrize("per_symbol", [4, 4.6, 8.2, 31])
def test_comparators(trios, per_symbol):
    result = Decoded(untidy(SENT, trios, per_symbol))
    result.assert_clean(FRAMES)
    assert result.link["symbol_rate"] == pytest.approx(500e6, rel=2e-3)
    assert result.report.timing["bit_rate"] == pytest.approx(500e6 * 16 / 7, rel=2e-3)
    assert result.link["trios_sending"] == trios


@pytest.mark.parametrize("per_symbol", [1, 2, 3])
def test_a_simulation_needs_only_a_sample_a_symbol(per_symbol):
    Decoded(synth.cphy(SENT, Cphy(2)).oversampled(per_symbol)).assert_clean(FRAMES)


@pytest.mark.parametrize("pattern", ["flat", "bars", "random"])
def test_any_pixels_with_the_shortest_preamble_and_post(pattern):
    frames = [
        *pictures(pattern, 64, 4, "raw8", 1),
        *(np.full((4, 64), level, np.uint8) for level in (0, 0x55, 255)),
    ]
    Decoded(untidy(packets(frames, "raw8"), preamble=14, post=7)).assert_clean(frames)


def test_a_programmable_preamble_that_imitates_a_sync_word():
    Decoded(untidy(SENT, programmable=[3, 4, 4, 4, 4, 4, 3, 0, 1, 2, 0, 1, 2, 0])).assert_clean(FRAMES)


def test_the_rate_may_change_between_bursts():
    slow, fast = (
        untidy(packets([own], first_number=n + 1), 1, per)
        for n, (own, per) in enumerate(zip(FRAMES, (17, 5), strict=True))
    )
    samples = np.concatenate([slow.samples(), fast.samples()]).tobytes()
    Decoded(samples, "cphy:ab0=0:bc0=1:ca0=2", "binary:numchannels=3").assert_clean(FRAMES)


@pytest.mark.parametrize(
    ("per_symbol", "edge", "noise"), [(8, 0.5, 0.008), (4.4, 0.6, 0.004), (20, 0.4, 0.01)]
)
def test_volts(per_symbol, edge, noise):
    wave = synth.cphy_volts(SENT, Cphy(2, skew=(1.3, 0)), per_symbol=per_symbol, edge=edge, noise=noise)
    Decoded(wave).assert_clean(FRAMES)
    pairs = "cphy:ab0=A0-B0:bc0=B0-C0:ca0=C0-A0:ab1=A1-B1:bc1=B1-C1:ca1=C1-A1"
    Decoded(wave, pairs).assert_clean(FRAMES)


@pytest.mark.parametrize("trios", [1, 3])
@pytest.mark.parametrize(
    "phy",
    [{}, {"width": 32}, {"sync_word": 0}, {"sync_word": 0xABCD, "width": 32, "stalls": 0.2, "clock": True}],
)
def test_words(trios, phy):
    wave = synth.cphy_words(SENT, Cphy(trios), **phy)
    Decoded(wave).assert_clean(FRAMES)
    if "stalls" not in phy:
        Decoded(wave.drop("VALID")).assert_clean(FRAMES)


@pytest.mark.parametrize("seed", seeds(4))
def test_where_chunks_are_cut_changes_nothing(seed):
    random = np.random.default_rng(seed)
    sent = list(SENT)
    sent[3], sent[5], sent[7] = sent[3].flip_header(9), replace(sent[5], keep=30), sent[7].flip_header(3, 17)
    wave = [
        untidy(sent, 3, 4.4, seed),
        untidy(sent, 2, 8, seed).glitch("BC1", random.uniform(0, 5000, 60), 0.5),
        synth.cphy_volts(sent, Cphy(2), per_symbol=5, noise=0.015, seed=seed),
        synth.cphy_words(sent, Cphy(2), stalls=0.1, seed=seed),
    ][seed % 4]
    wave = wave.cut(wave.length * 0.1, wave.length * 0.9)
    whole = Decoded(wave)
    assert whole.frames
    for rows in (int(random.integers(3, 9)) if seed % 4 == 3 else int(random.integers(40, 64)), 997):
        assert Decoded(wave, chunk_rows=rows).everything() == whole.everything()
    assert Decoded(wave, chunk_rows=301, changes_only=True).everything() == whole.everything()


def test_a_capture_may_start_and_end_anywhere():
    wave = untidy(SENT, 3)
    for start in range(0, 640, 11):
        result = Decoded(wave.cut(start, wave.length - start - 5))
        assert result.faults == {}, (start, result)
        first, second = result.frames
        assert np.array_equal(first.pixels, FRAMES[0][-first.height :])
        assert np.array_equal(second.pixels, FRAMES[1][: second.height])


@pytest.mark.parametrize("place", [FIRST_COPY + 2, SECOND_COPY + 19])
def test_either_copy_of_the_header_will_do(place):
    result = Decoded(edited(spoil(place), 1, [0]))
    assert result.faults == {"cphy.header_copy": 1} and result.shows(FRAMES)
    assert result.report.verdict == "pass"


@pytest.mark.parametrize("place", [FIRST_SYNC, FIRST_SYNC + 3, SECOND_SYNC, SECOND_SYNC + 3, SECOND_SYNC + 6])
@pytest.mark.parametrize("packet", [LINE, 9])
def test_either_sync_word_will_do(place, packet):
    result = Decoded(edited(spoil(place), 1, [0], packet))
    assert result.faults == {"cphy.sync_damaged": 1} and result.shows(FRAMES)


def test_another_trios_header_will_do():
    result = Decoded(edited(spoil(FIRST_COPY, SECOND_COPY), which=[0]))
    assert result.faults == {"cphy.header_copy": 1} and result.shows(FRAMES)
    assert "on trio 0" in result.message("cphy.header_copy")


@pytest.mark.parametrize(
    ("places", "code"),
    [((FIRST_COPY, SECOND_COPY), "cphy.header_crc"), ((FIRST_SYNC + 3, SECOND_SYNC + 3), "cphy.no_sync")],
)
def test_a_line_that_cannot_be_read_keeps_its_place(places, code):
    result = Decoded(edited(spoil(*places), which=[0, 1]))
    assert result.faults == {code: 1}
    assert result.shows([with_zeros(FRAMES[0], 3), FRAMES[1]]) and result.frames[0].bad_lines == [3]


def test_one_trio_without_its_sync_words():
    result = Decoded(edited(spoil(FIRST_SYNC + 3, SECOND_SYNC + 3)))
    assert result.faults == {"cphy.no_sync": 1, "csi2.crc": 1} and result.frames[0].bad_lines == [3]
    assert "on trio 1" in result.message("cphy.no_sync")


def test_a_wrong_symbol_fails_the_crc_and_a_lost_one_names_its_trio():
    assert Decoded(untidy([*SENT[:4], SENT[4].flip_payload(77), *SENT[5:]])).faults == {"csi2.crc": 1}
    result = Decoded(edited(lambda symbols: np.delete(symbols, [PAYLOAD + 9, PAYLOAD + 40])))
    assert result.faults == {"csi2.crc": 1, "cphy.symbols": 1} and "on trio 1" in result.message(
        "cphy.symbols"
    )
    assert np.array_equal(result.frames[1].pixels, FRAMES[1])


@pytest.mark.parametrize("model", [untidy, synth.cphy_words])
def test_a_burst_that_ends_early(model):
    result = Decoded(model([*SENT[:4], replace(SENT[4], keep=40), *SENT[5:]]))
    assert result.faults == {"csi2.truncated": 1} and result.frames[0].bad_lines == [3]


def test_a_damaged_header_among_a_phys_words():
    result = Decoded(synth.cphy_words([*SENT[:4], SENT[4].flip_header(9), *SENT[5:]]))
    assert result.faults == {"cphy.header_copy": 1} and result.shows(FRAMES)


def test_too_few_samples_are_blamed_on_the_capture():
    assert "capture.sample_rate" in Decoded(untidy(SENT, 1, 2.3)).faults
    wandering = synth.cphy(SENT, jitter=0.17).oversampled(3.3)
    assert "only 3.3 samples per symbol" in Decoded(wandering).message("csi2.crc")


def test_annotations_lie_where_their_symbols_do(tmp_path, capfd):
    wave = synth.cphy(SENT[:2], Cphy(1)).oversampled(10)
    path = synth.write(wave, tmp_path / "trio.sr")
    cli.main(["-i", str(path), "-P", wave.stack, "-A", "cphy", "--protocol-decoder-samplenum"])
    lines = capfd.readouterr().out.splitlines()
    assert [line.split(": ")[1].split()[0] for line in lines[:4]] == ["Sync", "Header", "Sync", "Header"]
    assert "Header 0000 0001 1AF9, CRC ok" in lines[1] and "41 words" in lines[-1]
    begins = 90 + 1  # the low-power states, and the wire state before the first symbol
    for line, (first, last) in zip(lines, [(21, 28), (28, 49), (49, 56), (56, 77)], strict=False):
        span = [int(sample) for sample in line.split()[0].split("-")]
        assert span == pytest.approx([10 * (begins + first), 10 * (begins + last)], abs=2)


@pytest.mark.parametrize(
    ("stack", "words"),
    [
        ("cphy:ab0=AB0:bc0=BC0", "needs ab0, bc0 and ca0"),
        ("cphy:ab1=AB0:bc1=BC0:ca1=CA0", "from 0 up"),
        ("cphy:a0=AB0:b0=BC0:c0=CA0", "take volts"),
        ("cphy:d0=AB0", "16 or 32 bits"),
        ("cphy:ab0=AB0:bc0=BC0:ca0=CA0:clk=AB1", "either"),
    ],
)
def test_a_wrong_stack_is_explained(stack, words):
    with pytest.raises(pixelwire.UsageError, match=words):
        Decoded(untidy(SENT[:3]), stack)
