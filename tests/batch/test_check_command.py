import csv
import json
import shutil
import signal
import subprocess
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest

from batch.boards import MIXED, Ran, pictures, start, verdicts, wait_until, wave
from pixelwire import synth

CHECK = ("check", "boards", "--expect", "boards/camera.toml")


def test_a_mixed_folder_gets_the_same_verdicts_on_one_process_or_two(mixed):
    one, two = Ran(*CHECK, "--json", "-j", 1), Ran(*CHECK, "--json", "-j", 2)
    assert (one.status, two.status) == (1, 1)
    assert list(verdicts(one.json).items()) == list(MIXED.items())
    assert one.json == two.json
    assert one.json["counts"] == {"pass": 2, "fail": 2, "error": 2}
    assert one.json["skipped"] == [{"file": "boards/camera.toml", "reason": "the expectation file"}]
    assert one.json["captures"][0]["measured"]["mean"] == pytest.approx(np.mean(pictures()))


def test_status(mixed):
    assert Ran("check", "boards/board-1.sr", "boards/board-9.sr").status == 0
    assert Ran("check", "boards/board-1.sr", "gone.sr").status == 1
    assert Ran("check", "boards/board-3.sr").status == 1


@pytest.mark.parametrize(
    ("words", "said"),
    [
        (["empty"], "no captures found in empty"),
        (["boards/*.fst"], "no captures found"),
        (["boards/camera.toml"], "no captures found"),
        (["-"], "not standard input"),
        (["boards", "--expect", "gone.toml"], "gone.toml: No such file"),
        (["boards", "-j", "0"], "-j"),
        (["boards", "--timeout", "0"], "more than 0"),
        (["boards", "-j", "2", "--scheduler", "127.0.0.1:1"], "-j sets the number of local processes"),
        (["boards", "--html", "gone/page.html"], "there is no folder gone"),
        (["boards", "--csv", "same", "--junit", "same"], "two purposes"),
        (["boards/board-1.sr", "--resume", "boards/board-2.sr"], "not pixelwire's resume state"),
    ],
)
def test_a_wrong_call(mixed, words, said):
    Path("empty").mkdir()
    ran = Ran("check", *words)
    assert (ran.status, ran.output) == (2, "")
    assert said in ran.messages


def test_a_hang_a_death_or_a_bug_costs_one_capture(mixed, sabotage):
    names = ["dies.sr", "boards/board-1.sr", "raises.sr", "boards/board-9.sr"]
    for name in ("hangs.sr", "dies.sr", "raises.sr"):
        shutil.copy("boards/board-1.sr", name)
    report = Ran("check", *names, "--json").json
    crashed, passed = ("error", ["check.crashed"]), ("pass", [])
    assert list(verdicts(report).values()) == [crashed, passed, crashed, passed]
    assert "signal 9" in report["captures"][0]["reasons"][0]["message"]
    assert "ZeroDivisionError('a bug')" in report["captures"][2]["reasons"][0]["message"]
    report = Ran("check", "hangs.sr", "boards/board-11.sr", "--timeout", "1.5", "--json").json
    assert [codes for _, codes in verdicts(report).values()] == [["check.timeout"], ["check.unreadable"]]


@pytest.mark.parametrize(
    ("stop", "state"), [(signal.SIGTERM, []), (signal.SIGKILL, ["--resume", "pixelwire-check.resume"])]
)
def test_an_interrupted_run_resumes(mixed, sabotage, stop, state):
    shutil.copy("boards/board-1.sr", "hangs.sr")
    words = ("check", "boards/board-1.sr", "boards/board-2.sr", "hangs.sr", "--json")
    with start("pixelwire", *words, *state, modules=sabotage, stdout=subprocess.PIPE) as process:
        try:
            wait_until(Path("hangs.sr.log").exists)
            wait_until(lambda: not state or Path(state[1]).read_text().count("\n") == 3)
        finally:
            process.send_signal(stop)
        output, _ = process.communicate(timeout=60)
    if stop == signal.SIGTERM:
        assert process.returncode == 130
        assert verdicts(json.loads(output))["hangs.sr"] == ("error", ["check.not_run"])
    ran = Ran(*words, "--resume", "pixelwire-check.resume")
    assert "reusing 2 results" in ran.messages
    assert [verdict for verdict, _ in verdicts(ran.json).values()] == ["pass", "fail", "pass"]


def test_resume_reuses_only_what_still_holds(mixed):
    words = (*CHECK, "--json", "--resume", "state")
    first = Ran(*words)
    with open("state", "a") as file:
        file.write('{"stamp": "cut sho')
    again = Ran(*words)
    assert (again.json, "reusing 4 results" in again.messages) == (first.json, True)

    synth.write(wave(), "boards/board-2.sr")
    repaired = Ran(*words)
    assert (verdicts(repaired.json)["board-2.sr"], "reusing 3" in repaired.messages) == (("pass", []), True)

    Path("boards/camera.toml").write_text("[expect]\nwidth = 48")
    changed = Ran(*words)
    assert (verdicts(changed.json)["board-9.sr"], "reusing" in changed.messages) == (("pass", []), False)


def test_resume_notices_a_new_golden_frame(mixed):
    Path("e.toml").write_text("[expect]\ngolden = 'golden.npy'")
    synth.write(wave(pictures(count=1)), "still.sr")
    for seed, status in ((0, 0), (1, 1)):
        np.save("golden.npy", pictures(seed=seed)[0])
        assert Ran("check", "still.sr", "--expect", "e.toml", "--resume", "state").status == status


def test_the_table_and_the_files(mixed):
    ran = Ran(*CHECK, "--csv", "out.csv", "--junit", "out.xml")
    lines = [" ".join(line.split()) for line in ran.output.splitlines()]
    assert lines[1].startswith("pass boards/board-1.sr 32x16 raw10 2 ")
    assert "expect.width: the width is 48; expected 32" in lines
    assert lines[-1] == "fail: 2 of 6 captures passed, 2 failed, 2 could not be checked"
    with open("out.csv", newline="") as file:
        rows = list(csv.DictReader(file))
    assert [row["verdict"] for row in rows] == [verdict for verdict, _ in MIXED.values()]
    assert (rows[3]["width"], rows[1]["bad_lines"], rows[2]["width"]) == ("48", "1", "")
    suite = ElementTree.parse("out.xml").find("testsuite")
    assert [suite.get(key) for key in ("tests", "failures", "errors")] == ["6", "2", "2"]
    assert [[(part.tag, part.get("type")) for part in case] for case in suite.findall("testcase")[:3]] == [
        [],
        [("failure", "csi2.crc")],
        [("error", "check.unreadable")],
    ]


def test_names_stay_text(mixed):
    names = ["=1+1.sr", "@sum.sr", '<a b="c">&\x1b[31m\n\udcff.sr']
    for name in names:
        synth.write(wave().rename({"CLK": "\x1b[2J<i>"}), name)
    ran = Ran("check", *names, "--expect", "boards/camera.toml", "--csv", "out.csv", "--junit", "out.xml")
    spelled = r'<a b="c">&\x1b[31m\n\udcff.sr'
    assert "\x1b" not in ran.output + ran.messages
    assert spelled in ran.output
    assert r"[2J<i>" in ran.output
    with open("out.csv", newline="") as file:
        assert [row["file"] for row in csv.DictReader(file)] == ["'=1+1.sr", "'@sum.sr", spelled]
    assert [case.get("name") for case in ElementTree.parse("out.xml").iter("testcase")] == [
        *names[:2],
        spelled,
    ]
