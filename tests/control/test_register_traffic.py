import pytest

from control.bus_traffic import Bench, I2cWave, make_frame, spi_wave, with_table
from pixelwire.control import registers
from pixelwire.control.profile_file import load_profile
from pixelwire.model.errors import UsageError


def on_i2c(model, wave, **options):
    return Bench({"i2c": {}, "sensor": ({"model": model} if model else {}) | options}).feed(wave)


def test_a_burst_counts_up_and_is_listed_by_name():
    bench = on_i2c("cv01j1", I2cWave().write(0x50, 0x30, 0x3A, 9).write(0x35, 0x30, 0x3A, 0xA0, 0x00))
    assert bench.texts("write", "field") == [
        "Write 0x303A = A0 (X_CROP_WIDTH[7:0])",
        "Write 0x303B = 00 (X_CROP_WIDTH[10:8])",
        "X_CROP_WIDTH (columns sent) = 160 (0xA0)",
    ]
    assert bench.sensor.conclude(None)["fields"] == {"X_CROP_WIDTH": 160}


def test_pages():
    wave = I2cWave().write(0x21, 0xFE, 1).write(0x21, 0x97, 0x02, 0x80).write(0x21, 0xF8, 12)
    bench = on_i2c("gc1054", wave.write(0x21, 0xFE, 2).write(0x21, 0x97, 0xFF))
    assert [text.split()[1] for text in bench.texts("write")] == [
        *("0xFE", "P1:0x97", "P1:0x98", "0xF8", "0xFE", "P2:0x97")
    ]
    report = bench.sensor.conclude(None)
    assert (report["mode"]["width"], report["fields"]["PLL_DIV"]) == (640, 12)


def test_a_write_before_any_page_is_chosen_proves_nothing():
    bench = on_i2c("gc1054", I2cWave().write(0x21, 0x17, 1))
    assert bench.texts("write") == ["Write P0:0x17? = 01 (MIRROR, UPDOWN)"]
    assert "MIRROR" in bench.sensor.conclude(None)["assumed"]
    assert bench.codes("note")["sensor.page_assumed"] == 1


def test_a_soft_reset_forgets_earlier_writes(tmp_path):
    bench = with_table(tmp_path, "gc1054", [(0x17, 3), (0xFE, 0x80)])
    assert bench.sensor.conclude(None)["bayer"] == "RGGB"


@pytest.mark.parametrize(("commit", "width", "codes"), [(0, 1920, {"sensor.uncommitted": 1}), (2, 640, {})])
def test_shadow_registers_wait_for_their_commit(commit, width, codes):
    bench = on_i2c("bg0866", I2cWave().write(0x32, 0, 6, 0x02, 0x80).write(0x32, 0, 0x1D, commit))
    assert bench.texts("field")[0] == "HSIZE (columns read) = 640 (0x280) (waits for SHADOW_UPDATE)"
    assert (bench.sensor.conclude(None)["mode"]["width"], bench.codes()) == (width, codes)


@pytest.mark.parametrize("order", ["lsb-first", "msb-first"])
def test_imx122_chip_ids(order):
    transfers = [[2, 0x1E, 20], [3, 0x1E, 99], [5, 0x1E, 98], [0x82, 0x02, (0, 15)], [2, 0xFF, 0, 0x30]]
    bench = Bench({"spi": {"cpol": "1", "cpha": "1", "bitorder": order}, "sensor": {"model": "imx122"}})
    bench.feed(spi_wave(transfers, 1, 1, lsb_first=True), chunk_rows=3)
    assert [text.split(" (")[0] for text in bench.texts("write", "read")] == [
        *(
            "Write 0x021E = 14",
            "Write 0x031E = 63",
            "Read 0x0202 = 0F",
            "Write 0x02FF = 00",
            "Write 0x0200 = 30",
        )
    ]
    report = bench.sensor.conclude(None)
    assert (report["gain_db"], report["mode"]["name"], report["standby"]) == (6, "1080p", False)


def test_a_read_without_miso_shows_nothing():
    bench = Bench({"spi": {}, "sensor": {"model": "imx122"}}, without=("miso",))
    bench.feed(spi_wave([[0x82, 0x02, 0]], lsb_first=True))
    assert bench.texts("read", "field") == ["Read 0x0202 (MODE)"]


def test_the_identity_names_the_model_and_earlier_writes_count():
    bench = on_i2c(None, I2cWave().write(0x35, 0x30, 0x28, 3).read(0x35, [0x30, 0x02], 0x51, 0x13))
    report = bench.sensor.conclude(None)
    assert (report["model"], report["id_matches"], report["bayer"]) == ("cv01j1", True, "BGGR")


def test_an_address_alone_names_no_model():
    bench = on_i2c(None, I2cWave().write(0x21, 0x12, 0x80))
    with pytest.raises(UsageError, match=r"no known sensor's chip ID.*fits sensor:model=ov7670"):
        bench.sensor.conclude(None)


def test_a_wrong_identity():
    bench = on_i2c("gc1054", I2cWave().read(0x21, [0xF0], 0x10, 0x34))
    assert bench.sensor.conclude(None)["id_matches"] is False
    assert bench.codes("error") == {"sensor.wrong_id": 1}
    assert bench.detail("sensor.wrong_id").startswith("0xF1 reads 0x34")


def test_a_register_that_does_not_read_back():
    wave = I2cWave().write(0x35, 0x31, 0x10, 9).read(0x35, [0x31, 0x10], 0)
    assert on_i2c("cv01j1", wave).detail("sensor.read_back") == "0x3110 reads 0x00, not 0x09"


def test_acknowledges():
    def refused():
        return I2cWave().start().send(0x6A, 0x31, 0x10, 9, acknowledged=False).stop()

    for wave, options, codes in (
        (refused(), {}, {"sensor.no_acknowledge": 1}),
        (refused().write(0x35, 0x30, 0, 0), {}, {"sensor.refused": 1}),
        (I2cWave().write(0x36, 0x30, 0, 0), {}, {"sensor.not_addressed": 1}),
        (I2cWave().write(0x36, 0x30, 0, 0), {"address": "0x36"}, {}),
    ):
        bench = on_i2c("cv01j1", wave, **options)
        assert "GAIN_0" not in bench.sensor.conclude(None)["fields"]
        assert bench.codes() == codes


@pytest.mark.parametrize(("values", "expected"), [([1], {"sensor.standby": 1}), ([1, 0], {}), ([0, 1], {})])
def test_standby_is_reported_only_if_the_sensor_never_ran(tmp_path, values, expected):
    bench = with_table(tmp_path, "cv01j1", [(0x3000, value) for value in values])
    bench.sensor.conclude(None)
    assert bench.codes() == expected


def test_each_forbidden_value_is_spelled_out_once(tmp_path):
    bench = with_table(
        tmp_path, "cv01j1", [(0x3000, 0), (0x3110, 0xB5), (0x3048, 9), (0x3049, 0), (0x304A, 0)]
    )
    bench.sensor.inspect(make_frame(1280, 960), "csi2", False)
    bench.sensor.conclude(None)
    assert bench.codes() == {"sensor.forbidden_value": 2}
    assert bench.detail("sensor.forbidden_value") == (
        "GAIN_0 is 181; the allowed values are 0 to 180; "
        "SHUTTER0 must be even, and from 8 to FRAME_LENGTH - 4 (SHUTTER0 = 9)"
    )


def test_the_writes_come_out_as_a_table():
    bench = Bench({"i2c": {}, "sensor": {"model": "gc1054"}}, binaries={"sensor": ("table",)})
    bench.feed(I2cWave().write(0x21, 0xFE, 1).write(0x21, 0x97, 2, 0x80))
    assert bench.binary == b"0xFE,0x01\n0x97,0x02\n0x98,0x80\n"


def test_history_is_bounded_and_what_is_forgotten_is_unknown(monkeypatch):
    monkeypatch.setattr(registers, "_CHANGES_KEPT", 4)
    file = registers.Registers(load_profile("cv01j1"))
    for step in range(10):
        file.write(step * 10, 0x3110, step)
    assert (file.at(75)[0x3110].byte, file.at(50)[0x3110].byte, file.at(49)) == (7, 5, {})


@pytest.mark.parametrize(("acknowledged", "codes"), [(True, {}), (False, {"sensor.register_refused": 1})])
def test_a_refused_register_number_loses_the_write(acknowledged, codes):
    wave = I2cWave().write(0x35, 0x30, 0, 0).start().send(0x6A).send(0x31, acknowledged=acknowledged)
    bench = on_i2c("cv01j1", wave.send(0x10).send(9, acknowledged=False).stop())
    assert (("GAIN_0" in bench.sensor.conclude(None)["fields"]), bench.codes()) == (acknowledged, codes)


def test_addresses_that_count_words_and_a_second_device_address():
    wave = I2cWave().read(0x5C, [0], 0x13, 0x24).write(0x5C, 0x03, 0x01, 0x00, 0x02, 0x80)
    bench = Bench({"i2c": {}, "sensor": {}}, binaries={"sensor": ("table",)}).feed(wave)
    report = bench.sensor.conclude(None)
    assert (report["model"], report["mode"]["width"], report["mode"]["height"]) == ("mt9v034", 640, 256)
    assert bench.binary == b"0x03,0x0100\n0x04,0x0280\n"


def test_a_table_of_wide_registers_is_read_back(tmp_path):
    bench = Bench({"i2c": {}, "sensor": {"model": "ar0234"}}, binaries={"sensor": ("table",)})
    (tmp_path / "out.csv").write_bytes(bench.feed(I2cWave().write(0x10, 0x30, 0x0A, 0x04, 0xC0)).binary)
    again = Bench({"sensor": {"model": "ar0234"}})
    again.sensor.load_table(tmp_path / "out.csv")
    assert again.sensor.conclude(None)["fields"] == {"FRAME_LENGTH": 0x4C0}


@pytest.mark.parametrize(("high", "matches"), [(0x0A, True), (0x1A, True), (0x2A, False)])
def test_several_identities(high, matches):
    bench = on_i2c("ar0234", I2cWave().read(0x10, [0x30, 0], high, 0x56))
    assert bench.sensor.conclude(None)["id_matches"] is matches


def test_the_identity_chooses_among_parts_at_one_address():
    bench = on_i2c(None, I2cWave().read(0x1A, [0, 0x16], 0x07, 0x08))
    assert bench.sensor.conclude(None)["model"] == "imx708"


def test_held_changes_wait_for_the_release():
    bench = on_i2c("imx290", I2cWave().write(0x1A, 0x30, 0x14, 10).write(0x1A, 0x30, 0x01, 1))
    assert bench.feed(I2cWave().write(0x1A, 0x30, 0x14, 20)).sensor.state()["GAIN"].value == 10
    assert bench.feed(I2cWave().write(0x1A, 0x30, 0x01, 0)).sensor.state()["GAIN"].value == 20


@pytest.mark.parametrize("rows", [1, 7, 50])
def test_where_chunks_are_cut_changes_nothing(rows):
    def run(chunk_rows):
        wave = I2cWave().write(0x35, 0x30, 0x3A, 0xA0, 0).write(0x50, 1).read(0x35, [0x30, 0x02], 0x51, 0x13)
        bench = Bench({"i2c": {}, "sensor": {"model": "cv01j1"}}).feed(wave, chunk_rows)
        return bench.annotations, bench.sensor.conclude(None)

    assert run(rows) == run(1 << 20)


def test_a_wide_field_is_listed_though_one_byte_is_written(tmp_path):
    report = with_table(tmp_path, "gc1054", [(0xFE, 1), (0x94, 3)]).sensor.conclude(None)
    assert (report["fields"]["OUT_WIN_X1"], report["fields_in_part"]) == (3, ["OUT_WIN_X1"])
