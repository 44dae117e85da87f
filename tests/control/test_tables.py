import json

import pytest
from click.testing import CliRunner

from pixelwire.cli.registers import command
from pixelwire.control.profile_file import load_profile
from pixelwire.control.table import read_table
from pixelwire.model.errors import UsageError

ARRAY = """
#include "sensor.h"
/* {0x3110, 0x7F},
   was too bright */
static const struct entry mode[] = {
    {0x303A, 0xA0}, { 0x303B, 0 },  // {0x3000, 0x01},
    {REG_DELAY, 20},
    {0xFFFF, 0xFF},
};
"""


def read(tmp_path, text, encoding="utf-8"):
    (tmp_path / "table").write_bytes(text.encode(encoding))
    return read_table(tmp_path / "table", load_profile("cv01j1"))


@pytest.mark.parametrize(
    "text",
    [
        ARRAY,
        "reg,value\r\n0x303a,0xa0\r\n0x303b,0x00\r\n",
        'Register;Data (hex);Address\nwidth;"A0";"303A"\n;;\nwidth;00;303B',
        "12346,160\n12347,0\n",
        "303Ah\tA0h\n303Bh\t00h",
        "@@ small\n6a 303a a0 ; width\n6a 303b 00\n;6a 3000 01\n",
        "0x303A = 0xA0  # low\n0x303B: 0x00",
        "u16 mode[] = {\n0x303A, 0xA0, 0x303B, 0,\n};",
        "u16 mode[] = {0x303A, 0xA0, 0x303B, 0};",
        "{.address = 0x303A, .value = 160}, {0x303BU, 0x00, 0, 5},",
        "{ CCI_REG16_LE(0x303a), 160 },",
        "sensor_write_register(pipe, 0x303A, 0xA0);\nusleep_range(10, 20);\nWrReg(0x303B, 0x00);",
    ],
)
def test_tables_as_people_save_them(tmp_path, text):
    assert read(tmp_path, text) == ([(0x303A, 0xA0), (0x303B, 0)], [])


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "gbk"])
def test_encodings(tmp_path, encoding):
    assert read(tmp_path, "0x3000,0x00 // 启动\n", encoding).writes == [(0x3000, 0)]


def test_entries_that_cannot_be_used_are_counted(tmp_path):
    assert read(tmp_path, "{0x3000, 0},\n{0x303A, WIDTH & 0xFF},\n{REG_GAIN, 4},").skipped == [2, 3]


@pytest.mark.parametrize(
    ("text", "message"), [("hello\n", "no register writes"), ("\n0x303A,0x500", "line 2: 0x500 does not fit")]
)
def test_wrong_tables(tmp_path, text, message):
    with pytest.raises(UsageError, match=message):
        read(tmp_path, text)


def test_the_registers_command(tmp_path):
    (tmp_path / "mode.h").write_text(ARRAY)
    arguments = [str(tmp_path / "mode.h"), "--sensor", "cv01j1:clock=24M"]
    lines = CliRunner().invoke(command, [*arguments, "--fields"]).output.splitlines()
    assert lines[0].startswith("CV01J1: 160x960, 10 bits, on CSI-2, 60.04 frames/s, RGGB")
    assert lines[1] == "  0x303A   X_CROP_WIDTH (columns sent) = 160 (0xA0)"
    assert lines[2].startswith("warning: sensor.standby: STANDBY is never written")
    result = CliRunner().invoke(command, [*arguments, "--json"])
    assert (result.exit_code, json.loads(result.output)["sensor"]["mode"]["width"]) == (0, 160)
