"""What `pixelwire synth` can be asked for on each link."""

from collections.abc import Callable, Iterable, Mapping
from types import MappingProxyType
from typing import Any, NamedTuple

from pixelwire.model.errors import UsageError, choices_text
from pixelwire.model.text import parse_rate, parse_time
from pixelwire.synth.axis_video import AXIS_FAULTS
from pixelwire.synth.faults import PACKET_FAULTS
from pixelwire.synth.serial_words import SERIAL_FAULTS

Parsers = Mapping[str, Callable[[str], object]]


class Link(NamedTuple):
    """A link's defaults, and what it can be asked for."""

    format: str
    rate: float
    lanes: int | None = None
    formats: tuple[str, ...] = ()
    """Empty where the model has too many to list, and checks for itself."""
    faults: tuple[str, ...] = ()
    settings: Parsers = MappingProxyType({})
    """The model's own arguments that --set reaches."""


def _yes(text: str) -> bool:
    if text not in ("yes", "no"):
        raise UsageError("it needs yes or no")
    return text == "yes"


def _sample_registers(text: str) -> dict[int, int]:
    """An AR0330's chip version."""
    return {0x3000: 0x26, 0x3001: 0x04} if _yes(text) else {}


def _between(least: float, most: float, parse: Callable[[str], float] = float) -> Callable[[str], float]:
    def parsed(text: str) -> float:
        if not least <= parse(text) <= most:
            raise UsageError(f"it must be from {least:g} to {most:g}")
        return parse(text)

    return parsed


def _each(parse: Callable[[str], float]) -> Callable[[str], list[float]]:
    return lambda text: [parse(part) for part in text.split(",")]


_WIRE_FAULTS = ("sync-bit", "lp-sequence")  # of packets, but seen only on the wires
_NOT_ON_CPHY = ("lp-sequence", "count-in-pixels", "wrong-ecc", "payload-lanes")
_CPHY_FAULTS = tuple(name for name in PACKET_FAULTS if name not in _NOT_ON_CPHY)
_HDR: Parsers = {"hdr": str, "exposures": _between(2, 3, int), "lag": _between(0, 4096, int)}

LINKS = {
    "csi2": Link("raw10", 400e6, 2, faults=(*PACKET_FAULTS, "bit-order", "scramble", "hs-prepare"), settings=_HDR),
    "cphy": Link("raw10", 500e6, 1, faults=_CPHY_FAULTS, settings={**_HDR, "jitter": _between(0, 0.45)}),
    "ppi": Link(
        "raw10", 400e6, 2,
        faults=(*(name for name in PACKET_FAULTS if name not in _WIRE_FAULTS), "bit-order", "scramble"),
        settings={"width": int, "skew": _each(_between(0, 64, int)), "transmit": _yes, "packed": _yes, "junk": _yes},
    ),
    "dsi": Link(
        "rgb888", 400e6, 2, ("rgb888", "rgb565"),
        settings=dict.fromkeys(("end_packet", "sync_ends", "joined", "start_up"), _yes),
    ),
    "sony_lvds": Link("raw12", 324e6, 1, ("raw10", "raw12")),
    "sublvds": Link("raw12", 445.5e6, 4, ("raw10", "raw12", "raw14"), settings={**_HDR, "gap": _between(0, 4096, int)}),
    "hispi": Link(
        "raw12", 588e6, 4, ("raw10", "raw12", "raw14"), SERIAL_FAULTS,
        settings={"mode": str, "checksum": _yes, "filler": _yes, "msb_first": _yes, "embedded": _sample_registers},
    ),
    "python_lvds": Link(
        "raw10", 720e6, 4, ("raw8", "raw10"), SERIAL_FAULTS,
        settings={"odd_first": _yes, "crc_ones": _yes, "black_lines": _between(0, 255, int)},
    ),
    "sav_eav": Link("raw12", 50e6, None, ("raw10", "raw12")),
    "bt656": Link("uyvy", 27e6, None, ("uyvy", "uyvy10")),
    "bt1120": Link("yuyv", 74.25e6, None, ("yuyv",)),
    "dvp": Link(
        "yuyv", 25e6,
        faults=("runt-clock", "glitch"),
        settings={"pixels": int, "first": str, "separate": _yes, "nibbles": str, "enable": _yes, "pauses": float},
    ),
    "axis_video": Link(
        "rgb888", 150e6,
        faults=AXIS_FAULTS,
        settings={
            "pixels": int, "packing": str, "gaps": float, "stalls": float, "bus_width": _between(8, 1024, int),
            "junk": _yes,
        },
    ),
}  # fmt: skip
ON_DPHY = ("csi2", "ppi", "dsi")

SCOPE_SETTINGS: Parsers = {
    **dict.fromkeys(("swing", "common_mode", "lp_high", "noise"), _between(0, 5)),
    "rise": _between(0.1, 10),
    "lp_edge": parse_time,
    "loss": _between(0, 40),
    "echo": float,
    "echo_delay": parse_time,
    "terminated": _yes,
    "skew": _each(_between(-64, 64)),
    "bandwidth": parse_rate,
    "bits": _between(0, 16, int),
}


def parse_settings(texts: Iterable[str], parsers: Parsers, owner: str) -> dict[str, Any]:
    """'pixels=2' and its like as arguments. A name alone means yes."""
    settings = {}
    for text in texts:
        name, equals, value = text.partition("=")
        name = name.replace("-", "_")
        if name not in parsers:
            raise UsageError(f"{owner} has no setting {name!r}; it has {choices_text(name, parsers)}")
        try:
            settings[name] = parsers[name](value if equals else "yes")
        except UsageError as error:
            raise UsageError(f"cannot set {text}: {error}") from error
        except ValueError as error:
            raise UsageError(f"cannot set {text}: it needs a number") from error
    return settings
