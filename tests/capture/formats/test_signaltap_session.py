import pytest

from capture.formats.text_files import load
from pixelwire.capture.formats import text_file
from pixelwire.model.errors import CaptureError, UsageError


def signal_set(wires, *logs, trigger=""):
    listed = "".join(f'<wire name="{wire}"/>' for wire in wires)
    saved = "".join(f"<log><data>{bits}</data><extradata>1T1</extradata></log>\n" for bits in logs)
    return (
        '<signal_set><signal_vec><trigger_input_vec><wire name="other"/></trigger_input_vec>'
        f"<data_input_vec>{listed}</data_input_vec></signal_vec>\n"
        f"<trigger {trigger}>{saved}</trigger></signal_set>"
    )


def session(*sets):
    return f"<session>\n<instance>{''.join(sets)}</instance></session>\n"


@pytest.mark.parametrize("block_bytes", [1, 5, 1 << 20])
def test_acquisitions_are_separate_windows(tmp_path, monkeypatch, block_bytes):
    monkeypatch.setattr(text_file, "BLOCK_BYTES", block_bytes)
    got = load(tmp_path, session(signal_set(["clk", "d[0]", "d[1]"], "100011", "110")), only=["d[1]", "clk"])
    assert (got.values, got.gaps, got.remarks) == ({"d[1]": [0, 1, 0], "clk": [1, 0, 1]}, [2], {})


def test_segments_are_separate_windows(tmp_path):
    segmented = signal_set("a", "010101", trigger='trigger_type="segmented" segment_size="2"')
    assert load(tmp_path, session(segmented)).gaps == [2, 4]


def test_an_acquisition_of_other_signals_is_chosen_by_number(tmp_path):
    text = session(signal_set("a", "01"), signal_set(["größe"], "110")).encode("cp1252")
    assert "-I stp:acquisition=2" in load(tmp_path, text).remarks["capture.assumed"]
    assert load(tmp_path, text, "stp:acquisition=2").values == {"größe": [1, 1, 0]}
    with pytest.raises(UsageError, match="has 2 acquisitions"):
        load(tmp_path, text, "stp:acquisition=3")


def test_a_cut_session_gives_its_whole_samples(tmp_path):
    text = session(signal_set("ab", "10011100"))
    got = load(tmp_path, text[: text.index("100</data>")])
    assert got.values == {"a": [1, 0], "b": [0, 1]} and "capture.cut_short" in got.remarks


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (session(signal_set("a")), "holds no acquisition"),
        (session(signal_set("a", "012")), "line 3: the samples hold '2'"),
        (session(signal_set("a", "0<1")), "line 3: the XML is damaged"),
        (session(signal_set("", "01")), "names their signals"),
    ],
)
def test_faults(tmp_path, text, message):
    with pytest.raises(CaptureError, match=message):
        load(tmp_path, text)
