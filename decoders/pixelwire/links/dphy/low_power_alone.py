"""Recognises a capture that has a lane's low-power pins and nothing else of the link."""

from collections.abc import Iterator
from itertools import permutations

import numpy as np

from pixelwire.detect.evidence import Found, Strength
from pixelwire.detect.link import Link
from pixelwire.detect.survey import Survey
from pixelwire.phy.timeline import median


def find_low_power_pins(link: Link, survey: Survey) -> Iterator[Found]:
    """Two pins that go from LP-11 through LP-01 to LP-00, and rise together."""
    for plus, minus in permutations([pin for pin in survey.pins if pin.changes >= 6][:16], 2):
        if abs(plus.changes - minus.changes) > 2:
            continue
        lows, others = plus.first_pulses(0), minus.first_pulses(0)
        others = others[np.minimum(np.searchsorted(others[:, 0], lows[:, 0]), len(others) - 1)]
        leads, lags = others[:, 0] - lows[:, 0], np.abs(others[:, 1] - lows[:, 1])
        is_entry = (
            (leads > 0)
            & (np.abs(leads - median(leads)) <= survey.resolution + leads / 8)
            & (lags <= leads / 4)
        )
        if np.count_nonzero(is_entry) >= max(3, 0.9 * len(lows)):
            found = Found(link.stack({"lp0p": plus.text, "lp0n": minus.text}), Strength.WEAK)
            evidence = (
                "D-PHY's low-power pins with no high-speed data: "
                f"{plus.text} and then {minus.text} fall, and they rise together"
            )
            found.conclude("link", "likely", evidence)
            yield found
            return
