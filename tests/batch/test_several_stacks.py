"""Two cameras in one capture: neither may cover for the other."""

import tomllib

import numpy as np
import pytest

import pixelwire
from batch.boards import Ran, pictures, wave
from pixelwire import synth


def board(folder, serial=1, parallel=2, width=32, shift=0):
    """The file, and the stacks of its CSI-2 and DVP cameras, which send this many frames."""
    first = wave(pictures(count=serial))
    second = synth.dvp([picture >> shift for picture in pictures(width, count=parallel)], "raw10")
    second = second.rename({f"D{bit}": f"P{bit}" for bit in range(10)})
    length = max(first.sample_count, second.sample_count)
    arrays = {
        name: np.pad(each.levels(name), (0, length - each.sample_count), "edge").astype(bool)
        for each in (first, second)
        for name in each.wires
    }
    np.savez(folder / "board.npz", **arrays)
    return folder / "board.npz", [first.stack, "dvp:pclk=PCLK:hsync=HSYNC:vsync=VSYNC:d=P9..P0"]


@pytest.mark.parametrize("order", [1, -1])
def test_frames_are_counted_for_each_stack(tmp_path, order):
    file, stacks = board(tmp_path)
    enough, short = (
        pixelwire.check(file, {"version": 2, "stack": stacks[::order], "expect": {"min_frames": least}})
        for least in (1, 2)
    )
    assert (enough.verdict, enough.measured["frames"]) == ("pass", 1)
    (reason,) = short.reasons
    assert reason.message.startswith("dphy:")
    assert reason.message.endswith("csi2: 1 complete frame; expected at least 2")


def test_a_silent_camera_fails(tmp_path):
    file, stacks = board(tmp_path)
    arrays = dict(np.load(file))
    arrays["HSYNC"][:] = arrays["VSYNC"][:] = False
    result = pixelwire.check(
        arrays, {"version": 2, "stack": stacks, "expect": {"min_frames": 1, "width": 32}}
    )
    assert {"expect.min_frames", "expect.not_shown"} <= {reason.code for reason in result.reasons}


def test_stuck_bits_are_found_for_each_stack(tmp_path):
    for shift, codes in ((0, []), (1, ["expect.stuck_bits"])):
        file, stacks = board(tmp_path, shift=shift)
        result = pixelwire.check(file, {"version": 2, "stack": stacks, "expect": {"stuck_bits": 0}})
        assert [reason.code for reason in result.reasons if reason.code.startswith("expect")] == codes


@pytest.mark.parametrize("width", [32, 48])
def test_expect_writes_what_every_stack_meets(tmp_path, width):
    file, (serial, parallel) = board(tmp_path, width=width)
    output = tmp_path / "camera.toml"
    call = ("expect", file, "-P", serial, "-P", parallel, "-o", output)
    with_golden = Ran(*call, "--golden", tmp_path / "golden.npy")
    if width != 32:
        assert (with_golden.status, "of one size" in with_golden.messages) == (2, True)
        assert Ran(*call).status == 0
    expect = tomllib.loads(output.read_text())["expect"]
    assert (expect["min_frames"], expect.get("width")) == (1, 32 if width == 32 else None)
    assert pixelwire.check(file, output)


def test_version_1_still_pools_the_stacks(tmp_path):
    file, stacks = board(tmp_path)
    result = pixelwire.check(file, {"stack": stacks, "expect": {"min_frames": 3}})
    assert (result.verdict, result.measured["frames"]) == ("pass", 3)
