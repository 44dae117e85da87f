"""Captures of made-up boards, and ways to run the command line on them."""

import contextlib
import io
import json
import os
import subprocess
import sys
import time
from pathlib import Path

from pixelwire import synth
from pixelwire.cli import main

STORED = Path(__file__).parent / "stored"
STACK = "dphy:clk=CLK:d0=D0:d1=D1,csi2"
MIXED = {
    "board-1.sr": ("pass", []),
    "board-2.sr": ("fail", ["csi2.crc"]),
    "board-3.sr": ("error", ["check.unreadable"]),
    "board-9.sr": ("fail", ["expect.width"]),
    "board-10.vcd": ("pass", []),
    "board-11.sr": ("error", ["check.unreadable"]),
}

# Python runs this as it starts. It makes a worker misbehave when it opens a file with a certain name.
_SABOTAGE = """
import os, sys, time

def misbehave(event, arguments):
    name = str(arguments[0]) if event == "open" else ""
    if name.endswith("hangs.sr") and not os.path.exists(name + ".log"):
        with open(name + ".part.log", "w") as file:
            file.write(str(os.getppid()))
        os.rename(name + ".part.log", name + ".log")
        time.sleep(600)
    if name.endswith("dies.sr"):
        os.kill(os.getpid(), 9)
    if name.endswith("raises.sr"):
        raise ZeroDivisionError("a bug")

if "pixelwire.batch.worker" in sys.orig_argv:
    sys.addaudithook(misbehave)
"""


def pictures(width=32, height=16, count=2, seed=0):
    return synth.pictures("random", width, height, "raw10", count, seed)


def wave(frames=None, bad_lines=(), repaired=(), **link):
    sent = synth.packets(pictures() if frames is None else frames, "raw10")
    for line in bad_lines:
        sent[1 + line] = sent[1 + line].flip_payload(7)
    for line in repaired:
        sent[1 + line] = sent[1 + line].flip_header(3)
    return synth.dphy(sent, synth.Dphy(**link))


def write_mixed(folder):
    folder.mkdir()
    synth.write(wave(), folder / "board-1.sr")
    synth.write(wave(bad_lines=[5]), folder / "board-2.sr")
    (folder / "board-3.sr").write_bytes(bytes(range(256)))
    synth.write(wave(pictures(width=48)), folder / "board-9.sr")
    synth.write(wave(), folder / "board-10.vcd")
    (folder / "board-11.sr").touch()
    (folder / "camera.toml").write_text(f'stack = "{STACK}"\n[expect]\nwidth = 32\nheight = 16\n')


def write_sabotage(folder):
    """With the folder on the module path, hangs.sr hangs once, dies.sr kills its worker, and so on."""
    folder.mkdir()
    (folder / "sitecustomize.py").write_text(_SABOTAGE)
    return folder


class Ran:
    """The command line, run in this process."""

    def __init__(self, *words):
        output, messages = io.StringIO(), io.StringIO()
        with contextlib.redirect_stdout(output), contextlib.redirect_stderr(messages):
            self.status = main([str(word) for word in words])
        self.output, self.messages = output.getvalue(), messages.getvalue()

    @property
    def json(self):
        return json.loads(self.output)


def verdicts(report):
    return {
        Path(entry["file"]).name: (entry["verdict"], [reason["code"] for reason in entry["reasons"]])
        for entry in report["captures"]
    }


def start(*words, modules=None, **options):
    """`python -m` in a process of its own."""
    path = os.pathsep.join(filter(None, (str(modules or ""), os.environ.get("PYTHONPATH"))))
    environment = os.environ | {"PYTHONPATH": path}
    return subprocess.Popen([sys.executable, "-m", *map(str, words)], env=environment, text=True, **options)


def wait_until(condition):
    for _ in range(3000):
        if condition():
            return
        time.sleep(0.02)
    raise AssertionError("gave up waiting")
