"""Writes docs/findings.md from the codes that the source declares."""

from importlib import import_module
from pathlib import Path
from pkgutil import walk_packages

import pixelwire
from pixelwire.findings import Code

PAGE = Path(__file__).parent.parent / "docs" / "findings.md"

INTRODUCTION = """\
# Findings

A report has one finding for each code, with a count and its first five places. An **error** fails the
verdict, with status 1. A **warning** does not, but should be read. A **note** says what was left out or
assumed. Causes are listed before their symptoms; [troubleshooting](troubleshooting.md) goes from one to the other.

A code is never renamed. `python tools/make_findings_page.py` writes this page from the source.
"""

# For the codes whose message is all detail.
MEANINGS = {
    "capture.analog_skipped": "Analog channels that the reader cannot read",
    "capture.assumed": "The file left something open",
    "capture.cut_short": "The file breaks off",
    "capture.sample_rate": "Decoding failed, and there are too few samples a bit",
    "capture.unequal_lengths": "Files joined into one capture cover different times",
    "check.crashed": "The process that was decoding it died",
    "check.not_run": "The run was interrupted, or its cluster was lost",
    "check.timeout": "It took longer than `--timeout`",
    "check.unreadable": "The file, or a channel that the stack names, cannot be read",
    "csi2.crc_swapped": "The lines pass with the CRC's two bytes exchanged",
    "csi2.crc_zero": "The transmitter sends zero for the CRC",
    "csi2.ecc_wrong": "Lengths and CRCs are right, but every ECC is wrong",
    "csi2.no_picture": "Packets pass, but none has a picture type",
    "csi2.scrambled": "The lanes are scrambled, and the stack did not say so",
    "decode.idle_bus": "A control bus carried nothing",
    "decode.nothing": "No link was found, or a stack gave no result",
    "detect.undecidable": "The capture does not settle some part of the stack",
    "dphy.low_power_only": "Only LP pins were given",
    "expect.not_shown": "The capture cannot show something that is expected",
    "picture.unused_bits": "Bits at one end of a parallel bus never change",
    "raw.left_over": "A frame buffer ends inside a line",
    "sensor.assumed": "Registers that were not seen are taken at their defaults",
    "sensor.not_addressed": "No transfer was for the sensor",
    "sensor.rate_mismatch": "The frame rate is not the one that the registers set",
    "sensor.standby": "The sensor is never taken out of standby",
    "sensor.table_skipped": "Lines of a register table could not be used",
    "sensor.uncommitted": "Shadow registers were written and never applied",
    "wiring.bit_order": "The bits of each byte or word are reversed",
    "wiring.bridged_bits": "Two neighbouring bits are equal in every pixel",
    "wiring.bus_order": "A parallel bus is reversed or out of order",
    "wiring.byte_order": "RGB565's bytes, or luma and chroma, are exchanged",
    "wiring.clock_edge": "Data is not stable at the sampling point given",
    "wiring.data_strobe": "Data and strobe are swapped",
    "wiring.dead": "A channel never changes",
    "wiring.labels": "The lanes found are not as their channels are named",
    "wiring.lane_count": "The link has more or fewer lanes than the stack",
    "wiring.suspect": "The picture is smoother with two lanes or bits exchanged, or a bit inverted",
    "wiring.lane_order": "Lanes are out of order",
    "wiring.other_stack": "Another stack works where the one given does not",
    "wiring.polarity": "A lane or pin is inverted",
    "wiring.stuck_bit": "A bit inside a parallel bus never changes",
    "wiring.sync_polarity": "A sync pin's valid level is the other one",
    "wiring.thin_margin": "Data changes right beside the sampling point",
    "wiring.word_size": "Pixels have another depth",
}

AREAS = {
    "capture": "The capture",
    "decode": "Decoding as a whole",
    "detect": "Decoding as a whole",
    "wiring": "Wiring and settings",
    "picture": "Wiring and settings",
    "dphy": "D-PHY and CSI-2",
    "csi2": "D-PHY and CSI-2",
    "sync": "Links with sync codes",
    "sony_lvds": "Links with sync codes",
    "dvp": "DVP, JPEG and frame buffers",
    "jpeg": "DVP, JPEG and frame buffers",
    "raw": "DVP, JPEG and frame buffers",
    "frame": "Frames",
    "i2c": "The control bus and the sensor",
    "spi": "The control bus and the sensor",
    "sensor": "The control bus and the sensor",
    "expect": "Batch checks",
    "check": "Batch checks",
}


def all_codes() -> list[Code]:
    names = [module.name for module in walk_packages(pixelwire.__path__, "pixelwire.")]
    modules = [import_module(name) for name in names if "__main__" not in name]
    return sorted({value for module in modules for value in vars(module).values() if isinstance(value, Code)})


def meaning(code: Code) -> str:
    if code.name.startswith("expect.") and code.name not in MEANINGS:
        return f"`{code.name.partition('.')[2]}` is not as [expected](batch.md#expect)"
    text = MEANINGS.get(code.name) or code.summary.format(count="", s="s").replace("  times", "").strip()
    assert text, f"{code.name} needs a line in MEANINGS"
    return text[0].upper() + text[1:]


def page() -> str:
    lines, codes = [INTRODUCTION], all_codes()
    for title in dict.fromkeys(AREAS.values()):
        lines += [f"## {title}\n", "| Code | Severity | Meaning | What to do |", "|---|---|---|---|"]
        own = [code for code in codes if AREAS[code.name.partition(".")[0]] == title]
        lines += [
            *(f"| `{code.name}` | {code.severity} | {meaning(code)} | {code.hint} |" for code in own),
            "",
        ]
    return "\n".join(lines)


if __name__ == "__main__":
    PAGE.write_text(page())
