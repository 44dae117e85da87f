"""Builds the compiled modules with sanitizers and coverage counters, away from the installed ones."""

import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path

SOURCES = Path(__file__).resolve().parents[2] / "cext"
# The same as in setup.py: Cython's own bounds checks would hide what the sanitizer is there to find.
DIRECTIVES = "boundscheck=False,wraparound=False,cdivision=True,initializedcheck=False"
FLAGS = [
    *("-shared", "-fPIC", "-O1", "-gline-tables-only", "-fno-omit-frame-pointer"),
    "-fwrapv",  # as CPython's own flags, which every build by GCC or Clang inherits
    "-fsanitize=address,undefined,fuzzer-no-link",
    "-fno-sanitize-recover=all",
    "-fno-sanitize-coverage=stack-depth",
]


def translate(source: Path, target: Path) -> None:
    """Turns one Cython module into C."""
    name = f"pixelwire._native.{source.stem}"
    options = ["-3", "-I", str(SOURCES), "--module-name", name, "-X", DIRECTIVES]
    subprocess.run([sys.executable, "-m", "cython", *options, str(source), "-o", str(target)], check=True)


def build(folder: Path) -> None:
    """Fills the folder with instrumented modules. Those that are newer than their sources are kept."""
    folder.mkdir(parents=True, exist_ok=True)
    shared = max(path.stat().st_mtime for path in SOURCES.iterdir() if path.suffix != ".pyx")
    for source in sorted(SOURCES.glob("*.pyx")):
        module = folder / f"{source.stem}.so"
        if module.exists() and module.stat().st_mtime > max(shared, source.stat().st_mtime):
            continue
        print(f"building {source.name}", file=sys.stderr)
        translated, fresh = module.with_suffix(".c"), module.with_suffix(".new")
        translate(source, translated)
        includes = [f"-I{SOURCES}", f"-I{sysconfig.get_paths()['include']}"]
        subprocess.run(["clang", *FLAGS, *includes, str(translated), "-o", str(fresh)], check=True)
        shutil.move(fresh, module)  # a fuzzer that is running keeps the module that it has loaded
