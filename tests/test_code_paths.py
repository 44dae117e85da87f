"""Vector code gives what portable code gives, on this processor and on an emulated Arm; and it compiles for Windows."""

import os
import random
import shutil
import subprocess
import sys

import pytest

from check_neon import VARIANTS
from support import ROOT

READ_TABLE = """
import sys, pixelwire
from pixelwire._native.table_rows import CODE_PATH
print(CODE_PATH, *(row[0] for chunk in pixelwire.open(sys.argv[1]).chunks([1]) for row in chunk.rows))
"""


@pytest.mark.parametrize("variant", VARIANTS, ids=lambda variant: variant.name)
def test_neon(tmp_path, variant):
    if variant.missing_tools:
        pytest.skip(f"needs {', '.join(variant.missing_tools)}; see docs/testing.md")
    method = "tables" if variant.name.endswith("hidden") else "folding"
    assert variant.run(tmp_path).startswith(f"neon, CRC by {method}:")


def test_tables_are_read_alike_on_both_paths(tmp_path):
    chance, path = random.Random(0), tmp_path / "table.csv"
    values = [chance.randrange(256) for _ in range(2000)]
    lines = ["Sample in Buffer,Sample in Window,TRIGGER,d[7:0],wide[255:0]\n"]
    lines += ["Radix - UNSIGNED,UNSIGNED,UNSIGNED,HEX,HEX\n"]
    for row, value in enumerate(values):  # line ends of each kind fall at every place in a vector
        lines.append(
            f"{row},{row},0,{value:02x},{'f' * chance.randint(1, 64)}" + chance.choice(("\n", "\r\n"))
        )
    path.write_bytes("".join(lines).encode())
    for portable in "01":
        environment = os.environ | {"PIXELWIRE_PORTABLE": portable}
        output = subprocess.check_output([sys.executable, "-c", READ_TABLE, path], env=environment, text=True)
        code_path, *read = output.split()
        assert list(map(int, read)) == values
    assert code_path == "portable"


C_LIBRARY = """#include <stddef.h>
char *getenv(const char *); int strcmp(const char *, const char *); void *malloc(size_t); void free(void *);
void *memcpy(void *, const void *, size_t); void *memset(void *, int, size_t);
void *memchr(const void *, int, size_t); double pow(double, double); double fabs(double);
"""
AS_MSVC = """#include <intrin.h>
#include <immintrin.h>
#undef __clang__
#pragma GCC poison __attribute__ __builtin_prefetch __builtin_popcountll __builtin_ctzll __builtin_clzll __int128
"""


@pytest.mark.skipif(not shutil.which("clang"), reason="needs clang; see docs/testing.md")
def test_every_header_has_vector_code_for_msvc(tmp_path):
    """Clang stands in for MSVC, with GNU's extensions forbidden. MSVC needs no flag to offer the intrinsics."""
    for name in ("stdlib.h", "string.h", "math.h", "malloc.h", "setjmp.h"):
        (tmp_path / name).write_text(C_LIBRARY + "typedef char jmp_buf[256];" * (name == "setjmp.h"))
    headers = "".join(f'#include "{header.name}"\n' for header in sorted((ROOT / "cext").glob("*.h")))
    (tmp_path / "all.c").write_text(f"{AS_MSVC}{headers}int has_vectors = HAVE_AVX2;\n")
    target = ["--target=x86_64-pc-windows-msvc", "-ffreestanding", "-march=icelake-client"]
    warnings = [
        "-Wall",
        "-Wgnu",
        "-Wvla",
        "-Wpointer-arith",
        "-Werror",
        "-Wno-unused",
        "-Wno-builtin-macro-redefined",
    ]
    command = ["clang", *target, *warnings, f"-I{tmp_path}", f"-I{ROOT / 'cext'}", "-fsyntax-only", "all.c"]
    result = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=False)
    assert (result.returncode, result.stderr) == (0, "")
