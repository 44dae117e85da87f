"""What kind of instrument made a file, from what the file says about time."""

from pixelwire.capture.model import Capture, Instrument


def instrument_of(capture: Capture) -> Instrument | None:
    """A debug core counts rows and knows no rate. A simulator knows times and has no samples."""
    timebase = capture.timebase
    if capture.format in ("binary", "readmemh", "csv"):  # anything can be saved in these
        return None
    if not timebase.rate:
        return None if capture.format == "srzip" else "debug core"
    is_dump = capture.format in ("vcd", "fst") and not timebase.ticks_per_sample
    return "simulator" if is_dump else "analyser"
