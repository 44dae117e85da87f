"""Names such as A and D0 read as hexadecimal too, so the row under a title may be names or samples."""

import pytest

from capture.formats.text_files import load
from pixelwire.model.errors import CaptureError

BITS = "0,1\n1,0\n1,1\n"
WORDS = "3F,1A\n00,C2\n"


@pytest.mark.parametrize("title", ["Title,x", "Board,rev B,2026", "Title,x\nMade by,me"])
@pytest.mark.parametrize("names", ["A,B", "D0,D1", "DA,DB"])
@pytest.mark.parametrize(
    "body", [BITS, "0.5,1.5\n0.25,1\n", "0,3f\n1,a0\n", "".join(f"{n},{n * 3}\n" for n in range(20))]
)
def test_a_title_changes_nothing(tmp_path, title, names, body):
    got, plain = load(tmp_path, f"{title}\n{names}\n{body}"), load(tmp_path, f"{names}\n{body}", name="plain")
    assert (got.capture.channels, got.values, got.remarks) == (plain.capture.channels, plain.values, {})


@pytest.mark.parametrize(
    "text",
    [
        "hi,lo\nFF,EE\n" + WORDS,
        "hi,lo\nff,ee\n01,02\n",
        "hi,lo\n1A,2B\n" + WORDS,
        "hi,lo\nx,x\n" + BITS,
        "hi,lo\nx,xx\n0,3f\n1,a0\n",
        "hi[7:0],lo[7:0]\nD0,D1\n" + WORDS,
        "hi[3:0],lo[3:0]\nA,B\n" + BITS,
    ],
)
def test_a_first_row_of_letters_stays_a_sample(tmp_path, text):
    got = load(tmp_path, text)
    assert [name[:2] for name in got.values] == ["hi", "lo"]
    assert (len(got.ticks), got.remarks) == (text.count("\n") - 1, {})


@pytest.mark.parametrize(
    ("above", "row", "body"),
    [
        ("Title,x", "D0,D1", WORDS),
        ("Title,x", "DAC,ADC", "3FF,1A0\n001,002\n"),
        ("Board,rev", "DAC,ADC", BITS),
        ("Board,rev", "DAC,ADC", "5,7\n"),
        ("Title,x", "X,Z", BITS),
    ],
)
def test_a_row_that_may_be_either_is_warned_of(tmp_path, above, row, body):
    text = f"{above}\n{row}\n{body}"
    assert "-I csv:header=1 or header=2" in load(tmp_path, text).remarks["capture.assumed"]
    for number, names in enumerate((above, row), 1):
        told = load(tmp_path, text, f"csv:header={number}")
        assert (list(told.values), told.remarks) == (names.split(","), {})
        assert len(told.ticks) == text.count("\n") - number


@pytest.mark.parametrize("number", [1, 9])
def test_the_given_header_must_name_every_column(tmp_path, number):
    with pytest.raises(CaptureError, match=f"row {number} cannot be the header"):
        load(tmp_path, "Title\nA,B\n" + BITS, f"csv:header={number}")
