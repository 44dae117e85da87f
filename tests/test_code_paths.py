"""Vector code gives what portable code gives, on this processor and on an emulated Arm."""

import os
import random
import subprocess
import sys

import pytest

from check_neon import VARIANTS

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
