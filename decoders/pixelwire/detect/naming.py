"""What channels' names say. They are evidence, never proof: a link weighs them beside what the signals do."""

import re
from collections.abc import Sequence

from pixelwire.capture.names import leaf_of


def word(*patterns: str) -> str:
    """A pattern for any of these as a whole word. Digits and underscores separate words."""
    return rf"(?<![a-z])(?:{'|'.join(patterns)})(?![a-z])"


CLOCK = r"cl(oc)?k(?!_?(en|cnt|count|div))|" + word("llc", "dck", "odck", "idck", "pck", "ck")
ENABLE = r"valid|enable|" + word(
    "[a-z]?en[ab]?", "[a-z]?we[an]?", "wr(_?en)?", "write", "[a-z]?vld", "dval", "dv", "ce", "stb", "strobe"
)
COUNTER = r"addr|count|cnt|ptr|index|state|timer|seed|" + word(
    "a", "adr", "idx", "row", "col", "[xy]_?pos", "crc"
)
CONTROL_BUS = r"i2c|sccb|uart|jtag|" + word(
    "scl", "sda", "sio_?[cd]", "spi", "sclk", "sck", "mosi", "miso", "n?csn?", "ssn?"
)
PROCESSOR_BUS = word("cpu", "mcu", "wb", "apb", "ahb", "instr", "opcode")
VIDEO = r"vid|pix|cam|cmos|csi|mipi|dvp|rgb|yuv|bayer|raw|img|image|sensor|vdma|vga|lcd|hdmi|ov\d|imx\d"
_UPSTREAM = r"cam|cmos|sensor|ibuf|mipi|csi|dvp|" + word(
    "ov", "imx", "in", "din", "rx", "pad", "pin", "raw", "px"
)
_DOWNSTREAM = r"ram|vga|hdmi|lcd|dvi|disp|fifo|ddr|dma|debug|dly|delay|prev|" + word(
    "out", "dout", "tx", "mem", "reg", "ff", "[rq]+", "pipe", "stage"
)
_NUMBERING = r"(?i)(ch|chan|channel|pin|dio|probe|logic|#)[ _]?"


def plain(name: str) -> str:
    """In lower case, with an underscore wherever a capital started a word."""
    return re.sub(r"(?<=[a-z0-9])(?=[A-Z][a-z])", "_", name).lower()


def nearness(leaf: str) -> int:
    """Above 0 for a name from the sensor's side of a design, and below 0 for one from further on."""
    return bool(re.search(_UPSTREAM, leaf)) - bool(re.search(_DOWNSTREAM, leaf))


def says_nothing(leaf: str) -> bool:
    """Whether it is an instrument's own name for a channel, or too short to mean anything."""
    letters = re.sub(r"[^a-z]", "", leaf)
    return len(letters) <= 2 or bool(
        re.fullmatch(_NUMBERING + "|(gp)?io|sig(nal)?|bit|port|trig|d(e)?b(u)?g|data", letters)
    )


def affinity(one: str, other: str) -> float:
    """From 0 to 1: how far two full names suggest one port, by their scope and the words that they share."""
    scopes = [name[: name.rfind(leaf_of(name))] for name in (one, other)]
    words = [set(re.findall(r"[a-z]+\d*|\d+", plain(leaf_of(name)).split("[")[0])) for name in (one, other)]
    # Each has one word for its own role.
    shared = (
        len(words[0] & words[1]) / max(len(words[0] | words[1]) - 2, 1) if len(words[0] | words[1]) > 2 else 1
    )
    return ((scopes[0] == scopes[1]) + min(shared, 1)) / 2


def without_role(name: str, role: str) -> str | None:
    """What the full names of one port's signals share: a * stands for the word that matches `role`, if any does."""
    stem, count = re.subn(word(role) + r"(?!.*[./|])", "*", plain(name.split("[")[0]))
    return stem if count else None


def without_numbers(name: str) -> str:
    return re.sub(r"\d+", "#", name)


def name_order(texts: Sequence[str]) -> list[int] | None:
    """The order that these names suggest, if they differ only in a number. Bare numbers suggest nothing."""
    matches = [re.fullmatch(r"(.*\D)(\d+)(\D*)", text.lstrip("~")) for text in texts]
    parts = [(match[1], int(match[2])) for match in matches if match]
    if len(parts) < len(texts) or len({stem for stem, _ in parts}) != 1 or len(set(parts)) < len(parts):
        return None
    if re.fullmatch(_NUMBERING, parts[0][0]):
        return None  # the instrument's own numbering
    return sorted(range(len(parts)), key=parts.__getitem__)
