import tomllib

import numpy as np
import pytest

import pixelwire
from batch.boards import STACK, Ran, pictures, wave
from pixelwire import UsageError, synth
from pixelwire.batch.expectations import load_expectations

TEXT = '# caméra\nstack = "dphy,csi2"\n[expect]\nbit_rate = ["790M", "810 Mb/s"]\n[allow]\ncsi2.crc = 2\n'


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_a_file_as_people_save_it(tmp_path, encoding, newline):
    (tmp_path / "e.toml").write_bytes(TEXT.replace("\n", newline).encode(encoding))
    found = load_expectations(tmp_path / "e.toml")
    assert found.stacks == ("dphy,csi2",)
    assert (found.expect, found.allow) == ({"bit_rate": (790e6, 810e6)}, {"csi2.crc": 2})


def test_one_rate_is_a_narrow_range():
    assert load_expectations({"expect": {"bit_rate": "800M"}}).expect["bit_rate"] == (792e6, 808e6)


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("[expect]\nwidht = 3", "Did you mean width?"),
        ("[expects]\nwidth = 3", "Did you mean expect?"),
        ("width = 3", "width belongs under [expect]"),
        ("[expect]\nstack = 'csi2'", "stack belongs at the top"),
        ("[expect]\nwidth = '3'", "width: give an integer"),
        ("[expect]\nlanes = true", "lanes: give an integer"),
        ("[expect]\nformat = 'raw1O'", "Did you mean raw1"),
        ("[expect]\nfps = [31, 29]", "give the lower end first"),
        ("[expect]\nfps = [nan, 29]", "fps: give a number"),
        ("[expect]\nmean = 5", "give a range as [min, max]"),
        ("[expect]\nbit_rate = 'fast'", "is not a rate"),
        ("[expect]\nvirtual_channels = []", "the list is empty"),
        ("[expect]\ntolerance = 1", "tolerance needs golden"),
        ("[expect]\ngolden = 'gone.npy'", "No such file"),
        ("[expect]\ngolden = 'a.png'", "must be .npy or .tiff"),
        ("[expect]\nsensor = 'imx123'", "no sensor"),
        ("[expect]\nsensor = 'imx122'\nmode = {hight = 3}", "Did you mean height?"),
        ("[allow]\n'csi2.crk' = 1", "Did you mean csi2.crc?"),
        ("[allow]\n'csi2.crc' = -1", "give an integer"),
        ("[allow]\n'decode.nothing' = 1", "cannot be allowed"),
        ("stack = 'dfy'", "Did you mean dphy?"),
        ("input = 'binary:channels=3'", "Did you mean numchannels?"),
        ("expect = 3", "give a table"),
        ("[expect", "this is not TOML"),
        ("version = 3\nnovelty = 1", "it has version 3, and this release reads up to version 2"),
        ("version = '1'", "version must be an integer"),
    ],
)
def test_a_mistake_is_named(tmp_path, text, said):
    (tmp_path / "e.toml").write_text(text)
    with pytest.raises(UsageError, match=r"e\.toml: ") as raised:
        load_expectations(tmp_path / "e.toml")
    assert said in str(raised.value)


def test_a_good_capture_writes_what_it_meets(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "specs").mkdir()
    still = pictures(count=1) * 3
    synth.write(wave(still), "good.sr")
    assert Ran("expect", "good.sr", "-o", "specs/e.toml", "--golden", "golden.npy").status == 0
    written = tomllib.loads((tmp_path / "specs/e.toml").read_text())
    assert (written["version"], written["stack"]) == (1, STACK)
    assert written["expect"].items() >= {
        "width": 32, "height": 16, "format": "raw10", "lanes": 2, "virtual_channels": [0], "min_frames": 2,
        "bit_rate": ["392M", "408M"], "stuck_bits": 0, "golden": "../golden.npy", "tolerance": 21,
    }.items()  # fmt: skip
    assert np.array_equal(np.load("golden.npy"), still[0])
    assert pixelwire.check("good.sr", "specs/e.toml")
    other_scene = pixelwire.check(wave(pictures(count=3, seed=5)).capture(), "specs/e.toml")
    assert other_scene.reasons[0].code == "expect.golden"


@pytest.mark.parametrize("name", ["csi2-ila.csv", "csi2-scope.csv.gz", "bt656.sr", "sony-lvds.sr"])
def test_each_kind_of_link_meets_its_own_expectations(request, name):
    path = request.config.rootpath / "captures" / name
    assert pixelwire.check(path, tomllib.loads(Ran("expect", path).output))


def test_expect_refuses_a_faulty_model_and_keeps_an_edited_file(mixed):
    ran = Ran("expect", "boards/board-2.sr", "-o", "new.toml")
    assert (ran.status, "csi2.crc" in ran.messages) == (1, True)
    assert not (mixed.parent / "new.toml").exists()
    ran = Ran("expect", "boards/board-1.sr", "-o", "boards/camera.toml")
    assert (ran.status, "--overwrite" in ran.messages) == (2, True)
    assert Ran("expect", "boards/board-1.sr", "-o", "boards/camera.toml", "--overwrite").status == 0
