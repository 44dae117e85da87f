"""Finds the options that a PYTHON stack leaves out, by trying it on a window."""

from collections.abc import Iterable

from pixelwire.capture.model import Capture
from pixelwire.detect.evidence import Found, Trial
from pixelwire.engine.stack import Stack
from pixelwire.links.python_lvds.decoder import DEPTHS
from pixelwire.links.python_lvds.picture import judge
from pixelwire.links.python_lvds.stage import PythonFacts
from pixelwire.links.serial.open_options import option_choices

_ENOUGH_LINES = 8


def facts_of(trial: Trial) -> PythonFacts:
    assert isinstance(trial.facts, PythonFacts)
    return trial.facts


def _merit(trial: Trial) -> tuple[int, int, int]:
    return (
        sum(frame.height for frame in trial.frames),
        trial.facts.sync_codes,
        facts_of(trial).training_words // 8,
    )


def complete(stack: Stack, windows: Iterable[Capture], from_words: bool) -> Found:
    """The first window with a few lines settles it; failing that, the one that shows the most."""
    choices: dict[str, list[str | None]] = {
        "bits": [str(bits) for bits in DEPTHS],
        "bitorder": [None, "msb-first"] if from_words else [None],
    }
    stacks = [stack.with_options(**options) for options in option_choices(stack, choices)]
    best: tuple[Trial, Capture] | None = None
    for window in windows:
        for trial in (Trial(window, own) for own in stacks):
            if _merit(trial) > (_merit(best[0]) if best else (0, 0, 0)):
                best = trial, window
            if facts_of(trial).crcs_fit:
                stacks = [trial.stack]
                break
        if best and _merit(best[0])[0] >= _ENOUGH_LINES:
            break
    if not best:
        return Found(stack)
    found = Found(best[0].stack)
    for name, value in found.stack.options.items():
        if name not in stack.options:
            found.conclude(name, "proven", f"the sync channel's words are found only with {name}={value}")
    frame = settle_seed(found, *best).tallest
    # Channels out of order can pass for columns out of order, but they take longer to try.
    if frame and "columns" not in stack.options and judge(frame, found.stack, "fixed").gain:
        layout, is_clear, _ = judge(frame, found.stack)
        if not layout.moves_channels and (other := layout.applied_to(found.stack)) != found.stack:
            found.stack = other
            conclude_columns(found, is_clear)
    return found


def settle_seed(found: Found, trial: Trial, window: Capture) -> Trial:
    """Returns the trial of the stack that it leaves."""
    facts = facts_of(trial)
    if "crcseed" in found.stack.options or sum(facts.lane_crcs_passed) >= sum(facts.lane_crcs_failed):
        return trial
    other = Trial(window, found.stack.with_options(crcseed="ones"))
    if not facts_of(other).crcs_fit or sum(facts_of(other).lane_crcs_passed) <= sum(facts.lane_crcs_passed):
        return trial
    found.stack = other.stack
    found.conclude("crcseed", "proven", "the CRCs pass when they start from all ones")
    return other


def conclude_columns(found: Found, is_clear: bool) -> None:
    evidence = f"columns={found.stack.options['columns']} gives a smoother image than the usual order"
    found.conclude(
        "column order",
        "likely" if is_clear else "undecidable",
        evidence + ", but so may another order of the channels" * (not is_clear),
    )
