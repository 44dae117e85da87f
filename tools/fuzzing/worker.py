"""One run of libFuzzer, in a process that has the sanitizers loaded. tools/fuzz.py starts it."""

import hashlib
import random
import sys
import tempfile
import time
import traceback
import warnings
from contextlib import nullcontext
from importlib import import_module
from pathlib import Path

import atheris

from fuzzing.mutate import mutated

_DECODING = {"_native", "phy", "frames", "engine", "detect", "links", "control"}
_WATCHED = {
    "files": {"_native", "capture"},
    "decoders": _DECODING,
    "kernels": {"_native"},
    "texts": _DECODING | {"capture", "expectations"},
}


def record(error: Exception, data: bytes, faults: Path) -> None:
    """Keeps the shortest input for each place that fails, so that one fault does not hide the next."""
    frames = traceback.extract_tb(error.__traceback__)
    own = [frame for frame in frames if "pixelwire" in Path(frame.filename).parts] or frames
    topic = str(error).partition(":")[0] if isinstance(error, AssertionError) else ""
    digest = hashlib.sha256(f"{own[-1].line}{topic}".encode()).hexdigest()[:6]
    path = faults / f"{type(error).__name__}-{Path(own[-1].filename).stem}-{digest}"
    if not path.exists() or len(data) < path.stat().st_size:
        path.write_bytes(data)
        path.with_suffix(".txt").write_text("".join(traceback.format_exception(error)), errors="replace")


def mutate(data: bytes, most: int, seed: int) -> bytes:
    chance = random.Random(seed)
    return mutated(data, chance)[:most] if chance.random() < 0.4 else bytes(atheris.Mutate(data, most))


def main(name: str, faults: Path, package: Path, flags: list[str]) -> None:
    # Counters are only seen in modules that are loaded before fuzzing starts.
    with atheris.instrument_imports(include=["pixelwire"]) if name != "kernels" else nullcontext():
        for path in sorted(package.rglob("*.py")) + sorted(package.rglob("*.so")):
            parts = path.relative_to(package.parent).with_suffix("").parts
            if set(parts) & _WATCHED[name] and parts[-1] not in ("__init__", "fst_to_vcd"):
                import_module(".".join(parts))
    target = import_module(f"fuzzing.{name}")
    warnings.simplefilter("error", RuntimeWarning)
    folder = Path(tempfile.mkdtemp(dir=package.parent))

    def run(data: bytes) -> None:
        try:
            target.run(data, folder)
        except Exception as error:
            record(error, data, faults)

    atheris.Setup([sys.argv[0], *flags], run, custom_mutator=mutate)
    print(f"started at {time.time()}", flush=True)
    atheris.Fuzz()


if __name__ == "__main__":
    main(sys.argv[1], Path(sys.argv[2]), Path(sys.argv[3]), sys.argv[4:])
