"""Why a capture does not pass a check, beyond what decoding itself found."""

from pixelwire.model.findings import Code


def _reason(name: str, hint: str, meaning: str) -> Code:
    return Code(name, "error", "", hint, meaning)


WIDTH = _reason(
    "expect.width",
    "Check the sensor's output width and crop registers, and that the expectation file is for this board.",
    meaning="A frame's width differs from `width` in the expectation file. The sensor is in another mode, "
    "or pixels are lost.",
)
HEIGHT = _reason(
    "expect.height",
    "Check the sensor's output height and crop registers, and look for findings about lost lines.",
    meaning="A complete frame's height differs from `height` in the expectation file. The sensor is in "
    "another mode, or lines are lost.",
)
FORMAT = _reason(
    "expect.format",
    "Check the sensor's output format and bit depth registers, and any format option in the stack.",
    meaning="A frame's pixel format differs from `format` in the expectation file. The sensor or the "
    "decoder is set to another format.",
)
LANES = _reason(
    "expect.lanes",
    "Check the sensor's lane count register, and that every data lane is connected and probed.",
    meaning="The number of decoded data lanes differs from `lanes` in the expectation file. The sensor "
    "uses another lane count, or a lane is missing.",
)
VIRTUAL_CHANNELS = _reason(
    "expect.virtual_channels",
    "Check the virtual channel setting of each sensor, and of any bridge chip on the link.",
    meaning="The virtual channels that carried frames differ from `virtual_channels` in the expectation "
    "file. A stream is missing, extra or on another channel.",
)
MIN_FRAMES = _reason(
    "expect.min_frames",
    "Capture for longer, or find out why the sensor stopped.",
    meaning="The capture has fewer complete frames than `min_frames` in the expectation file. The capture "
    "is too short, or the sensor stopped sending.",
)
FPS = _reason(
    "expect.fps",
    "Check the sensor's frame length, line length and exposure registers, then its input clock.",
    meaning="The measured frame rate is outside the `fps` range in the expectation file. The sensor's "
    "frame timing or clock is not as expected.",
)
BIT_RATE = _reason(
    "expect.bit_rate",
    "Check the sensor's input clock and the PLL settings for its lanes, then the capture's sample rate.",
    meaning="The measured bit rate per lane is outside the `bit_rate` range in the expectation file. The "
    "link runs at another speed, or the capture's time base is wrong.",
)
PIXEL_CLOCK = _reason(
    "expect.pixel_clock",
    "Check the sensor's input clock, PLL and pixel clock divider, then the capture's sample rate.",
    meaning="The measured pixel clock is outside the `pixel_clock` range in the expectation file. The "
    "port runs at another speed, or the capture's time base is wrong.",
)
SENSOR = _reason(
    "expect.sensor",
    "Check which sensor is fitted on the board.",
    meaning="The sensor's model or chip ID differs from `sensor` in the expectation file. The board may "
    "have another sensor.",
)
MODE = _reason(
    "expect.mode",
    "Check which register table the driver loads, and that the expectation file is for this firmware.",
    meaning="The registers set a mode that differs from `mode` in the expectation file. The driver "
    "configured the sensor in another way.",
)
GOLDEN = _reason(
    "expect.golden",
    "Check the lens, the lighting and the position of the board in the fixture.",
    meaning="A complete frame differs from the golden frame in size, or by more than `tolerance` on "
    "average. The camera does not show the reference image.",
)
PIXEL_TOLERANCE = _reason(
    "expect.pixel_tolerance",
    "Look at this pixel for a hot or dead pixel, or for dust on the sensor or the lens.",
    meaning="A pixel differs from the golden frame by more than `pixel_tolerance`. The image has a local defect.",
)
ROW_TOLERANCE = _reason(
    "expect.row_tolerance",
    "Look at this row for a sensor defect, flickering light or supply noise.",
    meaning="A row differs from the golden frame by more than `row_tolerance` on average. The image has a "
    "horizontal line or band.",
)
COLUMN_TOLERANCE = _reason(
    "expect.column_tolerance",
    "Look at this column for a dead or saturated column in the sensor.",
    meaning="A column differs from the golden frame by more than `column_tolerance` on average. The image "
    "has a vertical line or band.",
)
MEAN = _reason(
    "expect.mean",
    "Check the lighting and the lens cap, then the exposure and the gain.",
    meaning="A frame's mean pixel value is outside the `mean` range in the expectation file. The image is "
    "too dark or too bright.",
)
BLACK_LEVEL = _reason(
    "expect.black_level",
    "Look for a light leak, or a wrong black level setting.",
    meaning="The measured black level is outside the `black_level` range in the expectation file. The "
    "dark pixels have another offset than expected.",
)
STUCK_BITS = _reason(
    "expect.stuck_bits",
    "Look for an open or shorted data pin, or a dark or flat image.",
    meaning="More bits than `stuck_bits` allows have the same value in every pixel. A data pin may be "
    "stuck, or the image has too little contrast.",
)
NOT_SHOWN = _reason(
    "expect.not_shown",
    "Capture what is missing, or remove the key from the expectation file.",
    meaning="The capture lacks the data to measure something in the expectation file. The board fails, "
    "because that expectation could not be checked.",
)

# With one of these there is no verdict on the board: the result is an error, not a failure.
UNREADABLE = _reason(
    "check.unreadable",
    "Save the capture again, or correct the input format or the stack.",
    meaning="The file, or a channel that the stack names, cannot be read. The board was not checked.",
)
TIMEOUT = _reason(
    "check.timeout",
    "Give a longer --timeout, or give a stack so that no time is spent on detection.",
    meaning="Decoding took longer than `--timeout` and was stopped. The board was not checked.",
)
CRASHED = _reason(
    "check.crashed",
    "Run 'pixelwire decode' on this file alone to see why.",
    meaning="The process that was decoding this capture crashed or was killed. The board was not checked.",
)
NOT_RUN = _reason(
    "check.not_run",
    "Run the same command with --resume to check the remaining captures.",
    meaning="The run was interrupted, or its cluster was lost, before this capture was finished. The "
    "board was not checked.",
)
