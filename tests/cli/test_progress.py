"""What a user sees of a long run: a bar that follows the frames, and what was written when it is stopped."""

from contextlib import contextmanager

import numpy as np
import pytest

from pixelwire import synth
from pixelwire.cli import decode, main
from pixelwire.frames import writers


@pytest.fixture
def command(tmp_path):
    (tmp_path / "a.bin").write_bytes(
        synth.byte_stream(synth.packets(synth.pictures("scene", 64, 16, count=10)))
    )
    return ["decode", str(tmp_path / "a.bin"), "-I", "binary", "-P", "csi2", "-o", str(tmp_path / "out")]


def test_the_bar_moves_with_each_frame_of_one_chunk(command, monkeypatch):
    shares = []

    @contextmanager
    def recording(*_):
        yield shares.append

    monkeypatch.setattr(decode, "progress_bar", recording)
    assert main(command) == 0
    assert shares == sorted(shares)
    assert shares[:9] == pytest.approx(np.arange(1, 10) / 10, abs=0.01)


@pytest.mark.parametrize(
    ("stop", "said"),
    [(0, "No frame was written."), (3, "3 frames written to {}: frame-0000.png to frame-0002.png.")],
)
def test_ctrl_c_says_what_was_written_and_leaves_no_half_file(
    command, stop, said, tmp_path, monkeypatch, capsys
):
    def write(frame, file):
        file.write(b"picture")
        if frame.index == stop:
            raise KeyboardInterrupt

    monkeypatch.setitem(writers._WRITERS, "png", write)
    assert main(command) == 130
    assert capsys.readouterr().err == f"Interrupted, so there is no verdict. {said.format(command[-1])}\n"
    assert len(list((tmp_path / "out").iterdir())) == stop
