"""Whether the link as a whole is what the registers set: its lanes, rates, clock and polarities."""

from collections.abc import Collection, Mapping
from typing import NamedTuple

from pixelwire.control.cross_check import grounds
from pixelwire.control.state import Result, State
from pixelwire.engine.pipeline import Outcome
from pixelwire.model.findings import Code, Findings
from pixelwire.model.text import counted, quantity

LANE_MISMATCH = Code(
    "sensor.lane_mismatch",
    "error",
    "",
    "Check that the model and the register table belong to this capture, and that every lane is probed.",
    meaning="The number of decoded data lanes differs from the number that the registers set. The sensor "
    "is in another mode, or a lane is missing from the capture.",
)
LINK_MISMATCH = Code(
    "sensor.link_mismatch",
    "warning",
    "",
    "A receiver that is set up from these registers may miss the video. Look for a later write, or an "
    "inverter on the board.",
    meaning="The clock mode, the clock edge, a sync polarity, the frame numbering or an uncertain lane "
    "count differs from what the registers set. The link does not behave as the driver configured "
    "it.",
)
RATE_MISMATCH = Code(
    "sensor.rate_mismatch",
    "warning",
    "",
    "Check the sensor's input clock and the capture's sample rate. A sensor with external sync ignores "
    "these registers.",
    meaning="The bit rate per lane, pixel clock, line time or frame rate is more than 2% from the value "
    "that the registers set. The input clock may not be the one that the registers were written "
    "for.",
)

_TOLERANCE = 0.02
_TRIAL_CLOCK = 24e6
_LIKELY_CLOCKS = (2e6, 110e6)
# For each rate: how it is introduced, and its unit.
_RATES = {
    "lane_rate": ("the bit rate per lane is", "b/s"),
    "pixel_clock": ("the pixel clock is", "Hz"),
    "line_time": ("the line time is", "s"),
    "fps": ("the frame rate is", "frames/s"),
}
_SETTINGS: dict[str, Mapping[object, str]] = {
    "continuous_clock": {True: "a continuous clock", False: "a clock that stops between bursts"},
    "counts_frames": {True: "numbered frames", False: "frames all numbered 0"},
    "clock_edge": {edge: f"data valid on the {edge} edge" for edge in ("rising", "falling")}
    | {"both": "data on both edges"},
    "hsync_valid": {level: f"HSYNC {level} during a line" for level in ("high", "low")},
    "vsync_valid": {level: f"VSYNC {level} during a frame" for level in ("high", "low")},
}
LINK_KEYS = ("lanes", *_RATES, *_SETTINGS)


class Observed(NamedTuple):
    """What the wire showed, under the names of a profile's [mode]. What it did not show is None."""

    lanes: int | None = None
    lane_rate: float | None = None
    pixel_clock: float | None = None
    line_time: float | None = None
    fps: float | None = None
    continuous_clock: bool | None = None
    counts_frames: bool | None = None
    clock_edge: str | None = None
    hsync_valid: str | None = None
    vsync_valid: str | None = None

    @property
    def measured(self) -> dict[str, float | None]:
        return {"measured_lane_rate": self.lane_rate, "measured_line_time": self.line_time}


def observe(video: Outcome) -> Observed:
    """The levels come from the link's entry in the report, whose keys are fixed."""
    facts, entry = video.facts, video.to_dict()
    return Observed(
        facts.lanes or None,
        facts.bit_rate,
        facts.pixel_clock,
        video.rates.line_time,
        video.rates.fps,
        continuous_clock=entry.get("continuous_clock"),
        clock_edge=entry.get("edge"),
        hsync_valid=entry.get("hsync_valid"),
        vsync_valid=entry.get("vsync_valid"),
    )


def check_link(
    state: State, observed: Observed, changed: Collection[str], findings: Findings
) -> float | None:
    """Keys that `changed` during the capture are left out. Returns the input clock that fits all the rates."""
    shown = {
        key: value for key, value in observed._asdict().items() if value is not None and key not in changed
    }
    doubts: dict[str, Result] = {}
    lanes = state.mode("lanes")
    if "lanes" in shown and lanes.value not in (None, shown["lanes"]):
        detail = f"the wire has {counted(shown['lanes'], 'lane')}, but the registers give {lanes.value}"
        if state.could_be("lanes", shown["lanes"]):
            doubts[detail] = lanes
        else:
            findings.add(LANE_MISMATCH, None, detail)
    for key, texts in _SETTINGS.items():
        expected = state.mode(key)
        if shown.get(key) in texts and expected.value in texts and shown[key] != expected.value:
            detail = f"the wire has {texts[shown[key]]}, but the registers give {texts[expected.value]}"
            doubts[detail] = expected
    if doubts:
        findings.add(LINK_MISMATCH, None, "; ".join(doubts) + grounds(*doubts.values()))
    rates = {key: shown[key] for key in _RATES if shown.get(key)}
    return _check_rates(state, rates, observed, findings) if state.contents else None


def _check_rates(
    state: State, rates: Mapping[str, float], observed: Observed, findings: Findings
) -> float | None:
    """Every rate comes from the one input clock, so even with that unknown they must agree on it."""
    known = state["clock"].number
    clock = known or _TRIAL_CLOCK

    def at(clock: float | None) -> State:
        return State(state.profile, state.contents, clock, state.given, observed.measured)

    trial, faster = at(state.clock if known else clock), at(2 * clock)
    expected = {key: number for key in rates if (number := trial.mode(key).number)}
    speeds = {key: (rates[key] / expected[key]) ** (-1 if key == "line_time" else 1) for key in expected}
    # Some formulas hold at whichever clock the registers are meant for, and so say nothing of it.
    scaled = [key for key in speeds if faster.mode(key).number != expected[key]]
    agree = bool(speeds) and max(speeds.values()) < min(speeds.values()) * (1 + 2 * _TOLERANCE)
    free = [] if known else scaled
    wrong = [key for key in speeds if key not in free and abs(speeds[key] - 1) > _TOLERANCE]
    parts = [
        f"{_rate_text(key, rates[key])}, but the registers give {_amount(key, expected[key])}"
        for key in wrong
    ]
    fitting = clock * next(iter(speeds.values())) if agree and (known or scaled == [*speeds]) else None
    if fitting and not _LIKELY_CLOCKS[0] <= fitting <= _LIKELY_CLOCKS[1]:
        fitting = None
    if wrong and known:
        verdict = (
            f"a clock of {quantity(fitting, 'Hz')} would fit" if fitting else "no likely clock would fit"
        )
        parts[-1] += f" at {quantity(clock, 'Hz', 5)} ({verdict})"
    if free and max(speeds[key] for key in free) > min(speeds[key] for key in free) * (1 + 2 * _TOLERANCE):
        needs = (
            f"{_rate_text(key, rates[key])}, which needs {quantity(clock * speeds[key], 'Hz')}"
            for key in free
        )
        parts.append(f"no single input clock fits the registers: {'; '.join(needs)}")
        wrong += free
    if parts:
        findings.add(RATE_MISMATCH, None, "; ".join(parts) + grounds(*map(trial.mode, wrong)))
    return fitting


def _rate_text(key: str, value: float) -> str:
    return f"{_RATES[key][0]} {_amount(key, value)}"


def _amount(key: str, value: float) -> str:
    unit = _RATES[key][1]
    return f"{value:.5g} {unit}" if key == "fps" else quantity(value, unit)
