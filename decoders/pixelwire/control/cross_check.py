"""Whether each frame is what the registers tell the sensor to send.

A difference is an error only if no content of the registers that were not seen could explain it, and nothing
that it rests on is inferred.
"""

from pixelwire.control.formula import Value
from pixelwire.control.state import Result, State
from pixelwire.frames.frame import Frame
from pixelwire.model.findings import Code, Findings
from pixelwire.model.pixel_format import FORMATS
from pixelwire.model.values import moving_bits

SIZE_MISMATCH = Code(
    "sensor.size_mismatch",
    "error",
    "{count} frame{s} with a different size than the registers set",
    "Check the size registers. If they are correct, the sensor did not accept the writes, or the link "
    "loses lines or pixels.",
    meaning="The width of a frame, or the height of a complete frame, differs from the size that the "
    "registers set. No register that was not seen can explain the difference.",
)
FORMAT_MISMATCH = Code(
    "sensor.format_mismatch",
    "error",
    "{count} frame{s} in a different format than the registers set",
    "Check that the model and the register table belong to this capture. Then check the decoder's bits or "
    "format option.",
    meaning="The interface, bit depth or pixel format of a frame differs from what the registers set. The "
    "sensor is in another mode, or the decoder's settings are wrong.",
)
UNEXPECTED_VIDEO = Code(
    "sensor.unexpected_video",
    "warning",
    "{count} frame{s} not matching the sensor's probable mode",
    "The mode is not certain. Capture the complete initialisation, or give its table with --registers.",
    meaning="A frame differs from the sensor's mode, but that mode is partly assumed or inferred. The "
    "difference may not be a fault.",
)
IN_STANDBY = Code(
    "sensor.frames_in_standby",
    "warning",
    "{count} frame{s} while the registers say standby",
    "A sensor in standby sends nothing, so some writes are missing. Add the driver's step that starts streaming.",
    meaning="Frames arrive although the registers put the sensor in standby. The write that starts "
    "streaming is probably missing from the capture or the table.",
)


def check_frame(state: State, frame: Frame, interface: str | None, whole: bool, findings: Findings) -> None:
    """`whole` says that the frame ran from its start to its end, so that its height means something."""
    formats = _formats_shown(state, frame, interface)
    size_text = f"{state['width'].value or '?'}x{state['height'].value or '?'}"
    format_set = state.mode("format").value
    kind = f"{state['bits'].value or '?'} bits" if format_set in (None, "raw") else format_set
    kind = f"raw {kind}" if format_set == "raw" and _family(frame.format) != "raw" else kind
    depth_text = f"{kind} on {state['interface'].value or 'any interface'}"
    doubts = []
    for code, observed, detail in (
        (
            SIZE_MISMATCH,
            _sizes_shown(state, frame, interface, whole),
            f"got {frame.width}x{frame.height}, expected {size_text}",
        ),
        (FORMAT_MISMATCH, formats, f"got {frame.format} on {interface}, expected {depth_text}"),
    ):
        wrong = {key: value for key, value in observed.items() if state[key].value not in (None, value)}
        if any(_is_exact(state, key) and not state.could_be(key, value) for key, value in wrong.items()):
            findings.add(code, frame.span[0], detail)
        elif wrong and state.contents:
            doubts.append(
                detail
                + (grounds(*(state[key] for key in wrong)) or ", a value that the datasheet does not specify")
            )
    if doubts:
        findings.add(UNEXPECTED_VIDEO, frame.span[0], "; ".join(doubts))
    standby = state.mode("standby")
    if standby.value and not state.could_be("standby", 0):
        findings.add(IN_STANDBY, frame.span[0], f"standby is set by {', '.join(sorted(standby.seen))}")


def check_pins(state: State, frame: Frame, findings: Findings) -> None:
    """A parallel bus is as deep as the pins that were probed, so the depth shows only in those that move."""
    bits = state.mode("bits")
    if frame.pixels.ndim != 2 or not bits.number or frame.bits <= bits.number or not frame.pixels.size:
        return
    moving = moving_bits(frame.pixels)
    if moving and (used := (moving // (moving & -moving)).bit_length()) > bits.number:
        detail = f"the pixels use {used} pins, but the registers give {bits.value} bits{grounds(bits)}"
        findings.add(UNEXPECTED_VIDEO, frame.span[0], detail)


def grounds(*results: Result) -> str:
    """What makes these results less than certain, as the end of a sentence."""
    assumed = sorted({name for result in results for name in result.assumed})
    inferred = sorted({name for result in results for name in result.inferred})
    parts = [
        f"{', '.join(names)} {how}" for names, how in ((assumed, "assumed"), (inferred, "inferred")) if names
    ]
    return f", with {' and '.join(parts)}" if parts else ""


def _family(name: Value) -> str:
    return FORMATS[str(name)].colour if name in FORMATS else "raw"


def _sizes_shown(state: State, frame: Frame, interface: str | None, whole: bool) -> dict[str, Value]:
    width: float = frame.width
    if interface == "parallel" and "format" in state.profile.mode_keys:
        # The wire does not say what its words mean, and they may have been taken for another format.
        expected = state["format"].value
        if expected is None or (expected == "jpeg") != (frame.format == "jpeg"):
            return {}
        if frame.bits < 16:
            width = width * _words_a_pixel(frame.format) / _words_a_pixel(expected)
    return {"width": width, "height": frame.height} if whole else {"width": width}


def _words_a_pixel(name: Value) -> int:
    return 1 if _family(name) in ("raw", "jpeg") else 3 if name == "rgb888" else 2


def _formats_shown(state: State, frame: Frame, interface: str | None) -> dict[str, Value]:
    formats: dict[str, Value] = {"interface": interface} if interface else {}
    if interface not in ("csi2", "lvds"):
        return formats
    expected, family = state.mode("format").value or "raw", _family(frame.format)
    # A packet's type gives the family, but not the order of its samples.
    if "format" in state.profile.mode_keys and expected != "jpeg" and _family(expected) != family:
        formats["format"] = "raw" if family == "raw" else frame.format
    elif family == _family(expected) == "raw":
        formats["bits"] = frame.bits
    return formats


def _is_exact(state: State, key: str) -> bool:
    return f"exact_{key}" not in state.profile.formulas or bool(state[f"exact_{key}"].value)
