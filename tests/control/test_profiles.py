import re
from pathlib import Path

import pytest

from control.bus_traffic import make_frame, with_table
from pixelwire.control.formula import Formula
from pixelwire.control.profile_file import built_in_names, load_profile
from pixelwire.model.errors import UsageError

GUIDE = Path(__file__).parents[2] / "docs" / "sensor-profiles.md"
EXAMPLE = re.findall(r"```toml\n(.*?)```", GUIDE.read_text(), re.DOTALL)[0]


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
        ("version = 1", "version = 2", "version: this pixelwire reads profiles of version 1"),
        ("version = 1", "version = ", "line 1"),
        ("address_bytes", "adress_bytes", "bus.adress_bytes: unknown key.*Did you mean address_bytes"),
        ("address = 0x10", "address = 0x90", "bus.address: must be from 0 to 127"),
        ("address = 0x10", "", "bus.address: missing"),
        ('id = "MODEL_ID"', 'id = "MODEL"', "bus.id: cannot be 'MODEL'"),
        ("default = 1280", "default = 70000", "registers.X_SIZE.default: must be from 0 to 4095"),
        ("default = 1280", 'default = "wide"', "X_SIZE.default: must be a whole number"),
        ("default = 1280", "shadow = true", "needs bus.commit"),
        ('width = "X_SIZE"', 'width = "X_SIZ"', "mode.width: no name 'X_SIZ'.*Did you mean X_SIZE"),
        ('width = "X_SIZE"', 'width = "width + 1"', "circle: width -> width"),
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


def test_models_that_do_not_exist(tmp_path):
    with pytest.raises(UsageError, match="Did you mean imx122"):
        load_profile("imx123")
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
