"""Measures speed and memory as ratios within one run, and prints them as a Markdown table.

    python tools/benchmark.py [GROUP ...]

Each time is the best of a few runs on a synthetic file in the page cache. The files take up to 10 GB in the
temporary folder. docs/speed.md has the method.
"""

import compileall
import os
import sys
import tempfile
from pathlib import Path

import pixelwire
from benchmarks import batch, commands, links, pictures, rivals, sensors, viewer
from pixelwire._native.edges import CODE_PATH

GROUPS = {
    "copy": links.rows,
    "pictures": pictures.rows,
    "listings": viewer.listings,
    "rivals": rivals.rows,
    "start": commands.start_up,
    "search": commands.searching,
    "batch": lambda folder: batch.rows(),
    "sensors": lambda folder: sensors.rows(),
    "memory": commands.memory,
    "view": viewer.view,
}


def main() -> None:
    if unknown := set(sys.argv[1:]) - set(GROUPS):
        sys.exit(f"no group {unknown.pop()!r}; choose from {', '.join(GROUPS)}")
    compileall.compile_dir(Path(pixelwire.__file__).parent, quiet=1)  # as installing it does
    print(
        f"Kernels: {CODE_PATH}; {os.cpu_count()} cores\n\n| Work | Measured | MB/s | Target |\n|---|---|---|---|"
    )
    for name in sys.argv[1:] or GROUPS:
        with tempfile.TemporaryDirectory() as folder:
            for what, value, target, *speed in GROUPS[name](Path(folder)):
                megabytes = f"{speed[0]:,.0f}" if speed else ""
                print(
                    f"| {what} | {value:,.{2 if value < 10 else 0}f} | {megabytes} | {target} |", flush=True
                )


if __name__ == "__main__":
    main()
