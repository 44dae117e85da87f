"""Fuzz the readers, decoders and kernels with atheris, under AddressSanitizer and UBSan.

It needs Linux, clang and `pip install atheris`, and writes only to its scratch folder. See docs/testing.md.
"""

import argparse
import os
import re
import shutil
import subprocess
import sys
import tempfile
import time
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path

from fuzzing import TARGETS
from fuzzing.build import build

ROOT = Path(__file__).resolve().parent.parent
LONGEST_INPUT = 1 << 14
LIMITS = ["-timeout=20", "-rss_limit_mb=2048", "-malloc_limit_mb=2048", f"-max_len={LONGEST_INPUT}"]


def install(scratch: Path) -> Path:
    """A copy of the package that has the instrumented modules in place of its own."""
    build(scratch / "modules")
    package = scratch / "copy" / "pixelwire"
    shutil.rmtree(package.parent, ignore_errors=True)
    shutil.copytree(ROOT / "decoders" / "pixelwire", package, ignore=shutil.ignore_patterns("*.so"))
    for module in (scratch / "modules").glob("*.so"):
        shutil.copy(module, package / "_native")
    return package


def environment(name: str, package: Path) -> dict[str, str]:
    import atheris

    return {
        **os.environ,
        "LD_PRELOAD": str(Path(atheris.path()) / "asan_with_fuzzer.so"),
        "ASAN_OPTIONS": "detect_leaks=0:malloc_context_size=0:quarantine_size_mb=64:allocator_may_return_null=1",
        "PYTHONPATH": os.pathsep.join(map(str, (package.parent, ROOT / "tools", ROOT / "tests"))),
        # Python's own pools hide small overruns, but doing without them is too slow where Python does the work.
        "PYTHONMALLOC": "malloc" if name == "kernels" else "pymalloc",
        "PIXELWIRE_THREADS": "1",
        "OPENBLAS_NUM_THREADS": "1",
    }


def fuzz(name: str, seconds: float, scratch: Path, package: Path) -> int:
    """Starts again after each crash until the time is used. Returns the number of faults on record."""
    corpus, faults, log = scratch / "corpus" / name, scratch / "faults" / name, scratch / f"{name}.log"
    corpus.mkdir(parents=True, exist_ok=True)
    faults.mkdir(parents=True, exist_ok=True)
    for number, seed in enumerate(import_module(f"fuzzing.{name}").seeds()):
        (corpus / f"seed-{number}").write_bytes(seed)
    spent, executions, deadline = 0.0, 0, time.monotonic() + seconds
    while (left := round(deadline - time.monotonic())) > 0:
        flags = [*LIMITS, f"-max_total_time={left}", f"-artifact_prefix={faults}/", "-print_final_stats=1"]
        command = [
            sys.executable,
            "-m",
            "fuzzing.worker",
            name,
            str(faults),
            str(package),
            *flags,
            str(corpus),
        ]
        with log.open("wb") as output:
            subprocess.run(command, env=environment(name, package), stdout=output, stderr=output, check=False)
        text = log.read_text(errors="replace")
        started, totals = re.search(r"started at (\S+)", text), re.search(r"executed_units: *(\d+)", text)
        if not started or not totals:
            sys.exit(f"the fuzzer did not run; see {log}")
        executions += int(totals[1])
        spent += time.time() - float(started[1])
        if crash := re.search(r"Test unit written to (.*)", text):
            Path(crash[1] + ".txt").write_text(text[-12000:])
    found = len(list(faults.glob("*.txt")))
    print(f"{name}: {executions} executions in {spent:.0f} s; {found} faults in {faults}", flush=True)
    return found


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("targets", nargs="*", metavar="TARGET", help=f"{', '.join(TARGETS)}; else all")
    parser.add_argument("--minutes", type=float, default=8, help="for each target")
    parser.add_argument("--scratch", type=Path, default=Path(tempfile.gettempdir()) / "pixelwire-fuzz")
    arguments = parser.parse_args()
    if unknown := set(arguments.targets) - set(TARGETS):
        parser.error(f"no target {unknown.pop()!r}; choose from {', '.join(TARGETS)}")
    if not shutil.which("clang") or not find_spec("atheris"):
        parser.error("this needs clang, and atheris from pip")
    sys.path.append(str(ROOT / "tests"))  # the seeds come from the tests' file builders
    scratch = arguments.scratch.resolve()
    package = install(scratch)
    found = [fuzz(name, 60 * arguments.minutes, scratch, package) for name in arguments.targets or TARGETS]
    return int(any(found))


if __name__ == "__main__":
    sys.exit(main())
