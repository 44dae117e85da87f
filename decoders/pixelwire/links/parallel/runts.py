"""Extra pulses on a parallel bus's clock."""

import numpy as np

from pixelwire.capture.model import Capture
from pixelwire.capture.names import Names
from pixelwire.capture.views import Excerpt
from pixelwire.detect.survey import Survey
from pixelwire.detect.window import WINDOW_ROWS, windows
from pixelwire.phy.timeline import median


def runt_clocks(capture: Capture, clock: str, tick: int) -> list[int]:
    """The samples at which the clock has an extra pulse, in one window from a line of the wrong length."""
    wanted = Names.of(capture).channels_of([clock])
    window = next(windows(Excerpt(capture, max(tick - 64, 0), None), wanted, WINDOW_ROWS), None)
    if not window:
        return []
    survey = Survey(capture, window, wanted)
    edges = survey.signal(clock).edges
    if len(edges) < 32:
        return []
    cycles = edges[2:] - edges[:-2]
    runts = np.flatnonzero(cycles < min(0.6 * median(cycles), median(cycles) - survey.resolution))
    if not len(runts):
        return []
    firsts = edges[runts[np.diff(runts, prepend=-9) > 4] + 1]
    return [survey.timebase.sample(tick) for tick in firsts.tolist()]
