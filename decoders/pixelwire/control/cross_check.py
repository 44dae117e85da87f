"""Whether the sensor sends what its registers tell it to send.

A difference is an error only if no content of the registers that were not seen could explain it.
"""

from pixelwire.control.formula import Value
from pixelwire.control.state import State
from pixelwire.frames.frame import Frame
from pixelwire.model.findings import Code, Findings
from pixelwire.model.text import quantity

SIZE_MISMATCH = Code(
    "sensor.size_mismatch",
    "error",
    "{count} frame{s} not of the size that the registers set",
    "If the registers are as meant, the sensor did not take them, or lines or pixels are lost on the link.",
)
FORMAT_MISMATCH = Code(
    "sensor.format_mismatch",
    "error",
    "{count} frame{s} not in the format that the registers set",
    "Check that the model and the register table belong to this capture, and the decoder's bits or format.",
)
UNEXPECTED_VIDEO = Code(
    "sensor.unexpected_video",
    "warning",
    "{count} frame{s} unlike the mode that the sensor is thought to be in",
    "That mode is not certain. Capture the whole initialisation, or give its table with --registers.",
)
RATE_MISMATCH = Code(
    "sensor.rate_mismatch",
    "warning",
    "",
    "Check the sensor's input clock and the capture's sample rate. A sensor timed from outside ignores "
    "these registers.",
    meaning="The frame rate is not the one that the registers set",
)

_RATE_TOLERANCE = 0.02


def check_frame(state: State, frame: Frame, interface: str | None, whole: bool, findings: Findings) -> None:
    """`whole` says that the frame ran from its start to its end, so that its height means something."""
    sizes: dict[str, Value] = {"width": frame.width} | ({"height": frame.height} if whole else {})
    formats: dict[str, Value] = {"interface": interface} if interface else {}
    # The depth of a parallel bus is only the number of pins that were probed.
    if interface in ("csi2", "lvds") and frame.format.startswith("raw"):
        formats["bits"] = frame.bits
    size_text = f"{state['width'].value or '?'}x{state['height'].value or '?'}"
    depth_text = f"{state['bits'].value or '?'} bits on {state['interface'].value or 'any interface'}"
    doubts = []
    for code, observed, detail in (
        (SIZE_MISMATCH, sizes, f"got {frame.width}x{frame.height}, expected {size_text}"),
        (FORMAT_MISMATCH, formats, f"got {frame.format} on {interface}, expected {depth_text}"),
    ):
        wrong = {key: value for key, value in observed.items() if state[key].value not in (None, value)}
        if any(_is_exact(state, key) and not state.could_be(key, value) for key, value in wrong.items()):
            findings.add(code, frame.span[0], detail)
        elif wrong and state.contents:
            assumed = frozenset().union(*(state[key].assumed for key in wrong))
            doubts.append(detail + (_assuming(assumed) or ", a figure that the datasheet leaves open"))
    if doubts:
        findings.add(UNEXPECTED_VIDEO, frame.span[0], "; ".join(doubts))


def check_rate(state: State, measured: float, findings: Findings) -> None:
    expected = state["fps"]
    if expected.number and state.contents and abs(measured / expected.number - 1) > _RATE_TOLERANCE:
        detail = f"frames come at {measured:.4g} a second, but the registers give {expected.number:.4g}"
        if clock := state["clock"].number:
            fitting = clock * measured / expected.number
            detail += f" at {quantity(clock, 'Hz', 5)} (a clock of {quantity(fitting, 'Hz')} would fit)"
        findings.add(RATE_MISMATCH, None, detail + _assuming(expected.assumed))


def _is_exact(state: State, key: str) -> bool:
    return f"exact_{key}" not in state.profile.formulas or bool(state[f"exact_{key}"].value)


def _assuming(names: frozenset[str]) -> str:
    return f", with {', '.join(sorted(names))} assumed" if names else ""
