"""The testbench in the manual's page for FPGA users, run as it is printed."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from support import ROOT

pytestmark = pytest.mark.skipif(not shutil.which("iverilog"), reason="needs Icarus Verilog")


def run_example(folder, change=("", "")):
    blocks = re.findall(r"```\w+\n((?://|#) (\w+\.\w+)\n.*?)```", (ROOT / "docs/fpga.md").read_text(), re.S)
    assert [name for _, name in blocks] == ["camera_tb.v", "test_camera.py"]
    for text, name in blocks:
        (folder / name).write_text(text.replace(*change))
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    command = [sys.executable, "-m", "pytest", "-q", "test_camera.py"]
    return subprocess.run(
        command, cwd=folder, env={**os.environ, "PATH": path}, capture_output=True, text=True
    )


def test_the_example_passes(tmp_path):
    result = run_example(tmp_path)
    assert result.returncode == 0, result.stdout


def test_the_example_fails_for_a_design_that_loses_a_bit(tmp_path):
    result = run_example(tmp_path, ("<= {data,", "<= {data & 8'hFE,"))
    assert "assert np.array_equal" in result.stdout
    assert result.returncode == 1
