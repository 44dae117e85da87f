import pytest
import pywellen

from batch.boards import Ran
from support import CAPTURES

FAULTS = CAPTURES / "csi2-faults.sr"


def changes_in(path):
    """As Surfer's own reader sees them: by signal, each time and its text."""
    waveform = pywellen.Waveform(str(path))
    return {variable.full_name: list(variable.signal) for variable in waveform.all_vars()}


def test_the_signals_are_the_annotations_on_the_captures_time_base(tmp_path):
    path = tmp_path / "notes.vcd"
    assert Ran("decode", FAULTS, "--annotations-vcd", path).status == 1
    signals, listed = (
        changes_in(path),
        Ran("-i", FAULTS, "-A", "csi2=packets", "--protocol-decoder-samplenum"),
    )
    expected = [(0, "-")]
    for line in listed.output.splitlines():
        span, _, text = line.split(" ", 2)
        start, end = (625 * int(sample) for sample in span.split("-"))  # picoseconds, at 1.6 GS/s
        expected += [(start, text.replace(" ", "_")), (end, "-")]
    assert "$timescale 1 ps $end" in path.read_text() and len(expected) == 1 + 2 * 196
    assert signals["pixelwire.csi2_1.packets"] == expected
    assert (105_136_250, "error:_csi2.crc") in signals["pixelwire.findings"]
    assert (105_136_250, "Frame_0_line_48,_bad") in signals["pixelwire.csi2_1.lines"]
    assert (150_000, "LP-11_on_lane_0") not in signals["pixelwire.dphy_1.low_power"]


@pytest.mark.parametrize("name", ["dvp.sr", "csi2-ila.csv", "csi2-scope.csv.gz"])
def test_lines_start_when_the_listing_says(tmp_path, name):
    trace = Ran(
        "decode", CAPTURES / name, "--protocol-decoder-jsontrace", "--annotations-vcd", tmp_path / "a.vcd"
    )
    starts = [
        event["ts"] for event in trace.json["traceEvents"] if (event["tid"], event["ph"]) == ("Lines", "B")
    ]
    (lines,) = (
        changes for name, changes in changes_in(tmp_path / "a.vcd").items() if name.endswith(".lines")
    )
    number, unit = (tmp_path / "a.vcd").read_text().partition("$timescale")[2].split()[:2]
    step = 1 if "ila" in name else int(number) * {"ns": 1e-3, "ps": 1e-6, "fs": 1e-9}[unit]
    assert [time * step for time, text in lines if text != "-"] == pytest.approx(starts, abs=1e-5)


def test_only_an_earlier_file_of_annotations_is_replaced(tmp_path):
    (path := tmp_path / "dump.vcd").write_text("$timescale 1 ns $end\n")
    refused = Ran("decode", FAULTS, "--annotations-vcd", path)
    assert (refused.status, "would be overwritten" in refused.messages) == (2, True)
    for flags in (["--overwrite"], []):
        assert Ran("decode", FAULTS, "--to", 50, "--annotations-vcd", path, *flags).status == 1
    assert changes_in(path)["pixelwire.findings"][0] == (0, "-")
