"""Reading a small text capture whole, as plain lists."""

from pathlib import Path
from typing import NamedTuple

from pixelwire.capture.formats import open_files
from pixelwire.capture.model import Capture


class Read(NamedTuple):
    capture: Capture
    ticks: list[int]
    values: dict[str, list[float]]
    gaps: list[int]
    end: int

    @property
    def content(self) -> tuple[object, ...]:
        return self.ticks, list(self.values.values()), self.gaps, self.end, self.capture.timebase

    @property
    def remarks(self) -> dict[str, str]:
        return {code.name: message for code, message in self.capture.remarks}


def read(path: Path, input: str | None = None, only: list[str] | None = None) -> Read:
    capture = open_files([path], input)
    names = [channel.name for channel in capture.channels]
    wanted = [names.index(name) for name in only] if only else range(len(names))
    ticks, gaps, end = [], [], 0
    values = {names[index]: [] for index in wanted}
    for chunk in capture.chunks(wanted):
        assert len(chunk) and chunk.rows.flags.c_contiguous and end <= chunk.start < chunk.end
        ticks += range(chunk.start, chunk.end) if chunk.ticks is None else chunk.ticks.tolist()
        gaps += [chunk.start] * chunk.after_gap
        end = chunk.end
        rows = [int.from_bytes(row.tobytes(), "little") for row in chunk.rows]
        for index in wanted:
            name, kind, width = capture.channels[index]
            if kind == "analog":
                values[name] += [float(f"{volts:.6g}") for volts in chunk.analog[index]]
            else:
                values[name] += [row >> chunk.offsets[index] & (1 << width) - 1 for row in rows]
    assert ticks == sorted(set(ticks))
    return Read(capture, ticks, values, gaps, end)


def load(
    folder: Path,
    text: str | bytes,
    input: str | None = None,
    only: list[str] | None = None,
    name: str = "file",
) -> Read:
    path = folder / name
    path.write_bytes(text.encode() if isinstance(text, str) else text)
    return read(path, input, only)
