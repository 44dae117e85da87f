"""Cross-compile check_neon.c for 64-bit Arm and run it under qemu. See docs/testing.md."""

import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).resolve().parent.parent
GCC, EMULATOR = "aarch64-linux-gnu-gcc", "qemu-aarch64"
_CLANG = ("clang", "--target=aarch64-linux-gnu")
_ALWAYS_PMULL = "-march=armv8-a+crypto"  # as on Apple's processors
# Every processor that qemu models has PMULL, so a Raspberry Pi 4 is imitated by hiding it from the program.
_HIDDEN_PMULL = "-Wl,--wrap=getauxval"
_HIDER = """
unsigned long __real_getauxval(unsigned long type);
unsigned long __wrap_getauxval(unsigned long type) { return __real_getauxval(type) & ~(type == 16 ? 16ul : 0); }
"""


class Variant(NamedTuple):
    name: str
    compiler: tuple[str, ...]

    @property
    def missing_tools(self) -> list[str]:
        # Clang links with the C library and the linker that come with the cross compiler.
        return [tool for tool in sorted({self.compiler[0], GCC, EMULATOR}) if not shutil.which(tool)]

    def run(self, folder: Path) -> str:
        """What the program printed. Raises if it does not build without warnings, or if a check fails."""
        program, sources = folder / "check_neon", [str(ROOT / "tools" / "check_neon.c")]
        if _HIDDEN_PMULL in self.compiler:
            (folder / "hider.c").write_text(_HIDER)
            sources.append(str(folder / "hider.c"))
        flags = ["-O3", "-Wall", "-Werror", "-static", f"-I{ROOT / 'cext'}"]
        _output([*self.compiler, *flags, *sources, "-o", str(program)])
        return _output([EMULATOR, "-cpu", "cortex-a72", str(program)])


VARIANTS = (
    Variant("gcc", (GCC,)),
    Variant("gcc-pmull-assumed", (GCC, _ALWAYS_PMULL)),
    Variant("gcc-pmull-hidden", (GCC, _HIDDEN_PMULL)),
    Variant("clang", _CLANG),
    Variant("clang-pmull-assumed", (*_CLANG, _ALWAYS_PMULL)),
)


def _output(command: list[str]) -> str:
    result = subprocess.run(command, capture_output=True, text=True, check=False)
    if result.returncode:
        raise RuntimeError(f"{command[0]} ended with {result.returncode}:\n{result.stdout}{result.stderr}")
    return result.stdout.strip()


def main() -> int:
    failed = False
    with tempfile.TemporaryDirectory() as folder:
        for variant in VARIANTS:
            try:
                if variant.missing_tools:
                    raise RuntimeError(f"not run; install {', '.join(variant.missing_tools)}")
                print(f"{variant.name}: {variant.run(Path(folder))}")
            except RuntimeError as error:
                print(f"{variant.name}: {error}")
                failed = True
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
