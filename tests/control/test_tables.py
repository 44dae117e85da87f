import json

import pytest
from click.testing import CliRunner

from control.bus_traffic import Bench
from pixelwire.cli.registers import command
from pixelwire.control.profile_file import load_profile
from pixelwire.control.tables import read_table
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


def read(tmp_path, text, encoding="utf-8", model="cv01j1", name="table", **options):
    (tmp_path / name).write_bytes(text.encode(encoding))
    return read_table(tmp_path / name, load_profile(model), **options)


def pairs(table):
    assert (table.skipped, table.guesses) == ([], [])
    return [write[:2] for write in table.writes]


WIDTH = [(0x303A, 0xA0), (0x303B, 0)]
DRIVER = """
#define REG_WIDTH CCI_REG16_LE(0x303a)
#define LOW(x) ((x) & 0xff)
#define TABLE_WAIT_MS 0
#define TABLE_END 1
enum { GAIN = 0x3110 };
struct step { u8 value; u16 reg_addr; };
struct gain { int index, code, decibels; };
static const struct gain gains[] = { {0, 1, 2}, {1, 2, 4} };
static const struct step common[] = { {LOW(0x104), GAIN} };
static const struct cci_reg_sequence small[] = {
    { REG_WIDTH, 2 * 80 }, { TABLE_WAIT_MS, 10 }, { TABLE_END, 0 }, { GAIN, 99 },
};
static int put(struct camera *camera, u16 reg, u8 val) { return i2c_send(camera, reg, val); }
static int start(struct camera *camera)
{
    int ret = write_all(camera, common, ARRAY_SIZE(common));
    if (ret < 0)
        return ret;
    if (!ret)
        ret = put(camera, 0x3000, 0);
    return ret;
}
static void flip(struct camera *camera, int gain)
{
    start(camera);
    if (camera->flipped) { put(camera, 0x3028, 2); } else put(camera, 0x3028, 0);
    put(camera, GAIN, gain);
}
"""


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
        "303a a0\r303b 0\r",
        "u8 mode[] = {0x30, 0x3A, 0xA0, 0x30, 0x3B, 0};",
        "u8 mode[][3] = {{0x30, 0x3A, 0xA0}, {0x30, 0x3B, 0}};",
        "T mode[] = {{0x6A, 0x303A, 0xA0}, {0x90, 0x3000, 1}, {0x6A, 0x303B, 0}};",
        "T mode[] = {{MY_16BIT, 0x303A, 160}};",
        "T mode[] = {{0x303A, 2, 160}};",
        "#define R(n) ((2 << 16) | (n))\n#define MY_REG_16BIT(n) R(n)\nT t[] = {{MY_REG_16BIT(0x303A), 160}};",
        "#define WIDE 0\nT mode[] = {\n#if WIDE\n{0x303A, 1},\n#else\n{0x303A, 0xA0},\n#endif\n{0x303B, 0}};",
        "namespace n { const u16 w = 160; T const mode[] = {{0x303A, (u8)w}, {0x303B, w >> 8}}; }",
        "cci_write(map, CCI_REG16_LE(0x303a), 160, &ret);",
        "write_reg(client, 0x303a, 1, 0xA0);\nwrite_reg(client, 0x303b, 1, 0);",
        "W = 160\nMODE = [\n (0x303A, W & 255),\n (0x303B, W // 256),\n]",
        "def start(self):\n    self.write(0x303A, 160)\n    self.write(0x303B, 0)\n",
        "pub const MODE: [(u16, u8); 2] = [\n(0x303A, 0xA0u8), // low\n(0x303B, 0)];",
        "[Small]\nREG= 0x303A, 0xA0 // low\nDELAY= 5\nREG_BURST= 0x303B, 0\n[Other]\nDEF = 100",
        "A=0x35\ni2ctransfer -y 1 w4@$A 0x30 0x3a 0xa0 0\ni2ctransfer -y 1 w2@$A 0x30 2 r2\ni2cset -y 1 0x50 1 2",
        "i2cset -y 1 0x35 0x30 0xa03a w\ni2cset -y 1 0x35 0x30 0x3b 0 i",
        "i2c_write: i2c-1 #0 a=035 f=0000 l=3 [30-00-01]\ni2c_result: i2c-1 n=1 ret=-121\n"
        "i2c_write: i2c-1 #0 a=035 f=0000 l=4 [30-3a-a0-00]\ni2c_result: i2c-1 n=1 ret=1",
        "Time [s],Packet ID,Address,Data,Read/Write,ACK/NAK\n"
        + "".join(f"0,0,0x35,{byte},Write,ACK\n" for byte in ("0x30", "0x3A", "0xA0", "0x00")),
        "name,type,start_time,duration,ack,address,read,data\nI2C,start,0,0,,,,\nI2C,address,0,0,true,0x35,false,\n"
        + "".join(f"I2C,data,0,0,true,,,{byte}\n" for byte in ("0x30", "0x3A", "0xA0", "0x00")),
        "case (i)\n1: rom <= {8'h6A, 24'h303B_00};\n0: rom <= 32'h6A_303A_A0;\ndefault: rom <= 32'h0;\nendcase",
        "`define A\nparameter W = 16'd160;\n`ifdef A\nassign r[0] = {16'h303A, W[7:0]};\n`else\n"
        "assign r[0] = 24'h303A01;\n`endif\nassign r[1] = {16'h303B, W[15:8]};",
        "sensor_write_register(pipe, 0x303A, 0xA0);\nusleep_range(10, 20);\nWrReg(0x303B, 0x00);",
    ],
)
def test_tables_as_people_save_them(tmp_path, text):
    assert pairs(read(tmp_path, text)) == WIDTH


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "gbk"])
def test_encodings(tmp_path, encoding):
    assert pairs(read(tmp_path, "0x3000,0x00 // 启动\n", encoding)) == [(0x3000, 0)]


def test_entries_that_cannot_be_used_are_counted(tmp_path):
    skipped = read(tmp_path, "{0x3000, 0},\n{0x303A, WIDTH & 0xFF},\n{REG_GAIN, 4},").skipped
    assert [(write.line, write.why.split(",")[0]) for write in skipped] == [
        (2, "needs WIDTH"),
        (3, "needs REG_GAIN"),
    ]


def test_a_whole_driver_lists_its_tables_and_joins_those_that_are_named(tmp_path):
    with pytest.raises(
        UsageError, match=r"3 tables; .*--table.*: common \(line 10, 1 write\), small .*, start "
    ):
        read(tmp_path, DRIVER)
    with pytest.raises(UsageError, match="Did you mean small"):
        read(tmp_path, DRIVER, choice="smal")
    assert pairs(read(tmp_path, DRIVER, choice="small,start")) == [*WIDTH, (0x3110, 4), (0x3000, 0)]


def test_code_is_read_and_never_run(tmp_path):
    table = read(tmp_path, DRIVER, choice="flip")
    assert [write[:2] for write in table.writes[2:]] == [(0x3028, None), (0x3028, None), (0x3110, None)]
    assert len(table.skipped) == 3
    assert read(tmp_path, DRIVER, choice="flip,gain=7").writes[-1][:2] == (0x3110, 7)


FLIP = "i2ctransfer -y 1 w3@0x35 0x30 0x28 2"


@pytest.mark.parametrize(
    ("line", "byte"),
    [
        (f'[ "$1" = flip ] && {FLIP}', None),
        (f"test -e /run/upright || {FLIP}", None),
        ("if [ $1 = flip ]; then flip; fi", None),
        ("case $1 in\nup|down) flip ;;\nesac", None),
        (f"for n in 1 2; do if [ $1 ]; then echo; fi; done; {FLIP}", 2),
        (f"[ -e /dev/i2c-1 ] || exit 1; sleep 1 && {FLIP} || exit 1", 2),
    ],
)
def test_a_script_may_or_may_not_reach_a_command(tmp_path, line, byte):
    text = f"flip() {{\n{FLIP}\n}}\n{line}\ni2ctransfer -y 1 w3@0x35 0x30 0 0"
    table = read(tmp_path, text, choice="script")
    assert [write[:2] for write in table.writes] == [(0x3028, byte), (0x3000, 0)]
    assert len(table.skipped) == (byte is None)


@pytest.mark.parametrize(
    "text",
    [
        "FLIP = 1\nFLIP |= 2\nMODE = [(0x3000, 0), (0x3028, FLIP)]",
        "def start(self, flip):\n    self.write(0x3000, 0)\n    self.write(0x3028, 2) if flip else None",
    ],
)
def test_what_python_decides_as_it_runs_is_not_known(tmp_path, text):
    table = read(tmp_path, text, name="driver.py")
    assert ([write[:2] for write in table.writes], len(table.skipped)) == ([(0x3000, 0), (0x3028, None)], 1)


def test_an_unknown_value_undoes_what_was_known(tmp_path):
    (tmp_path / "driver.c").write_text(DRIVER)
    bench = Bench({"sensor": {"model": "cv01j1"}})
    bench.sensor.load_table(tmp_path / "driver.c", "flip")
    assert "GAIN_0" not in bench.sensor.conclude(None)["fields"]
    assert bench.codes() == {"sensor.table_skipped": 1}


def test_a_condition_from_outside_the_file_is_reported(tmp_path):
    text = "#ifndef T_H\n#define T_H\nT t[] = {\n#ifdef BRIGHT\n{0x3110, 9},\n#endif\n{0x3000, 0}};\n#endif"
    assert read(tmp_path, text).guesses == ["the #if on line 4 was read with BRIGHT undefined"]
    assert pairs(read(tmp_path, text, choice="BRIGHT=1")) == [(0x3110, 9), (0x3000, 0)]


def test_a_header_beside_the_file_gives_its_names(tmp_path):
    (tmp_path / "names.h").write_text("#define GAIN 0x3110\n")
    assert pairs(read(tmp_path, '#include "names.h"\nT t[] = {{GAIN, 4}};')) == [(0x3110, 4)]


def test_a_register_named_like_a_marker_is_a_register(tmp_path):
    text = "#define SH_DELAY 0x2C\n#define X_END 0x17\nT t[] = {{SH_DELAY, 9}, {X_END, 1}, {0xFF, 0xFF}};"
    assert pairs(read(tmp_path, text, model="gc1054")) == [(0x2C, 9), (0x17, 1)]


def test_a_masked_write_keeps_the_other_bits(tmp_path):
    (tmp_path / "mode.ini").write_text("REG= 0x3028, 1\nBITFIELD= 0x3028, 2, 1")
    bench = Bench({"sensor": {"model": "cv01j1"}})
    bench.sensor.load_table(tmp_path / "mode.ini")
    assert bench.sensor.conclude(None)["bayer"] == "BGGR"


def test_a_dump_is_of_the_page_that_it_shows(tmp_path):
    text = "     " + "  ".join("0123456789abcdef") + "\n90: XX 07\nf0: " + "XX " * 14 + "01\n"
    assert pairs(read(tmp_path, text, model="gc1054")) == [(0xFE, 1), (0x91, 7)]


def test_the_radix_of_bare_digits(tmp_path):
    assert pairs(read(tmp_path, "3110 12")) == [(0x3110, 0x12)]
    with pytest.raises(UsageError, match="radix=10 or radix=16"):
        read(tmp_path, "17 1\n23 1", model="gc1054")
    assert pairs(read(tmp_path, "17 1", model="gc1054", radix=16)) == [(0x17, 1)]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("hello\n", "no register writes"),
        ("\n0x303A,0x500", "line 2: 0x500 does not fit"),
        ("0x200,1\n0x211,2", "0 of 2 writes hit a known register of the CV01J1: they go to 0x200 to 0x211"),
        ("T t[] = {{0x303A, 0x0F, 0x80}, {0x303B, 0x70, 0x10}};", "could be the value, a mask or a delay"),
        ("i2cset -y 1 0x21 0x17 1", "nothing is written to the CV01J1 at 0x35, only to 0x21"),
        ("@@ a\n6a 3000 00\n@@ b\x1b\n6a 3000 01", r"2 tables.*b\\x1b"),
        ("#if 1\nT t[] = {{0x3000, 0}};", "line 1: this #if has no #endif"),
        ("T t[] = " + "{" * 5000 + "{0x3000, 0}", "nested too deeply"),
    ],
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
