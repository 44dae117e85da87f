import re
from pathlib import Path

import pytest

from control.bus_traffic import make_frame, with_table
from pixelwire.control.formula import Formula
from pixelwire.control.profile_file import built_in_names, load_profile
from pixelwire.model.errors import UsageError

GUIDE = Path(__file__).parents[2] / "docs" / "sensor-profiles.md"
EXAMPLE = re.findall(r"```toml\n(.*?)```", GUIDE.read_text(), re.DOTALL)[0]


def test_the_sample_profile_is_the_guide_s_example():
    assert (GUIDE.parents[1] / "captures" / "ac100.toml").read_text() == EXAMPLE, "run tools/make_captures.py"


def test_the_guide_s_example_is_a_working_sensor(tmp_path):
    (tmp_path / "mine.toml").write_text(EXAMPLE)
    writes = [(0x034C, 0x02), (0x034D, 0x80), (0x034E, 0x01), (0x034F, 0xE0), (0x0101, 2), (0x0100, 1)]
    bench = with_table(tmp_path, str(tmp_path / "mine.toml"), writes, clock="24M")
    assert bench.sensor.inspect(make_frame(640, 480), "csi2", False).bayer == "GBRG"
    assert (
        bench.sensor.conclude(None)["summary"] == "Acme AC100: 640x480, 10 bits, on CSI-2, 30 frames/s, GBRG"
    )
    assert bench.codes() == {}


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("version = 2", "version = 3", "version: this pixelwire reads profiles of versions 1 to 2"),
        ("version = 2", "version = ", "line 1"),
        ("address_bytes", "adress_bytes", "bus.adress_bytes: unknown key.*Did you mean address_bytes"),
        ("address = 0x10", "address = 0x90", "bus.address: must be from 0 to 127"),
        ("address = 0x10", "", "bus.address: missing"),
        ('id = "MODEL_ID"', 'id = "MODEL"', "bus.id: cannot be 'MODEL'"),
        ("default = 1280", "default = 70000", "registers.X_SIZE.default: must be from 0 to 4095"),
        ("default = 1280", 'default = "wide"', "X_SIZE.default: must be an integer"),
        ("default = 1280", "shadow = true", "needs bus.commit"),
        ('width = "X_SIZE"', 'width = "X_SIZ"', "mode.width: no name 'X_SIZ'.*Did you mean X_SIZE"),
        ('width = "X_SIZE"', 'width = "width + 1"', "cycle: width -> width"),
        ('width = "X_SIZE"', 'widht = "X_SIZE"', "mode.widht: unknown key"),
        ("\"'csi2'\"", '"csi2"', "text needs quotes of its own"),
        ("[[rules]]", "[rules]", "rules: must be a list"),
    ],
)
def test_a_wrong_profile_says_where(tmp_path, old, new, message):
    assert old in EXAMPLE
    (tmp_path / "mine.toml").write_text(EXAMPLE.replace(old, new))
    with pytest.raises(UsageError, match=f"mine.toml: .*{message}"):
        load_profile(str(tmp_path / "mine.toml"))


def test_a_stored_profile_of_version_1_still_loads(tmp_path):
    stored = Path(__file__).with_name("stored") / "profile-1.toml"
    report = with_table(tmp_path, str(stored), [(0x3000, 0)], clock="24M").sensor.conclude(None)
    assert report["mode"]["fps"] == pytest.approx(60.04, abs=0.01)
    # Its term of this name is its own, and not the key that version 2 checks.
    assert "line_time" in load_profile(str(stored)).formulas
    assert report["mode"]["line_time"] is None


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252", "gbk", "shift_jis"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_encodings_and_line_ends(tmp_path, encoding, line_end):
    text = f"# Rated to 85 \N{DEGREE SIGN}C\n{EXAMPLE}".replace("\n", line_end)
    (tmp_path / "mine.toml").write_bytes(text.encode(encoding))
    assert load_profile(str(tmp_path / "mine.toml")).title == "Acme AC100"


def test_a_profile_extends_a_built_in_one(tmp_path):
    text = 'version = 2\nname = "mine"\nextends = "ccs"\n[bus]\naddress = 0x20\n[mode]\nbits = 14\n'
    (tmp_path / "mine.toml").write_text(text)
    report = with_table(tmp_path, str(tmp_path / "mine.toml"), [(0x0114, 3)]).sensor.conclude(None)
    assert (report["model"], report["mode"]["lanes"], report["mode"]["format"]) == ("mine", 4, "raw14")


def test_the_manual_lists_every_sensor():
    manual = GUIDE.with_name("control-bus.md").read_text()
    assert [name for name in built_in_names() if f"`{name}`" not in manual] == []


def test_models_that_do_not_exist(tmp_path):
    with pytest.raises(UsageError, match=r"one of ar0234.*imx122") as caught:
        load_profile("imx123")
    assert "Did you mean" not in str(caught.value)
    with pytest.raises(UsageError, match="No such file"):
        load_profile(str(tmp_path / "absent.toml"))


@pytest.mark.parametrize("name", built_in_names())
def test_built_in_fields_do_not_overlap_and_allow_their_defaults(name):
    profile = load_profile(name)
    assert profile.name == name
    for parts in profile.parts_at.values():
        masks = [part.mask for _, part in parts]
        assert sum(masks).bit_count() == sum(mask.bit_count() for mask in masks)
    assert all(field.default is None or field.allows(field.default) for field in profile.fields.values())


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("A * 2 + 0x10 >> 1", 11),
        ("1 < A <= 3 and A in (3, 4)", True),
        ("{3: 'x', 4: B}[A]", "x"),
        ("A if A else B", 3),
        ("shift('RGGB', A, 2)", "GRBG"),
        ("A + B", None),
        ("A / 0", None),
        ("(1, 2)[A]", None),
        ("log10(0)", None),
        ("'x' * A", None),
        ("1 << 4000000000", None),
    ],
)
def test_formulas(text, expected):
    assert Formula(text).evaluate({"A": 3}.get) == expected


@pytest.mark.parametrize("text", ["A.real", "open('x')", "2 ** 8", "[A]", "1 +", "min(1)", "-" * 100 + "1"])
def test_what_a_formula_may_not_hold(text):
    with pytest.raises(UsageError):
        Formula(text)
