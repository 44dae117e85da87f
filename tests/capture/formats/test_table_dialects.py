import zipfile

import pytest

from capture.formats.text_files import load, read
from pixelwire.capture.model import Channel, Timebase
from pixelwire.model.errors import CaptureError, UsageError

VIVADO = "Sample in Buffer,Sample in Window,TRIGGER,"


def vivado(name, cells):
    return f"{VIVADO}{name}\n" + "".join(f"{row},{row},0,{cell}\n" for row, cell in enumerate(cells))


def test_vivado_radixes_and_windows(tmp_path):
    got = load(
        tmp_path,
        VIVADO + "rx/h[7:0],s[0][4:0],u[9:0],b[2:0],o[5:0],one[0:0]\n"
        "Radix - UNSIGNED,UNSIGNED,UNSIGNED,HEX,SIGNED,UNSIGNED,BINARY,OCTAL,SIGNED\n"
        "0,0,1,7e,-16,1023,101,77,-1\n1,1,0,10,15,10,010,10,0\n2,0,1,00,-1,0,000,00,0\n",
    )
    assert (got.capture.format, got.capture.timebase, got.gaps) == ("vivado-csv", Timebase(None, 1), [2])
    assert got.values == {
        "TRIGGER": [1, 0, 1],
        "rx/h[7:0]": [0x7E, 16, 0],
        "s[0][4:0]": [16, 15, 31],
        "u[9:0]": [1023, 10, 0],
        "b[2:0]": [5, 2, 0],
        "o[5:0]": [63, 8, 0],
        "one[0:0]": [1, 0, 0],
    }


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        (["12", "7e"], [0x12, 0x7E]),
        (["12", "07"], [0x12, 7]),
        (["12", "7"], [12, 7]),
        (["12", "255"], [12, 255]),
        (["12", "-2"], [12, 254]),
        (["00000010", "10000001"], [2, 129]),
        (["012", "377"], [10, 255]),
        (["12"] * 9000 + ["ff"], [0x12] * 9000 + [255]),
    ],
)
def test_a_missing_radix_is_told_from_the_padding(tmp_path, cells, values):
    got = load(tmp_path, vivado("d[7:0]", cells))
    assert (got.values["d[7:0]"], got.remarks) == (values, {})


def test_an_ambiguous_radix_is_reported_with_its_option(tmp_path):
    text = vivado("top/d[7:0]", ["12", "34"])
    got = load(tmp_path, text)
    assert got.values["top/d[7:0]"] == [0x12, 0x34]
    assert "-I radix=d=decimal" in got.remarks["capture.assumed"]
    assert load(tmp_path, text, only=["TRIGGER"]).remarks == {}
    for option in ("radix=d=decimal", "csv:radix=unsigned"):
        settled = load(tmp_path, text, option)
        assert (settled.values["top/d[7:0]"], settled.remarks) == ([12, 34], {})
    with pytest.raises(UsageError, match="no column 'e'; it has TRIGGER, d"):
        load(tmp_path, text, "radix=e=hex")


def test_a_probe_shown_by_state_names_is_left_out(tmp_path):
    assert list(load(tmp_path, vivado("state[1:0]", ["idle", "run", "idle"])).values) == ["TRIGGER"]


def test_vivado_archive(tmp_path):
    with zipfile.ZipFile(tmp_path / "data.ila", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("waveform.csv", vivado("d[7:0]", ["b8", "2b"]))
    got = read(tmp_path / "data.ila")
    assert (got.capture.format, got.values["d[7:0]"]) == ("ila", [0xB8, 0x2B])


def test_signaltap_leaves_out_rows_of_x(tmp_path):
    got = load(
        tmp_path,
        "Groups:\nq[1..0] =, q[1], q[0],  binary\n\nData:\ntime unit: s, a:b|c, q[1..0], q[1], q[0], \n"
        "0, X, XX, X, X, \n1, 1, 10, 1, 0, \n2, 0, 11, 1, 1, \n3, X, XX, X, X, \n4, 1, 01, 0, 1\n",
    )
    assert (got.capture.format, got.capture.timebase, got.gaps) == ("signaltap-csv", Timebase(), [3])
    assert got.values == {"a:b|c": [1, 0, 1], "q[1:0]": [2, 3, 1], "q[1]": [1, 1, 0], "q[0]": [0, 1, 1]}


def test_gowin(tmp_path):
    got = load(tmp_path, "Data:\ntime unit: us, u/v, u/d[7:0]=byte,\n0, X, X,\n1, 1, 0A,\n2, 0, 10,\n")
    assert (got.capture.format, got.values) == ("gowin-csv", {"u/v": [1, 0], "u/d[7:0]": [10, 16]})


@pytest.mark.parametrize(
    ("header", "times", "origin"),
    [
        ("Time [s],A,B", ["-0.000000010", "0.000000000", "0.000000015", "1.000000000"], -1e-8),
        ("Time[s], A, B", ["2.000000000000000", "2.000000009999999", "2.000000025000001", "3.00000001"], 2),
        (
            "Time [s],A,B",
            ["1800000000.5", "1800000000.500000010", "1800000000.500000025", "1800000001.50000001"],
            1800000000.5,
        ),
        (
            "Time [s],A,B",
            [
                "2024-02-29T23:59:59.999999990+00:00",
                "2024-03-01T00:00:00.000000000Z",
                "2024-03-01T01:00:00.000000015+01:00",
                "2024-03-01 00:00:01+0000",
            ],
            0,
        ),
    ],
)
def test_saleae_times_are_exact(tmp_path, header, times, origin):
    rows = zip(times, ["0,0", "1,0", "1,1", "1,1"], strict=True)
    got = load(tmp_path, header + "\n" + "".join(f"{time},{levels}\n" for time, levels in rows))
    assert (got.ticks, got.end) == ([0, 10_000, 25_000], 1_000_000_010_001)
    assert got.values == {"A": [0, 1, 1], "B": [0, 0, 1]}
    assert got.capture.timebase == (1e12, None, pytest.approx(origin))


def test_saleae_gaps_and_unwanted_changes(tmp_path):
    got = load(tmp_path, "Time [s],A,B\n0,0,0\n1e-12,0,1\n2e-12,X,X\n5e-12,0,1\n6e-12,1,1\n", only=["A"])
    assert (got.ticks, got.gaps) == ([0, 5, 6], [5])


def test_a_decoder_table_is_not_a_capture(tmp_path):
    with pytest.raises(CaptureError, match="export the raw data"):
        load(tmp_path, "Time [s], Analyzer Name, Decoded Protocol Result\n0.1,I2C,Setup Write\n")


def test_sigrok_names_are_in_a_comment(tmp_path):
    comments = "; CSV generated by libsigrok 0.5.2\n; Channels (2/8): SCL, SDA\n; Samplerate: 2 MHz\n"
    got = load(tmp_path, comments + "logic,logic\n1,0\n1,0\n0,1\n")
    assert (got.capture.timebase, got.values) == (Timebase(2e6), {"SCL": [1, 1, 0], "SDA": [0, 0, 1]})


def test_dsview(tmp_path):
    comments = "; CSV, generated by libsigrok4DSL 0.2.0\n; Channels (2/16)\n; Sample rate: 100 MHz\n"
    got = load(tmp_path, comments + "Time(s), 0, 1\n0,1,0\n1e-08,0,0\n5e-08,0,1\n")
    assert (got.capture.format, got.capture.timebase.sample_rate) == ("dsview-csv", 1e8)
    assert (got.ticks, got.values) == ([0, 10_000, 50_000], {"0": [1, 0, 0], "1": [0, 0, 1]})


def test_digilent_keeps_wires_and_buses(tmp_path):
    got = load(
        tmp_path,
        "#Digilent WaveForms Logic Acquisition\n#Device Name: Discovery2\n\nTime,SPI,Bus,Clock\n"
        "-0.001,X,h0A,0\n0,? h0,h10,1\n0.001,h00,hFF,1\n",
    )
    assert (got.capture.timebase, got.values) == (
        (1000, 1, -0.001),
        {"Bus": [10, 16, 255], "Clock": [0, 1, 1]},
    )


ROWS = "-2e-9,0,1.5\n0,1,-0.25\n2e-9,2,+3E-3\n"
SCOPES = {
    "keysight": "x-axis,CH1,CH2\nsecond,Volt,Volt\n" + ROWS + "4e-9,,\n",
    "tektronix": "Model,MDO4104C\n\nSample Interval,2e-09,\nVertical Scale,2,2\n,,\nTIME,CH1,CH2\n" + ROWS,
    "tektronix sidebar": "Record Length,3,,-2e-9,0,,Record Length,3,,-2e-9,1.5,\n"
    "Sample Interval,2e-9,,0,1,,Sample Interval,2e-9,,0,-0.25,\n"
    "Source,CH1,,  2e-9,  2,,Source,CH2,,2e-9,3e-3,\n",
    "rigol": "X,CH1,CH2,\nSecond,Volt,Volt,\n" + ROWS.replace("\n", ",\n"),
    "rigol sequence": "X,CH1,CH2,Start,Increment,\nSequence,Volt,Volt,-2e-9,2e-9\n"
    "0,0,1.5,\n1,1,-.25,\n2,2,.003,\n",
    "rigol untimed": "CH1,CH2,t0 =-2e-9, tInc = 2e-9,\n0,1.5,,\n1,-0.25,,\n2,0.003,,\n",
    "siglent": "Record Length,Analog:3\nSample Interval,CH1:0.000000002\nHorizontal Units,us,,,\n"
    "Source,CH1,CH2\nSecond,Volt,Volt\n" + ROWS,
    "lecroy": "LECROYWR8254,1,Waveform\nSegments,1,SegmentSize,3\n#1,1-Jan-2024 1:02:03,0\nTime,CH1,CH2\n"
    + ROWS,
}


@pytest.mark.parametrize("maker", SCOPES)
def test_oscilloscopes(tmp_path, maker):
    got = load(tmp_path, SCOPES[maker])
    assert got.capture.format == f"{maker.split()[0]}-csv"
    assert {channel.kind for channel in got.capture.channels} == {"analog"}
    assert got.values == {"CH1": [0, 1, 2], "CH2": [1.5, -0.25, 0.003]}
    assert (got.capture.timebase, got.ticks, got.gaps) == (Timebase(5e8, 1, -2e-9), [0, 1, 2], [])


def test_tektronix_digital_channels(tmp_path):
    got = load(tmp_path, "Model,MSO64\nSample Interval,1e-9\nTIME,CH1_D1,CH1_D0\n0,0,1\n1e-9,0,1\n")
    assert (got.capture.channels[0], got.values["CH1_D0"]) == (Channel("CH1_D1"), [1, 1])


def test_segments_are_separate_windows(tmp_path):
    samples = [*range(50), *range(1000, 1050), *range(50)]
    got = load(tmp_path, "x-axis,1\nsecond,Volt\n" + "".join(f"{at * 1e-6:.6e},0.5\n" for at in samples))
    assert (got.capture.timebase.rate, got.gaps) == (1e6, [1000, 1050])


def test_rounded_times_are_not_gaps(tmp_path):
    rows = "".join(f"{at * 4e-10:.2E},0.5\n" for at in range(5000))
    got = load(tmp_path, "Model,X\nSample Interval,4e-10\nTIME,CH1\n" + rows)
    assert (got.capture.timebase.rate, got.end, got.gaps) == (2.5e9, 5000, [])


def test_a_plain_table_finds_each_columns_kind(tmp_path):
    got = load(tmp_path, "clk,d[3:0],word,count,volts,note\n0,a,0x1F0,7,0.5,ok\n1,3,0x00A,300,-1,hm\n")
    assert [channel[1:] for channel in got.capture.channels] == [
        ("logic", 1),
        ("bus", 4),
        ("bus", 12),
        ("bus", 16),
        ("analog", 1),
    ]
    assert list(got.values.values()) == [[0, 1], [10, 3], [0x1F0, 10], [7, 300], [0.5, -1]]


@pytest.mark.parametrize(
    ("text", "ticks", "timebase"),
    [
        ("Time (ns),a\n1,0\n2,1\n3,0\n", [0, 1000, 2000], Timebase(1e12, None, 1e-9)),
        ("t,a\nus,V\n0,0.5\n2,0.7\n4,0.1\n", [0, 1, 2], Timebase(5e5)),
        ("time,a\n0,0.5\n1e-9,0.7\n9e-9,0.1\n", [0, 1000, 9000], Timebase(1e12, None)),
        ("Sample, a\n0, 0\n4, 1\n5, 0\n", [0, 4, 5], Timebase()),
        ("0.0,0.5\n0.5,0.7\n1.0,0.1\n", [0, 1, 2], Timebase(2)),
        ("level\n0\n0\n1\n", [0, 1, 2], Timebase()),
    ],
)
def test_a_plain_tables_time_column(tmp_path, text, ticks, timebase):
    got = load(tmp_path, text)
    assert (got.ticks, got.capture.timebase, len(got.values)) == (ticks, timebase, 1)


def test_volts_that_start_as_whole_numbers(tmp_path):
    text = "a,b\n" + "0,1\n" * 2000 + "0.5,1\n"
    with pytest.raises(CaptureError, match=r"line 2002: '0\.5' in column 'a' .* -I csv:analog=a"):
        load(tmp_path, text)
    assert load(tmp_path, text, "csv:analog=a").values["a"][-2:] == [0, 0.5]


def test_a_header_longer_than_the_first_block(tmp_path):
    names = [f"{'level/' * 20}probe{number}" for number in range(1000)]
    got = load(tmp_path, vivado(",".join(names), ["0," * 999 + "1"] * 2), only=names[-2:])
    assert list(got.values.values()) == [[0, 0], [1, 1]]


def test_the_advised_radix_option_can_be_given_for_a_name_with_a_colon(tmp_path):
    text = vivado("cam:d[7:0]", ["12", "34"])
    option = load(tmp_path, text).remarks["capture.assumed"].partition("-I ")[2].split()[0]
    assert load(tmp_path, text, option).values["cam:d[7:0]"] == [12, 34]
