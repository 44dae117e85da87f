import pytest

from control.bus_traffic import Bench, spi_wave
from pixelwire.model.errors import UsageError


@pytest.mark.parametrize("cpol", [0, 1])
@pytest.mark.parametrize("cpha", [0, 1])
@pytest.mark.parametrize("order", ["msb-first", "lsb-first"])
def test_every_mode_and_bit_order(cpol, cpha, order):
    wave = spi_wave([[(0x35, 0x80), (0x01, 0xC2)], [0xFE]], cpol, cpha, lsb_first=order == "lsb-first")
    bench = Bench({"spi": {"cpol": str(cpol), "cpha": str(cpha), "bitorder": order}}).feed(wave)
    assert bench.texts("mosi-transfer") == ["35 01", "FE"]
    assert bench.texts("miso-data") == ["80", "C2", "00"]
    assert bench.stage.conclude().summary == "SPI: 3 words of 8 bits in 2 transfers"


def test_spans_and_the_order_of_annotations():
    bench = Bench({"spi": {"wordsize": "2"}}, without=("miso",)).feed(spi_wave([[0b10]], bits=2))
    assert [(note.start, note.end, note.kind, note.text) for note in bench.annotations] == [
        (6, 8, "mosi-bits", "0"),
        (4, 6, "mosi-bits", "1"),
        (4, 8, "mosi-data", "02"),
        (2, 8, "mosi-transfer", "02"),
    ]


@pytest.mark.parametrize(
    ("bits", "word", "expected"),
    [(1, 1, "0001"), (12, 0x353, "00000353"), (64, 2**63, "0" * 16 + "8" + "0" * 15)],
)
def test_word_sizes_in_binary(bits, word, expected):
    bench = Bench({"spi": {"wordsize": str(bits)}}, binaries={"spi": ("miso", "mosi")})
    assert bench.feed(spi_wave([[word]], bits=bits)).binary.hex() == expected


def test_without_a_select_every_edge_counts():
    bench = Bench({"spi": {}}, without=("cs",)).feed(spi_wave([[0xA], [0x5]], bits=4))
    assert bench.texts("mosi-data", "mosi-transfer") == ["A5"]


def test_an_active_high_select():
    wave = [sample ^ 8 for sample in spi_wave([[0x5A]])]
    assert Bench({"spi": {"cs_polarity": "active-high"}}).feed(wave).texts("mosi-data") == ["5A"]
    assert Bench({"spi": {}}).feed(wave).stage.conclude().decoded == 0


@pytest.mark.parametrize("chunk_rows", [1, 5, 1000])
def test_a_short_word_is_a_fault_unless_the_capture_cut_it(chunk_rows):
    wave = spi_wave([[1, 2]])[7:] + spi_wave([[7]], bits=5) + spi_wave([[0x42]])
    bench = Bench({"spi": {}}).feed(wave, chunk_rows)
    assert bench.codes() == {"spi.cut_word": 1}
    assert bench.texts("mosi-transfer") == ["04", "", "42"]


def test_wrong_wiring_is_refused():
    with pytest.raises(UsageError, match="give mosi, miso or both"):
        Bench({"spi": {}}, without=("mosi", "miso"))
    with pytest.raises(UsageError, match="mosi and cs"):
        Bench({"spi": {}, "sensor": {"model": "imx122"}}, without=("cs",))
    with pytest.raises(UsageError, match="gc1054 is controlled over i2c"):
        Bench({"spi": {}, "sensor": {"model": "gc1054"}})
