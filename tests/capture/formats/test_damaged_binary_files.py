"""However a file is cut or damaged, it gives sound chunks or a `CaptureError`, and nothing else."""

import io
import random
import struct
import zipfile
from contextlib import suppress

import numpy as np
import pytest

from capture.formats import instrument_files as files
from pixelwire.model.errors import CaptureError

pytestmark = pytest.mark.filterwarnings("error")

ROUNDS = 150
VOLTS = np.arange(6, dtype="<f4")
BLOCKS = [(1, [0, 3, 200, 900]), (0, [900, 901, 70_000])]
SIGROK = "capturefile=logic-1\nunitsize=2\nsamplerate=1 MHz\nprobe1=A\nprobe9=B\nanalog17=V"
SAMPLES = {
    "srzip": files.sigrok(SIGROK, {"logic-1-1": bytes(range(12)), "analog-1-17-1": VOLTS.tobytes()}),
    "sal": files.saleae_session({n: ("A", files.saleae_member(n, BLOCKS, 2)) for n in (1, 2)}),
    "dsl": files.dsview({"L-0/0": b"ab", "L-0/1": b"c", "L-1/0": b"def"}, 20, {0: "A", 1: "B"}),
    "saleae digital 0": files.saleae_digital(0, (0, 0, 1, [0.1, 0.2, 0.3])),
    "saleae digital 1": files.saleae_digital(1, (0, 0, 1, [0.1, 0.2]), (1, 2, 3, [2.5])),
    "saleae analog 0": files.saleae_analog(0, (0, VOLTS)),
    "saleae analog 1": files.saleae_analog(1, (0, VOLTS), (1, VOLTS)),
    "wfm": files.tektronix_wfm([[1, 2, 3], [4, 5, 6]]),
    "isf": files.tektronix_isf([1, 2, 3]) + files.tektronix_isf([4, 5, 6], "Ch2"),
    "keysight": files.keysight([(label, n, 1, VOLTS) for label in "12" for n in (1, 2)], b"RG03"),
    "trc": files.lecroy([[1, 2, 3], [4, 5, 6]]),
    "rs": files.rohde_schwarz_header(),
}
EXTREMES = [b"\0" * 8, b"\xff" * 8, b"\xff\xff\xff\x7f", b"9" * 30, b"nan", b"e999", b"-", b"0", b"[", b"\n"]
EXTREMES += [struct.pack("<d", value) for value in (np.nan, np.inf, 1e300, 1e-300, -1.0, 1e14)]


@pytest.fixture(autouse=True)
def rohde_schwarz_samples(tmp_path):
    (tmp_path / "run.Wfm.bin").write_bytes(bytes(13))


def damaged(content, chance):
    data = bytearray(content)
    for _ in range(chance.randint(1, 3)):
        place = chance.randrange(len(data))
        patch = chance.choice(EXTREMES) if chance.random() < 0.5 else chance.randbytes(1)
        data[place : place + len(patch)] = patch
    return bytes(data)


def damaged_inside(content, chance):
    """A sound archive round a damaged member, which no checksum gives away."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    name = chance.choice(list(members))
    cut = members[name][: chance.randrange(len(members[name]))]
    return files.zipped(members | {name: cut if chance.random() < 0.2 else damaged(members[name], chance)})


def read(folder, content, sample):
    capture = files.opened(folder, content, "run.bin", sample.split()[0])
    assert np.isfinite([value or 0 for value in capture.timebase]).all()
    return capture, files.changes(capture)


@pytest.mark.parametrize("sample", SAMPLES)
def test_cut_anywhere(tmp_path, sample):
    content = SAMPLES[sample]
    _, whole = read(tmp_path, content, sample)
    for size in random.Random(sample).sample(range(len(content)), min(ROUNDS, len(content))):
        with suppress(CaptureError):
            capture, held = read(tmp_path, content[:size], sample)
            assert held == whole or (capture.remarks and held == whole[: len(held)])


@pytest.mark.parametrize("sample", SAMPLES)
def test_damaged_anywhere(tmp_path, sample):
    content, chance = SAMPLES[sample], random.Random(sample)
    for damage in (damaged, damaged_inside) if content.startswith(b"PK") else (damaged,):
        for _ in range(ROUNDS):
            with suppress(CaptureError):
                read(tmp_path, damage(content, chance), sample)


@pytest.mark.parametrize("sample", SAMPLES)
def test_a_file_of_another_format(tmp_path, sample):
    for other, content in SAMPLES.items():
        if other.split()[0] != sample.split()[0]:
            with pytest.raises(CaptureError):
                read(tmp_path, content, sample)
