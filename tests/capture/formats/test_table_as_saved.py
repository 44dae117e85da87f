"""Tables as spreadsheets and Windows save them, cut short, damaged, and cut into any blocks."""

import gzip
import random
import re

import pytest

from capture.formats.text_files import load
from pixelwire.capture.formats import text_file
from pixelwire.model.errors import CaptureError

SAMPLES = range(40)
TABLES = {
    "saleae": "Time [s],clock,Data\n"
    + "".join(f"{at * 25e-9:.9f},{at & 1},{at >> 2 & 1}\n" for at in SAMPLES),
    "vivado": "Sample in Buffer,Sample in Window,TRIGGER,Data[7:0]\nRadix - UNSIGNED,UNSIGNED,UNSIGNED,HEX\n"
    + "".join(f"{at},{at % 20},0,{at * 5:02x}\n" for at in SAMPLES),
    "scope": "x-axis,clock,Data\nsecond,Volt,Volt\n"
    + "".join(f"{at * 4e-10:.7E},{at / 8 - 1:.3f},{at % 3 * 0.6:.3f}\n" for at in SAMPLES),
}


def each_cell(text, change, delimiter=","):
    return "".join(delimiter.join(map(change, line.split(","))) + "\n" for line in text.splitlines())


def as_general_number(cell):
    return f"{float(cell):G}" if re.fullmatch(r"-?\d+(\.\d+(E.\d+)?)?", cell) else cell


WAYS_TO_SAVE = {
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16 big-endian, unmarked": lambda text: text.encode("utf-16-be"),
    "unicode text": lambda text: text.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "gzip": lambda text: gzip.compress(text.encode()),
    "crlf": lambda text: text.replace("\n", "\r\n"),
    "cr": lambda text: text.replace("\n", "\r"),
    "no last line end": str.rstrip,
    "semicolons and decimal commas": lambda text: text.replace(",", ";").replace(".", ","),
    "sep line": lambda text: "sep=;\n" + text.replace(",", ";"),
    "tabs": lambda text: text.replace(",", "\t"),
    "quotes": lambda text: each_cell(text, '"{}"'.format),
    "quoted decimal commas": lambda text: each_cell(text, lambda cell: f'"{cell.replace(".", ",")}"'),
    "text formulas": lambda text: each_cell(text, '="{}"'.format),
    "spaces": lambda text: each_cell(text, " {} ".format),
    "empty columns": lambda text: text.replace("\n", ",,\n"),
    "title rows": lambda text: "Bring-up; board 2,,\n2024\n\n" + text,
    "blank rows": lambda text: "\n" + text.replace("\n", "\n\n,,\n"),
    "upper case": str.upper,
    "lower case": str.lower,
    "zeros lost": lambda text: each_cell(text, as_general_number),
    "non-ascii name": lambda text: text.replace("Data", "Größe 数"),
}


@pytest.mark.parametrize("table", TABLES)
@pytest.mark.parametrize("way", WAYS_TO_SAVE)
def test_the_way_it_was_saved_changes_nothing(tmp_path, table, way):
    clean, saved = load(tmp_path, TABLES[table]), load(tmp_path, WAYS_TO_SAVE[way](TABLES[table]))
    assert len(clean.ticks) == len(SAMPLES)
    assert (saved.content, saved.capture.format, saved.remarks) == (clean.content, clean.capture.format, {})


@pytest.mark.parametrize("table", TABLES)
def test_a_legacy_code_page(tmp_path, table):
    western = load(tmp_path, TABLES[table].replace("Data", "Größe").encode("cp1252"))
    assert western.content == load(tmp_path, TABLES[table]).content
    assert re.search("'Größe.*encoding=", western.remarks["capture.assumed"])
    chinese = load(tmp_path, TABLES[table].replace("Data", "数据").encode("gbk"), "csv:encoding=gbk")
    assert chinese.capture.channels[-1].name.startswith("数据") and not chinese.remarks


def test_levels_saved_as_fractions(tmp_path):
    saved = re.sub(r",([01])", r",\1.0", TABLES["saleae"])
    assert load(tmp_path, saved).content == load(tmp_path, TABLES["saleae"]).content


@pytest.mark.parametrize("table", TABLES)
@pytest.mark.parametrize("block_bytes", [1, 13, 100])
def test_blocks_change_nothing(tmp_path, monkeypatch, table, block_bytes):
    text = TABLES[table].replace("\n", "\r\n")
    whole = load(tmp_path, text)
    monkeypatch.setattr(text_file, "BLOCK_BYTES", block_bytes)
    assert load(tmp_path, text).content == whole.content


@pytest.mark.parametrize("separator", [",", ", ", '","'], ids=["plain", "spaced", "quoted"])
def test_random_columns_of_every_radix_and_width(tmp_path, separator):
    chance = random.Random(2)
    forms = {"HEX": "x", "UNSIGNED": "d", "BINARY": "b", "OCTAL": "o"}
    for radixes in (list(forms), list(forms)[:3]):
        widths = [chance.choice([1, 1, 1, 1, 5, 12, 33, 64]) for _ in range(30)]
        columns = [(width, chance.choice(radixes)) for width in widths] + [(130, "HEX"), (70, "BINARY")]
        names = [f"c{index}[{width - 1}:0]" for index, (width, _) in enumerate(columns)]
        values = [[chance.getrandbits(chance.randint(1, width)) for _ in range(300)] for width, _ in columns]
        rows = [["Sample in Window", *names], ["Radix - UNSIGNED", *(radix for _, radix in columns)]]
        for row, cells in enumerate(zip(*values, strict=True)):
            rows.append([str(row), *map(format, cells, (forms[radix] for _, radix in columns))])
        quote = '"' * ('"' in separator)
        text = "".join(quote + separator.join(row) + quote + "\n" for row in rows)
        for wanted in (names, chance.sample(names, 9)):
            got = load(tmp_path, text, only=wanted)
            assert got.values == {name: values[names.index(name)] for name in wanted}


def test_numbers_are_read_as_python_reads_them(tmp_path):
    chance = random.Random(3)
    numbers = [chance.uniform(-1, 1) * 10 ** chance.randint(-9, 9) for _ in range(500)]
    cells = [format(number, chance.choice([".3f", "+.4e", ".25f", ".5G"])) for number in numbers]
    got = load(tmp_path, "volts,other\n" + "".join(f"{cell},0\n" for cell in cells))
    assert got.values["volts"] == pytest.approx([float(cell) for cell in cells], rel=1e-5, abs=0)


@pytest.mark.parametrize("table", TABLES)
@pytest.mark.parametrize("lost", [2, 4, 7])
def test_a_cut_table_gives_its_whole_rows(tmp_path, table, lost):
    whole, cut = load(tmp_path, TABLES[table]), load(tmp_path, TABLES[table][:-lost])
    assert cut.values == {name: values[:-1] for name, values in whole.values.items()}
    assert f"line {TABLES[table].count(chr(10))}" in cut.remarks["capture.cut_short"]


@pytest.mark.parametrize(
    ("table", "old", "new", "message"),
    [
        ("vivado", "6,6,0,1e\n", "6,6,0,1E+10\n", r"line 9: '1E\+10' in column 'Data\[7:0\]' .* spreadsheet"),
        ("vivado", "6,6,0,1e\n", "6,6,0,11e\n", "line 9: '11e' .* hexadecimal number of 8 bits"),
        ("vivado", "6,6,0,1e\n", "6,6\n", "line 9: the row has 2 cells, and the table has 4"),
        ("saleae", "0.000000050", "0.000000025", "line 4: the time repeats .* spreadsheet"),
        ("saleae", "0.000000050", "0.000000010", "line 4: the time is earlier"),
        ("saleae", "0.000000050", "1e7", "line 4: .* 46 days"),
        ("saleae", "0.000000050,0", "0.000000050,#N/A", "line 4: '#N/A' in column 'clock' is not 0 or 1"),
        ("scope", "-0.750", "-0,750", "line 5: .* decimal commas need semicolons"),
        ("scope", "-0.750", "####", "line 5: '####' in column 'clock' is not a number"),
        ("scope", "-0.750", "", "line 5: '' in column 'clock' is not a number"),
    ],
)
def test_damage_is_named_with_its_line(tmp_path, table, old, new, message):
    with pytest.raises(CaptureError, match=message):
        load(tmp_path, TABLES[table].replace(old, new))


def test_an_endless_line_is_refused(tmp_path):
    with pytest.raises(CaptureError, match="line 42: the line is longer than the limit"):
        load(tmp_path, TABLES["saleae"] + "1" * (5 << 20))
