"""The rules of docs/architecture.md that a program can check."""

import ast
import graphlib
import re
import sys
from dataclasses import dataclass

import numpy as np
import pytest

import pixelwire
from pixelwire import cli
from pixelwire.detect.evidence import Found, Trial
from pixelwire.detect.link import Link
from pixelwire.engine.stage import VideoStage
from pixelwire.links.catalogue import CATALOGUE
from pixelwire.model.decoder import Decoder, Role
from pixelwire.model.facts import Facts
from pixelwire.model.lines import LineBatch, new_lines
from pixelwire.model.pixel_format import FORMATS
from pixelwire.phy.bus import Bus
from support import ROOT

PACKAGE = ROOT / "decoders" / "pixelwire"
LAYERS = [
    {"_native", "_version"},
    {"model"},
    {"capture"},
    {"phy", "synth"},
    {"frames"},
    {"engine"},
    {"detect"},
    {"links", "control"},
    {"report"},
    {"api"},
    {"batch", "viewer"},
    {"cli", "__init__"},
    {"__main__"},
]
MODULES = {
    ".".join(path.relative_to(PACKAGE).with_suffix("").parts).removesuffix(".__init__"): path
    for path in PACKAGE.rglob("*.py")
}


def imported_by(name):
    """With the imports that are inside functions, or only for the type checker."""
    for node in ast.walk(ast.parse(MODULES[name].read_text())):
        if isinstance(node, ast.ImportFrom) and (node.module or "").startswith("pixelwire."):
            module = node.module.removeprefix("pixelwire.")
            for alias in node.names:
                yield f"{module}.{alias.name}" if f"{module}.{alias.name}" in MODULES else module


def test_imports_run_one_way():
    rank = {name: place for place, names in enumerate(LAYERS) for name in names}
    for name in MODULES:
        own = name.split(".")[0]
        for other in {module.split(".")[0] for module in imported_by(name)} - {own}:
            assert rank[other] < rank[own], (name, other)


def test_no_imports_run_in_a_circle():
    graphlib.TopologicalSorter({name: set(imported_by(name)) for name in MODULES}).prepare()


def test_the_core_of_capture_needs_no_file_format():
    core = [name for name in MODULES if re.fullmatch(r"capture\.(?!formats)\w+", name)]
    assert len(core) > 5
    assert not [name for name in core if any("formats" in other for other in imported_by(name))]


def test_a_link_is_known_only_in_its_own_folder():
    # The colour space "raw" and the sensor interface "csi2" share their spelling with links.
    ids = {link.decoder.id for link in CATALOGUE if link.is_video} - {"raw", "csi2"}
    for name, path in MODULES.items():
        if name.split(".")[0] not in ("links", "synth") and name != "cli.synth":
            texts = {
                node.value for node in ast.walk(ast.parse(path.read_text())) if isinstance(node, ast.Constant)
            }
            assert not texts & ids, name
            assert {other for other in imported_by(name) if other.startswith("links.")} <= {"links.catalogue"}


@dataclass(frozen=True, kw_only=True)
class ToyFacts(Facts):
    marks: int


class ToyStage(VideoStage):
    """A byte a row. 255 opens each line, and a line has 16 pixels."""

    def __init__(self, context):
        super().__init__(context)
        self.bus, self.words, self.marks = Bus(context.wires["bus"], np.uint8), [], 0

    def feed(self, chunk):
        self.words.append(self.bus.at_rows(chunk, np.arange(len(chunk))))
        return []

    def finish(self):
        words = np.concatenate(self.words)
        starts = np.flatnonzero(words == 255) + 1
        self.marks += len(starts)
        lines = new_lines(len(starts), start=starts, end=starts + 15, offset=starts, length=16)
        return [LineBatch(lines, words, {0: FORMATS["raw8"]})]

    def conclude(self):
        return ToyFacts(link="toy", summary=f"a toy with {self.marks} marks", marks=self.marks)


class Toy(Link):
    decoder = Decoder("toy", "A toy link", "For the tests.", roles=(Role("bus", "the bytes", bus=True),))

    def open_stage(self, context):
        return ToyStage(context)

    def propose(self, survey):
        for bus in survey.buses:
            found = Found(self.stack({"bus": bus.text}))
            if Trial(survey.window, found.stack).good > 3:
                found.conclude("link", "proven", "marks open its lines")
                yield found


LINK = Toy()


@pytest.fixture
def with_the_toy(monkeypatch):
    monkeypatch.setitem(sys.modules, "toy_link", sys.modules[__name__])
    monkeypatch.setitem(CATALOGUE.link_modules, "toy", "toy_link")


def test_a_link_from_outside_is_decoded_detected_and_listed(with_the_toy, capsys):
    picture = np.random.default_rng(0).integers(0, 255, (6, 16), np.uint8)
    source = {"probe": np.pad(picture, ((0, 0), (1, 0)), constant_values=255).ravel()}
    for stack in ("toy:bus=probe", "toy", None):
        run = pixelwire.decode(source, stack)
        (frame,) = run.frames()
        assert np.array_equal(frame.pixels, picture)
        assert (run.stacks, run.report.verdict, run.report.links[0]["marks"]) == (
            ["toy:bus=probe"],
            "pass",
            6,
        )
    assert cli.main(["-L"]) == 0
    assert re.search(r"toy +A toy link", capsys.readouterr().out)
