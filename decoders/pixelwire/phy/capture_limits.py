"""What every link says about the two ends of a capture, and about sampling too slowly."""

from pixelwire.capture.model import Timebase
from pixelwire.model.findings import EVERYTHING, Code, Findings
from pixelwire.model.text import quantity

CUT_LINE = Code(
    "capture.cut_line",
    "note",
    "{count} line{s} cut by the edge of the capture left out",
    "This is no fault of the link.",
    meaning="A line is cut by the start or the end of the capture, so it was left out.",
)
SLOW_SAMPLING = Code(
    "capture.sample_rate",
    "error",
    "",
    "This capture cannot show whether the link works. Sample faster, or slow the sensor's clock.",
    meaning="There are too few samples per bit or per clock, or the clock is aliased.",
    cause="capture",
    explains=EVERYTHING,
)
TOO_SHORT = Code(
    "capture.too_short",
    "error",
    "",
    "Capture at least two line times (8192 clocks are enough for most modes), and trigger on the start of a line.",
    meaning="The link was found, but the capture holds no complete line.",
    cause="capture",
)

_ENOUGH_SAMPLES = 2.5


def check_sample_rate(findings: Findings, timebase: Timebase, period: float | None, unit: str) -> None:
    """Blame the sample rate only when something failed: a synchronous capture needs just one a bit."""
    if not period or not timebase.ticks_per_sample or findings.get(SLOW_SAMPLING):
        return
    samples = period / timebase.ticks_per_sample
    if samples < _ENOUGH_SAMPLES and findings.has_errors and abs(samples - round(samples)) > 0.001:
        rate = timebase.sample_rate
        needed = f", {quantity(4 * rate / samples, 'S/s', 2)} here if no edges were missed" if rate else ""
        findings.add(SLOW_SAMPLING, None, f"only {samples:.1f} samples a {unit}; 4 are safe{needed}")
