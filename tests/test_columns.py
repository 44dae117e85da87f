"""The kernel that writes tables, against Python's own formatting."""

import json

import numpy as np
import pytest

from batch.boards import Ran
from pixelwire.model import columns
from support import CAPTURES


def test_reals_are_written_as_python_writes_them():
    random = np.random.default_rng(0)
    ticks = (10 ** random.uniform(0, 11, 4000)).astype(np.int64)
    edges = [
        0.0,
        -0.0,
        1.0,
        1e-8,
        1e-5,
        1e-4,
        0.001,
        0.1,
        0.9999999999999999,
        9.999999999999999e-05,
        1e22,
        5e-324,
    ]
    values = np.concatenate([edges, ticks / 1.6e9, ticks / 1e12 - 0.002, ticks / 37.125e6])
    assert str(columns.csv_rows({"": columns.reals(values)}), "ascii").split() == list(
        map(repr, values.tolist())
    )


def test_every_form_with_missing_values():
    numbers = np.array([0, -1, 0x1A2B, 2**63 - 1])
    table = {
        "decimal": columns.decimals(numbers),
        "hexadecimal": columns.hexadecimals(numbers, 4),
        "spaced": columns.spaced_bytes(numbers, 2),
        "text": columns.choices(["µ", "b"], np.array([1, -1, 0, 1])),
        "bytes": columns.byte_runs(
            np.arange(256, dtype=np.uint8), np.array([9, 999, 0, 255]), np.array([2, 0, 256, 1])
        ),
    }
    assert [list(json.loads(line).values()) for line in bytes(columns.json_rows(table)).splitlines()] == [
        [0, "0x0000", "00 00", "b", "090A"],
        [None, None, None, None, ""],
        [0x1A2B, "0x1A2B", "2B 1A", "µ", bytes(range(256)).hex().upper()],
        [2**63 - 1, "0xFFFF", "FF FF", "b", "FF"],
    ]


def test_a_cell_outside_its_data_is_refused():
    with pytest.raises(ValueError, match="outside its data"):
        columns.csv_rows({"": columns.byte_runs(np.zeros(4, np.uint8), np.array([3]), np.array([2]))})


def test_annotations_in_batches_are_printed_as_those_one_by_one():
    arguments = (
        "-i",
        CAPTURES / "csi2-faults.sr",
        "-A",
        "dphy=bursts,csi2=packets",
        "--protocol-decoder-samplenum",
    )
    assert Ran(*arguments).output == Ran(*arguments, "--frames", "0-").output != ""
