"""The viewer and the packet listings, each against a plain `pixelwire decode`.

Every time is that of a whole command. The viewer's memory is read from Linux's /proc.
"""

import http.client
import json
import re
import subprocess
import time
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from urllib.parse import urlsplit

import numpy as np

import long_files
from benchmarks.measuring import COMMAND, MIB, Row, as_binary, best_time, picture, repeated
from pixelwire import synth

SIZE = 2_000_000_000
COLUMNS = 1500


def lane_samples(folder: Path, size: int) -> long_files.Written:
    block, stack, input = as_binary(synth.dphy(synth.packets(picture("raw10")), synth.Dphy(4, 800e6)))
    return repeated(folder / "long.bin", block, size), ["-I", input, "-P", stack]


INPUTS = {
    "Packet bytes": long_files.packet_bytes,
    "Raw D-PHY samples": lane_samples,
    "Raw DVP samples": long_files.raw_samples,
    ".sr": long_files.WRITERS[".sr"],
    "Oscilloscope .isf": long_files.WRITERS["Oscilloscope .isf"],
    "VCD": long_files.WRITERS["VCD"],
}


def decode_seconds(folder: Path, *arguments: str | Path) -> float:
    """What it prints goes to a file."""
    with (folder / "output.txt").open("wb") as output:
        start = time.perf_counter()
        subprocess.run([*COMMAND, "decode", *arguments], check=True, stdout=output, stderr=subprocess.DEVNULL)
        return time.perf_counter() - start


def listings(folder: Path) -> Iterator[Row]:
    flags = ["", "--packets csv", "-A csi2=packets", "--packets csv --payload"]
    for name in ("Packet bytes", "Raw D-PHY samples"):
        path, arguments = INPUTS[name](folder, 512 * MIB)
        # In turn, so that a busy moment does not fall on one of them alone.
        rounds = [[decode_seconds(folder, path, *arguments, *own.split()) for own in flags] for _ in range(7)]
        plain, *others = np.min(rounds, axis=0)
        for own, seconds in zip(flags[1:], others, strict=True):
            target = "" if "payload" in own else "at most 1.5"
            yield f"{name}: time with `{own}` over that without", seconds / plain, target


class Viewer:
    def __init__(self, process: subprocess.Popen[str], started: float) -> None:
        url = urlsplit(process.stdout.readline().strip())
        self._process, self._prefix = process, url.path
        self._connection = http.client.HTTPConnection(url.netloc)
        assert process.stderr.readline().startswith("Ready")
        self.overview = json.loads(self.ask("overview"))
        self.seconds = time.perf_counter() - started

    def ask(self, question: str) -> bytes:
        self._connection.request("GET", self._prefix + question)
        response = self._connection.getresponse()
        assert response.status == 200, response.read()
        return response.read()

    @property
    def peak_megabytes(self) -> float:
        return (
            int(re.search(r"VmHWM:\s*(\d+)", Path(f"/proc/{self._process.pid}/status").read_text())[1])
            / 976.6
        )


@contextmanager
def viewer_of(*arguments: str | Path) -> Iterator[Viewer]:
    started, command = time.perf_counter(), [*COMMAND, "view", "--no-browser", *arguments]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as process:
        try:
            yield Viewer(process, started)
        finally:
            process.terminate()


def slowest_view(viewer: Viewer) -> float:
    """Of 120 widths from 20 ticks to the whole capture. Each is the best of three places not seen before."""
    random, (first, last) = np.random.default_rng(1), viewer.overview["span"]

    def look(width: int) -> None:
        start = first + int(random.integers(last - first - width + 1))
        viewer.ask(f"wave?start={start}&stop={start + width}&columns={COLUMNS}")

    return max(best_time(partial(look, int(width)), 3) for width in np.geomspace(20, last - first - 1, 120))


def slowest_choice(viewer: Viewer) -> float:
    """As when a row of the list is clicked: its bytes, and a screenful of its frame."""

    def choose(number: int) -> None:
        frame = json.loads(viewer.ask(f"entry?number={number}"))["frame"]
        if frame >= 0:
            viewer.ask(f"frame?frame={frame}")
            viewer.ask(f"pixels?frame={frame}&left=0&top=0&right=1920&bottom=1080&step=2")

    numbers = np.linspace(0, viewer.overview["entries"] - 1, 20).astype(int).tolist()
    return max(best_time(partial(choose, number), 1) for number in numbers)


def view(folder: Path) -> Iterator[Row]:
    for name, write in INPUTS.items():
        path, arguments = write(folder, SIZE)
        decoding, ready = [], []
        for is_last in (False, False, True):
            decoding.append(decode_seconds(folder, path, *arguments))
            with viewer_of(path, *arguments) as viewer:
                ready.append(viewer.seconds)
                if is_last:
                    zoom, choice = slowest_view(viewer), slowest_choice(viewer)
                    viewer.ask("list?first=0&count=40&search=line%20500")
                    peak = viewer.peak_megabytes
        for file in folder.iterdir():
            file.unlink()
        yield f"{name}: seconds to decode", min(decoding), ""
        yield f"{name}: time until ready, over that", min(ready) / min(decoding), "at most 3"
        yield f"{name}: slowest zoom or pan, ms", 1000 * zoom, ""
        yield f"{name}: that in percent of the time to decode", 100 * zoom / min(decoding), "under 1"
        yield f"{name}: slowest jump to another frame, ms", 1000 * choice, ""
        yield f"{name}: peak MB", peak, "under 300"
