"""The benchmark's rows for writing pictures: the whole command beside OpenCV, and memory on a large frame."""

import shutil
import subprocess
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks.measuring import COMMAND, Row, best_time, peak_megabytes, picture
from pixelwire import synth

FRAMES = 51
_NOISE = 2.0  # steps of a 10-bit value, RMS; without noise a picture deflates much faster than a real one
_OPTIONS = ("-I", "binary", "-P", "csi2", "--bayer", "RGGB", "--overwrite", "-o")


def noisy_frames(width: int, height: int, count: int) -> list[np.ndarray]:
    random, (scene,) = np.random.default_rng(0), picture("raw10", width, height)
    return [
        np.clip(scene + _NOISE * random.standard_normal(scene.shape, np.float32), 0, 1023).astype(np.uint16)
        for _ in range(count)
    ]


def _size(folder: Path) -> int:
    return sum(path.stat().st_size for path in folder.iterdir())


def rows(folder: Path) -> Iterator[Row]:
    import cv2

    frames, capture = noisy_frames(1920, 1080, 3) * (FRAMES // 3), folder / "packets.bin"
    capture.write_bytes(synth.byte_stream(synth.packets(frames)))
    ours, theirs = folder / "ours", folder / "theirs"
    theirs.mkdir()

    def with_opencv() -> None:
        for index, pixels in enumerate(frames):
            colour = cv2.cvtColor((pixels >> 2).astype(np.uint8), cv2.COLOR_BayerRGGB2BGR)
            assert cv2.imwrite(str(theirs / f"{index}.png"), colour)

    command = [*COMMAND, "decode", capture, *_OPTIONS, ours]
    seconds = best_time(lambda: subprocess.run(command, check=True, stdout=subprocess.DEVNULL), 3)
    name = f"{FRAMES} frames of 1080p to colour PNGs"
    yield (
        f"{name}: times as fast as OpenCV",
        best_time(with_opencv, 2) / seconds,
        "at least 3",
        capture.stat().st_size / seconds / 1e6,
    )
    yield f"{name}: size of the files over OpenCV's", _size(ours) / _size(theirs), "at most 1.3"
    shutil.rmtree(theirs)

    large = np.tile(noisy_frames(2000, 1500, 1)[0], (4, 4))
    capture.write_bytes(synth.byte_stream(synth.packets([large])) * 4)
    peak = peak_megabytes("decode", capture, *_OPTIONS, ours)
    yield "4 frames of 48 megapixels to colour PNGs: peak MB", peak, "under 350"
    shutil.rmtree(ours)
