import numpy as np
import pytest

from pixelwire.synth import Dphy, dphy, dphy_ppi, dphy_words, packets, pictures, write
from support import Decoded, seeds

FRAMES = pictures("scene", 96, 12, "raw10", count=2)
SENT = packets(FRAMES)


def random_ppi(seed):
    random = np.random.default_rng(seed)
    lanes, transmit = int(random.choice([1, 2, 3, 4])), seed % 3 == 0
    return dphy_ppi(
        SENT,
        Dphy(lanes),
        width=int(random.choice([8, 16, 32])),
        skew=() if transmit else random.integers(0, 3, lanes).tolist(),
        transmit=transmit,
        packed=bool(random.integers(2)),
        clock=bool(random.integers(2)),
        junk=bool(random.integers(2)),
        seed=seed,
    )


@pytest.mark.parametrize("seed", seeds(24))
def test_any_ppi_decodes_alike_in_any_chunks(seed):
    wave = random_ppi(seed)
    Decoded(wave).assert_clean(FRAMES)
    assert Decoded(wave, chunk_rows=7 + 13 * seed).everything() == Decoded(wave).everything()


@pytest.mark.parametrize("seed", seeds(24))
def test_any_ppi_is_found_with_no_options(seed, tmp_path):
    Decoded(write(random_ppi(seed), tmp_path / "a.vcd"), None).assert_clean(FRAMES)


def test_a_damaged_line_on_a_ppi():
    sent = [*SENT[:4], SENT[4].flip_payload(40), *SENT[5:]]
    result = Decoded(dphy_ppi(sent, Dphy(2), skew=[0, 2], junk=True), None)
    assert (result.faults, result.frames[0].bad_lines) == ({"csi2.crc": 1}, [3])


def test_lanes_packed_into_one_bus():
    wave = dphy_words(SENT, Dphy(4), offset=5, junk=True).packed("serdes_q", "D0", "D1", "D2", "D3")
    Decoded(wave, None).assert_clean(FRAMES)


def test_p_and_n_inside_vectors(tmp_path):
    wave = dphy(SENT, Dphy(2))
    wave = wave.with_wires({f"N{lane}": wave.invert(f"D{lane}")[f"D{lane}"] for lane in range(2)})
    wave = wave.packed("data_p", "D0", "D1").packed("data_n", "N0", "N1")
    Decoded(write(wave, tmp_path / "a.vcd"), None).assert_clean(FRAMES)


def test_low_power_and_high_speed_on_the_same_two_wires(tmp_path):
    wave = dphy(SENT, Dphy(1), lp=[0])
    bits, plus, minus = (
        wave[name].at(np.arange(int(wave.length)) + 0.5) for name in ("D0", "LP0_P", "LP0_N")
    )
    is_driven = np.convolve(plus | minus, np.ones(28), "full")[: len(bits)] == 0  # after T_HS-PREPARE
    wires = {"dp": np.where(is_driven, bits, plus), "dn": np.where(is_driven, 1 - bits, minus)}
    wave = wave.with_wires({name: wave["D0"].holding(own.astype(np.uint8)) for name, own in wires.items()})
    result = Decoded(write(wave.drop("D0", "LP0_P", "LP0_N"), tmp_path / "a.vcd"), None)
    result.assert_clean(FRAMES)
    assert result.link["low_power_bursts"] == len(SENT)
