"""Writes docs/findings.md from the codes that the source declares."""

from importlib import import_module
from pathlib import Path
from pkgutil import walk_packages

import pixelwire
from pixelwire.model.findings import Code

PAGE = Path(__file__).parent.parent / "docs" / "findings.md"

INTRODUCTION = """\
# Findings

A report has one finding for each code, with a count and its first five places. An **error** fails the
verdict, with exit code 1. A **warning** does not, but should be read. A **note** says what was left out or
assumed. Causes are listed before their symptoms; [troubleshooting](troubleshooting.md) goes from one to the other.

A code is never renamed. `python tools/make_findings_page.py` writes this page from the source.
"""

AREAS = {
    "capture": "The capture",
    "decode": "Decoding as a whole",
    "detect": "Decoding as a whole",
    "wiring": "Wiring and settings",
    "picture": "Wiring and settings",
    "signal": "Analog waveforms",
    "dphy": "D-PHY and CSI-2",
    "csi2": "D-PHY and CSI-2",
    "cphy": "C-PHY",
    "hdr": "HDR",
    "sync": "Links with sync codes",
    "sony_lvds": "Links with sync codes",
    "hispi": "Links with sync codes",
    "python_lvds": "Links with sync codes",
    "dvp": "DVP, JPEG and frame buffers",
    "jpeg": "DVP, JPEG and frame buffers",
    "raw": "DVP, JPEG and frame buffers",
    "axis": "AXI4-Stream video",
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


def page() -> str:
    lines, codes = [INTRODUCTION], all_codes()
    for title in dict.fromkeys(AREAS.values()):
        lines += [f"## {title}\n", "| Code | Severity | Meaning | What to do |", "|---|---|---|---|"]
        own = [code for code in codes if AREAS[code.name.partition(".")[0]] == title]
        lines += [
            *(f"| `{code.name}` | {code.severity} | {code.meaning} | {code.hint} |" for code in own),
            "",
        ]
    return "\n".join(lines)


if __name__ == "__main__":
    PAGE.write_text(page())
