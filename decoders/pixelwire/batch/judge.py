"""Holds what a capture shows against what was expected. What it cannot show is a reason to fail too."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

from pixelwire.batch import codes
from pixelwire.batch.expectations import Expectations
from pixelwire.batch.measure import Shown, board_figures
from pixelwire.batch.result import Reason, Result
from pixelwire.batch.values import Range
from pixelwire.capture.model import FILE_CUT
from pixelwire.model.findings import Code
from pixelwire.model.text import counted, quantity
from pixelwire.report.report import Report

_NO_FRAME = "no frame was decoded"
_NO_WHOLE_FRAME = "no complete frame was captured"
_NO_PIXELS = "no error-free line was decoded"
_NO_REGISTERS = "none of the sensor's registers were seen; add its control bus to the stack, as in i2c,sensor"


class _NotShownError(Exception):
    """The text says what the capture lacks."""


# A test is given the capture and all of [expect], and says what is wrong, if anything is.
_Expect = Mapping[str, Any]
_Test = Callable[[Shown, _Expect], str | None]


def judge(file: str, stacks: Sequence[Shown], expectations: Expectations) -> Result:
    report = stacks[0].report
    reasons, warnings = _weigh_findings(report, expectations.allow)
    # What a cut file lacks says nothing about the board, and nor does what it happens to hold.
    if (cut := report.finding(FILE_CUT.name)) and cut.count > expectations.allow.get(cut.code, 0):
        others = [warning for warning in warnings if warning.code != cut.code]
        why = Reason(cut.code, cut.message, "Save or copy the capture again.")
        return Result(file, "error", [why], others, report=report)
    reasons += _unmet(stacks, expectations.expect)
    return Result(file, "fail" if reasons else "pass", reasons, warnings, board_figures(stacks), report)


def _weigh_findings(report: Report, allow: Mapping[str, int]) -> tuple[list[Reason], list[Reason]]:
    """Unless [allow] gives a number, no error is tolerated, and any number of warnings."""
    reasons: list[Reason] = []
    warnings: list[Reason] = []
    for finding in report.findings:
        most = allow.get(finding.code)
        message = finding.message + ("" if most is None else f" ({most} allowed)")
        if finding.severity == "error" if most is None else finding.count > most:
            reasons.append(Reason(finding.code, message, finding.hint))
        elif finding.severity != "note":
            warnings.append(Reason(finding.code, message, finding.hint))
    return reasons, warnings


def _unmet(stacks: Sequence[Shown], expect: _Expect) -> Iterator[Reason]:
    not_shown: dict[str, list[str]] = {}
    for code, test in _TESTS.items():
        key = code.name.removeprefix("expect.")
        if key not in expect:
            continue
        messages = []
        for shown in stacks[:1] if code in _OF_THE_CAPTURE else stacks:
            label = "" if code in _OF_THE_CAPTURE else shown.label
            try:
                if message := test(shown, expect):
                    messages.append(label + message)
            except _NotShownError as lack:
                not_shown.setdefault(f"{label}{lack}", []).append(key)
        if messages:
            yield Reason.of(code, ". ".join(messages))
    for why, keys in not_shown.items():
        yield Reason.of(codes.NOT_SHOWN, f"cannot check {', '.join(keys)}: {why}")


def _figure(shown: Shown, key: str, lack: str) -> Any:
    if (value := shown.figures()[key]) is None:
        raise _NotShownError(lack)
    return value


def _every_frame(key: str) -> _Test:
    def test(shown: Shown, expect: _Expect) -> str | None:
        if not (found := shown.of_each_frame(key)):
            raise _NotShownError(_NO_WHOLE_FRAME if shown.frames else _NO_FRAME)
        if not (wrong := [value for value in found if value != expect[key]]):
            return None
        where = f" in {len(wrong)} of {len(found)} frames" if len(wrong) < len(found) else ""
        return f"the {key} is {wrong[0]}{where}; expected {expect[key]}"

    return test


def _lanes(shown: Shown, expect: _Expect) -> str | None:
    lanes = _figure(shown, "lanes", "no serial lanes were decoded")
    return None if lanes == expect["lanes"] else f"{counted(lanes, 'lane')}; expected {expect['lanes']}"


def _virtual_channels(shown: Shown, expect: _Expect) -> str | None:
    found = _figure(
        shown, "virtual_channels", "no CSI-2 frame was decoded" if shown.report.frames else _NO_FRAME
    )
    wanted = sorted(set(expect["virtual_channels"]))
    return None if found == wanted else f"frames came on virtual channels {found}; expected {wanted}"


def _min_frames(shown: Shown, expect: _Expect) -> str | None:
    count, least = len(shown.whole_frames), expect["min_frames"]
    return None if count >= least else f"{counted(count, 'complete frame')}; expected at least {least}"


def _outside(subject: str, value: float, limits: Range, unit: str = "") -> str | None:
    if limits.holds(value):
        return None
    found, low, high = (quantity(each, unit, 6) if unit else f"{each:.6g}" for each in (value, *limits))
    return f"{subject} is {found}; expected {low} to {high}"


def _rate(key: str, subject: str, unit: str, lack: str) -> _Test:
    def test(shown: Shown, expect: _Expect) -> str | None:
        why = lack if shown.report.capture["duration"] else "the capture has no time base"
        return _outside(subject, _figure(shown, key, why), expect[key], unit)

    return test


def _sensor(shown: Shown, expect: _Expect) -> str | None:
    from pixelwire.control.profile_file import load_profile

    found, wanted = _figure(shown, "sensor", _NO_REGISTERS), load_profile(expect["sensor"]).name
    if found != wanted:
        return f"the sensor is {found}; expected {wanted}"
    is_impostor = shown.sensor and shown.sensor["id_matches"] is False
    return f"the chip ID is not that of {wanted}" if is_impostor else None


def _mode(shown: Shown, expect: _Expect) -> str | None:
    if not shown.sensor:
        raise _NotShownError(_NO_REGISTERS)
    mode, wrong = shown.sensor["mode"], []
    for key, wanted in expect["mode"].items():
        if mode[key] is not None and isinstance(wanted, Range):
            wrong.append(_outside(f"the mode's {key}", mode[key], wanted))
        elif mode[key] not in (None, wanted):
            wrong.append(f"the mode's {key} is {mode[key]}; expected {wanted}")
    if not any(wrong) and (unknown := [key for key in expect["mode"] if mode[key] is None]):
        raise _NotShownError(f"the registers that were seen do not give its {', '.join(unknown)}")
    return ", and ".join(filter(None, wrong))


def _golden(shown: Shown, expect: _Expect) -> str | None:
    if shape := shown.levels.other_shape:
        return f"a frame of {shape[1]}x{shape[0]} differs from the golden frame in size or components"
    lack = _NO_PIXELS if shown.whole_frames else _NO_WHOLE_FRAME if shown.frames else _NO_FRAME
    # With no tolerance of any kind, frames must be equal.
    most = expect.get("tolerance", math.inf if any(key.endswith("_tolerance") for key in expect) else 0)
    worst = _figure(shown, "golden_difference", lack)
    if worst <= most:
        return None
    return f"a frame differs from the golden frame by {worst:.4g} per pixel; the tolerance is {most:g}"


def _golden_part(part: str) -> _Test:
    def test(shown: Shown, expect: _Expect) -> str | None:
        if not shown.levels.worst_difference:  # the test of `golden` itself says why
            return None
        worst, most = getattr(shown.levels.worst_difference, part), expect[f"{part}_tolerance"]
        if worst.size <= most:
            return None
        return f"{worst.place} differs from the golden frame by {worst.size:.4g}; the tolerance is {most:g}"

    return test


def _level(shown: Shown, key: str) -> Any:
    return _figure(shown, key, _NO_PIXELS if shown.frames else _NO_FRAME)


def _mean(shown: Shown, expect: _Expect) -> str | None:
    _level(shown, "mean")
    extremes = (shown.levels.darkest_frame, shown.levels.brightest_frame)
    return next(filter(None, (_outside("a frame's mean", mean, expect["mean"]) for mean in extremes)), None)


def _black_level(shown: Shown, expect: _Expect) -> str | None:
    return _outside("the black level", _level(shown, "black_level"), expect["black_level"])


def _stuck_bits(shown: Shown, expect: _Expect) -> str | None:
    if (count := _level(shown, "stuck_bits")) <= expect["stuck_bits"]:
        return None
    stuck = (f"bit {bit} at {shown.levels.always_set >> bit & 1}" for bit in shown.levels.stuck_bits)
    return f"{counted(count, 'stuck bit')} ({', '.join(stuck)}); expected at most {expect['stuck_bits']}"


# These are measured once. Every video stack must pass the other tests by itself.
_OF_THE_CAPTURE = (
    codes.SENSOR,
    codes.MODE,
    codes.LANES,
    codes.VIRTUAL_CHANNELS,
    codes.BIT_RATE,
    codes.PIXEL_CLOCK,
    codes.FPS,
)
# Causes come before their symptoms.
_TESTS: dict[Code, _Test] = {
    codes.SENSOR: _sensor,
    codes.MODE: _mode,
    codes.LANES: _lanes,
    codes.VIRTUAL_CHANNELS: _virtual_channels,
    codes.WIDTH: _every_frame("width"),
    codes.HEIGHT: _every_frame("height"),
    codes.FORMAT: _every_frame("format"),
    codes.MIN_FRAMES: _min_frames,
    codes.BIT_RATE: _rate(
        "bit_rate", "the bit rate per lane", "b/s", "no bit rate was measured on a serial lane"
    ),
    codes.PIXEL_CLOCK: _rate("pixel_clock", "the pixel clock", "Hz", "no pixel clock was measured"),
    codes.FPS: _rate("fps", "the frame rate", "", "the starts or ends of two frames are needed"),
    codes.MEAN: _mean,
    codes.BLACK_LEVEL: _black_level,
    codes.STUCK_BITS: _stuck_bits,
    codes.GOLDEN: _golden,
    codes.COLUMN_TOLERANCE: _golden_part("column"),
    codes.ROW_TOLERANCE: _golden_part("row"),
    codes.PIXEL_TOLERANCE: _golden_part("pixel"),
}
