"""What people type: stacks, channel names, -I options, sensor profiles, register tables and expectations.

The first byte says which of them the rest is. Only a `PixelwireError` may come of it.
"""

import json
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

import pixelwire
from fuzzing.choices import saved
from pixelwire import synth
from pixelwire.batch.expectations import load_expectations
from pixelwire.capture.describe import describe

_PROFILES = sorted((Path(pixelwire.__file__).parent / "control" / "profiles").glob("*.toml"))
_EXPECTATIONS = Path(__file__).parents[2] / "tests" / "batch" / "stored" / "expectations-1.toml"
_NAMES = "CLK\nD0\nD1\nrx/lane0[7:0]\ntop.d[1]\ntop.d[0]\nvolts"
_STACKS = (
    "dphy:clk=CLK:d0=~D0:lp0p=D1:sync=yes,csi2:user=raw8",
    "dphy:d0=lane0:valid=D1",
    "dvp:pclk=volts:hsync=D0:vsync=D1:d=top.d:edge=both:format=raw2",
    "sav_eav:pclk=CLK:d=lane0[7:2]",
    "sublvds:clk=CLK:d0=D1..D0:bits=12",
    "raw:format=raw10:width=8:stride=0x10:height=2",
    "i2c:scl=D0:sda=D1,sensor:model=gc1054:clock=24M:address=0x21:vc=0",
    "i2c:scl=volts@0.5:sda=volts-volts@-3mV",
    "spi:clk=CLK:mosi=D0:wordsize=9",
)
_TABLES = (
    "register,value\n0xfe,0x00\n0x03,0x02\n0x97,5\n",
    "static const struct reg r[] = {\n{0x3002, 0x01}, /* c */ {.reg = CCI_REG16(0x3004), .val = 1125},\n{DELAY, 9}};",
    "sensor_write(dev, 0x0203, 0x4c); // c\nu8 t[] = {0x01, 0x02};",
    "0203 4C\n0205h 65h ; c\n",
)


@cache
def _packet_bytes() -> bytes:
    return synth.byte_stream(synth.packets(synth.pictures("scene", 8, 2, count=1)))


def _decode(source: Any, stack: str | None, input: str | None = None, **settings: Any) -> None:
    json.dumps(pixelwire.decode(source, stack, input, **settings).report.to_dict(), allow_nan=False)


def _stack(content: bytes, folder: Path) -> None:
    """The first line is the stack, and the others are the channels' names."""
    stack, *names = content.decode(errors="surrogateescape").split("\n")[:12]
    counter = np.arange(64, dtype=np.uint8)
    channels = {
        name: counter / 9 % 1 if name[:1] == "v" else counter if ":" in name else counter >> place % 4 & 1 > 0
        for place, name in enumerate(names)
    }
    _decode(channels, stack or None)


def _input(content: bytes, folder: Path) -> None:
    path = saved(folder / "table.csv", b"time,a,d[7:0]\n0,1,12\n1e-6,0,34\n")
    json.dumps(describe(pixelwire.open(path, content.decode(errors="surrogateescape"))), allow_nan=False)


def _profile(content: bytes, folder: Path) -> None:
    table = saved(folder / "table.txt", _TABLES[0].encode())
    profile = str(saved(folder / "sensor.toml", content))
    _decode(_packet_bytes(), "csi2", sensor=profile, registers=table, crop=True)


def _table(content: bytes, folder: Path) -> None:
    model = _PROFILES[len(content) % len(_PROFILES)].stem
    _decode(_packet_bytes(), "csi2", sensor=model, registers=saved(folder / "table.txt", content), crop=True)


def _expectations(content: bytes, folder: Path) -> None:
    saved(folder / "golden-1.npy", _EXPECTATIONS.with_name("golden-1.npy").read_bytes())
    load_expectations(saved(folder / "expect.toml", content))


_KINDS: tuple[Callable[[bytes, Path], None], ...] = (_stack, _input, _profile, _table, _expectations)


def run(data: bytes, folder: Path) -> None:
    with suppress(pixelwire.PixelwireError):
        _KINDS[data[0] % len(_KINDS) if data else 0](data[1:], folder)


def seeds() -> Iterator[bytes]:
    inputs = (
        "csv:radix=d=hex:analog=a:encoding=cp1252:samplerate=1.5 MHz",
        "binary:numchannels=9:samplerate=1e9",
    )
    samples = (
        [f"{stack}\n{_NAMES}".encode() for stack in (*_STACKS, "")],
        [text.encode() for text in inputs],
        [path.read_bytes() for path in _PROFILES],
        [text.encode() for text in _TABLES],
        [_EXPECTATIONS.read_bytes()],
    )
    for index, contents in enumerate(samples):
        yield from (bytes([index]) + content for content in contents)
