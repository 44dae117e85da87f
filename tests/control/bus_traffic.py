"""Waveforms of the control buses, and a bench that runs a stage over them."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pixelwire.capture.model import Chunk, Timebase
from pixelwire.capture.pins import Pin
from pixelwire.control import i2c, sensor, spi
from pixelwire.engine.stage import Context
from pixelwire.frames.frame import Frame
from pixelwire.model.findings import Findings
from pixelwire.model.listing import Annotation, Listing
from pixelwire.model.options import read_options

DECODERS = {module.DECODER.id: module.DECODER for module in (i2c, spi, sensor)}


class I2cWave:
    """SCL in bit 0 and SDA in bit 1, four samples a bit."""

    def __init__(self) -> None:
        self.samples = [3, 3]

    def start(self) -> "I2cWave":
        self.samples += [3, 1, 0] if self.samples[-1] == 3 else [2, 3, 1, 0]
        return self

    def stop(self) -> "I2cWave":
        self.samples += [0, 1, 3, 3]
        return self

    def bits(self, bits: Iterable[int]) -> "I2cWave":
        for bit in bits:
            self.samples += [bit << 1 | clock for clock in (0, 1, 1, 0)]
        return self

    def send(self, *values: int, acknowledged: bool = True) -> "I2cWave":
        for value in values:
            self.bits([*(value >> place & 1 for place in reversed(range(8))), int(not acknowledged)])
        return self

    def write(self, device: int, *data: int) -> "I2cWave":
        return self.start().send(device << 1, *data).stop()

    def read(self, device: int, register: Sequence[int], *data: int) -> "I2cWave":
        self.start().send(device << 1, *register).start().send(device << 1 | 1, *data[:-1])
        return self.send(data[-1], acknowledged=False).stop()


def spi_wave(
    transfers: Iterable[Sequence[int | tuple[int, int]]],
    cpol: int = 0,
    cpha: int = 0,
    bits: int = 8,
    lsb_first: bool = False,
) -> list[int]:
    """The clock in bit 0, then MISO, MOSI and a low select. A word is MOSI, or (MOSI, MISO)."""
    samples = [8 | cpol] * 2
    for transfer in transfers:
        samples.append(cpol)
        for word in transfer:
            mosi, miso = word if isinstance(word, tuple) else (word, 0)
            for place in range(bits) if lsb_first else reversed(range(bits)):
                data = (mosi >> place & 1) << 2 | (miso >> place & 1) << 1
                samples += [data | cpol ^ cpha, data | cpol ^ cpha ^ 1]
        samples += [cpol, 8 | cpol, 8 | cpol]
    return samples


@dataclass
class Bench:
    """A stack, as in Bench({"i2c": {}, "sensor": {"model": "gc1054"}}), with everything listed."""

    stack: dict[str, dict[str, str]]
    without: tuple[str, ...] = ()
    binaries: dict[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.annotations: list[Annotation] = []
        self.binary = bytearray()
        self.findings = Findings()
        self.tick = 0
        classes = {name: DECODERS[name].annotations for name in self.stack}
        listing = Listing(classes, self.binaries, self.annotations.append, self.binary.extend)
        options = {name: read_options(name, DECODERS[name].options, self.stack[name]) for name in self.stack}
        bus = next(iter(self.stack))
        if bus == "sensor":
            self.sensor: Any = sensor.Sensor(options[bus], self.findings, listing)
            return
        roles = enumerate(DECODERS[bus].roles)
        wires = {role.name: (Pin(index),) for index, role in roles if role.name not in self.without}
        context = Context(wires, options, Timebase(400e3), self.findings, listing)
        self.stage = (i2c.I2cStage if bus == "i2c" else spi.SpiStage)(context)
        self.sensor = self.stage.sensor

    def feed(self, wave: I2cWave | Sequence[int], chunk_rows: int = 1 << 20) -> "Bench":
        rows = np.array(wave.samples if isinstance(wave, I2cWave) else wave, np.uint8).reshape(-1, 1)
        whole = Chunk(rows, {index: index for index in range(4)}, self.tick, self.tick + len(rows))
        for first in range(0, len(rows), chunk_rows):
            assert not self.stage.feed(whole.cut(first, first + chunk_rows))
        self.tick = whole.end
        return self

    def texts(self, *kinds: str) -> list[str]:
        return [annotation.text for annotation in self.annotations if annotation.kind in kinds]

    def codes(self, *severities: str) -> dict[str, int]:
        wanted = severities or ("error", "warning")
        return {tally.code.name: tally.count for tally in self.findings if tally.code.severity in wanted}

    def detail(self, code: str) -> str:
        return next(tally.detail for tally in self.findings if tally.code.name == code)


def with_table(folder: Any, model: str, writes: Iterable[tuple[int, int]], **options: str) -> Bench:
    path = folder / "table.csv"
    path.write_text("".join(f"{register:#x},{byte:#x}\n" for register, byte in writes))
    bench = Bench({"sensor": {"model": model, **options}})
    bench.sensor.load_table(path)
    return bench


def low_first(register: int, value: int, size: int = 2) -> list[tuple[int, int]]:
    return list(enumerate(value.to_bytes(size, "little"), register))


def make_frame(width: int, height: int, at: int = 10**6, bits: int = 10, **changes: Any) -> Frame:
    pixels: NDArray[np.uint16] = np.zeros((height, width), np.uint16)
    values = {"pixels": pixels, "complete": True, "bad_lines": [], "span": (at, at + 1), "vc": 0} | changes
    return Frame(index=0, format=f"raw{bits}", bits=bits, **values)
