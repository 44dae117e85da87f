"""Why a capture does not pass a check, beyond what decoding itself found."""

from pixelwire.model.findings import Code

_MODE = "Check the sensor's register table, and that this is the board that the expectations are for."
_CLOCK = "Check the sensor's input clock and PLL settings, and the capture's sample rate."
_SCENE = "Check the lens, the light and the fixture, then exposure and gain."
_DEFECT = "Look for a defect in the sensor, or dust on it or the lens."


def _reason(name: str, hint: str, meaning: str = "") -> Code:
    return Code(name, "error", "", hint, meaning)


WIDTH = _reason("expect.width", _MODE)
HEIGHT = _reason("expect.height", _MODE)
FORMAT = _reason("expect.format", _MODE)
LANES = _reason("expect.lanes", _MODE)
VIRTUAL_CHANNELS = _reason("expect.virtual_channels", _MODE)
MIN_FRAMES = _reason("expect.min_frames", "Capture for longer, or look for why the sensor stopped.")
FPS = _reason("expect.fps", _CLOCK)
BIT_RATE = _reason("expect.bit_rate", _CLOCK)
PIXEL_CLOCK = _reason("expect.pixel_clock", _CLOCK)
SENSOR = _reason("expect.sensor", "Check which part is fitted.")
MODE = _reason("expect.mode", _MODE)
GOLDEN = _reason("expect.golden", _SCENE)
PIXEL_TOLERANCE = _reason("expect.pixel_tolerance", _DEFECT, "One pixel is far from the golden frame's")
ROW_TOLERANCE = _reason("expect.row_tolerance", _DEFECT, "One row is far from the golden frame's")
COLUMN_TOLERANCE = _reason("expect.column_tolerance", _DEFECT, "One column is far from the golden frame's")
MEAN = _reason("expect.mean", _SCENE)
BLACK_LEVEL = _reason("expect.black_level", "Look for a light leak, or a wrong black level setting.")
STUCK_BITS = _reason("expect.stuck_bits", "Look for an open or shorted data pin, or a dark or flat picture.")
NOT_SHOWN = _reason(
    "expect.not_shown",
    "Capture what is missing, or take the key out of the expectations.",
    meaning="The capture cannot show something that is expected",
)

# With one of these there is no verdict on the board: the result is an error, not a failure.
UNREADABLE = _reason(
    "check.unreadable",
    "Save the capture again, or correct the input format or the stack.",
    meaning="The file, or a channel that the stack names, cannot be read",
)
TIMEOUT = _reason(
    "check.timeout",
    "Give a longer --timeout, or a stack so that nothing has to be found.",
    meaning="It took longer than `--timeout`",
)
CRASHED = _reason(
    "check.crashed",
    "Run 'pixelwire decode' on this file alone to see why.",
    meaning="The process that was decoding it died",
)
NOT_RUN = _reason(
    "check.not_run",
    "Run the same command with --resume to check what is left.",
    meaning="The run was interrupted, or its cluster was lost",
)
