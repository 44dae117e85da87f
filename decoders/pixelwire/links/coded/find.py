"""The evidence of sync codes on serial lanes."""

import numpy as np
from numpy.typing import NDArray

from pixelwire._native.line_pairs import Meaning
from pixelwire.detect.evidence import Found, Strength, Trial
from pixelwire.detect.survey import Survey
from pixelwire.links.serial.skew import dead_partners


def lines_shown(meanings: NDArray[np.uint8]) -> int:
    """How many start codes are followed by an end code; 0 unless most codes are in such pairs."""
    lines = np.count_nonzero((meanings[:-1] & Meaning.START != 0) & (meanings[1:] & Meaning.END != 0))
    return int(lines) if 4 * lines >= len(meanings) else 0


def confirmed(found: Found, survey: Survey) -> Found | None:
    """Other signals hold a code now and then by chance, but not whole lines of one length."""
    trial = Trial(survey.window, found.stack)
    found.findings += dead_partners(survey)
    if trial.good and trial.good >= 4 * trial.errors:
        found.strength = Strength.PROVEN
        return found
    found.conclusions[0] = found.conclusions[0]._replace(confidence="likely")
    # Codes in such pairs are rare by chance, but other traffic that repeats can hold them again and again.
    found.strength = (
        Strength.PLAUSIBLE if trial.frames and trial.facts.sync_codes >= 2 * trial.errors else Strength.WEAK
    )
    return found if trial.facts.sync_codes >= 8 else None
