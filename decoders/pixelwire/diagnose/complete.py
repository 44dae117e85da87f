"""Finds the options that a given stack leaves out, and checks those that a wrong value would hide."""

from itertools import islice, product

from pixelwire.capture.memory import MemoryCapture
from pixelwire.capture.model import Capture
from pixelwire.capture.names import Names
from pixelwire.diagnose.codes import WORD_SIZE
from pixelwire.diagnose.evidence import Found, Trial
from pixelwire.diagnose.window import WINDOW_ROWS, windows
from pixelwire.stack import Stack

_MOST_WINDOWS = 4


def complete(capture: Capture, stack: Stack) -> Found:
    """Whatever cannot be found keeps its default, and decoding will then say what is wrong."""
    found, names = Found(stack), Names(capture.channels, capture.name)
    widths = [len(names.taps(text)) for role, text in stack.channels.items() if role[0] == "d"]
    wanted = names.channels_of(stack.channels.values())
    if stack.link in ("dvp", "sav_eav"):
        from pixelwire.diagnose.complete_parallel import complete_parallel

        any(
            complete_parallel(found, capture, window, wanted)
            for window in islice(windows(capture, wanted, WINDOW_ROWS // 4), _MOST_WINDOWS)
        )
    elif widths and len(choices := _choices(stack, max(widths) > 1)) > 1:
        any(_choose(found, window, choices) for window in islice(windows(capture, wanted), _MOST_WINDOWS))
    if (
        stack.link == "sony_lvds"
        and "bits" in stack.options
        and (window := next(windows(capture, wanted, WINDOW_ROWS // 4), None))
    ):
        _check_sony_depth(found, window)
    return found


def _check_sony_depth(found: Found, window: MemoryCapture) -> None:
    """Some line lengths suit both depths, and then the wrong one need not fail."""
    from pixelwire.diagnose.find_lvds import choose_sony_depth

    other = Found(found.stack)
    if choose_sony_depth(other, window) and other.stack != found.stack:
        _, confidence, evidence = other.conclusions[0]
        if confidence != "undecidable":
            found.findings.append(
                (
                    WORD_SIZE,
                    f"pixels have {other.stack.options['bits']} bits: {evidence}. Use {other.stack.flag}",
                )
            )


def _choices(stack: Stack, from_words: bool) -> list[dict[str, str]]:
    """Each way to fill in what is left out, the usual way first. None stands for an option's default."""
    values: dict[str, tuple[str | None, ...]] = {}
    if stack.link == "dphy":
        values = {"scrambled": (None, "yes"), "sync": (None, "no") if "valid" in stack.channels else (None,)}
    elif stack.link == "sublvds":
        values = {"bits": ("12", "10", "14", "16", "8")}
    elif stack.link == "sony_lvds":
        values = {"bits": ("12", "10")}
    if from_words or stack.link == "dphy":
        values["bitorder"] = (None, "msb-first")
    names = [name for name in values if name not in stack.options]
    return [
        {name: value for name, value in zip(names, chosen, strict=True) if value}
        for chosen in product(*(values[name] for name in names))
    ]


def _choose(found: Found, window: MemoryCapture, choices: list[dict[str, str]]) -> bool:
    given, best = found.stack, None
    for options in choices:
        trial = Trial(window, given.with_options(**options))
        merit = trial.good, trial.facts.get("sync_codes", 0) // 2
        if any(merit) and (best is None or merit > best[0]):
            best = merit, options
        # Many exact CSI-2 headers settle it too, even if every line is damaged.
        if trial.works or (given.link == "dphy" and trial.tallest and trial.tallest.height > 8):
            best = merit, options
            break
    if best is None:
        return False
    options = best[1]
    found.stack = given.with_options(**options)
    proof = "packets pass their checks" if given.link == "dphy" else "sync codes are found"
    for name, value in options.items():
        if (given.link, name) != ("sony_lvds", "bits"):
            found.conclude(name, "proven", f"{proof} only with {name}={value}")
    if given.link == "sony_lvds" and "bits" in options:
        from pixelwire.diagnose.find_lvds import choose_sony_depth

        return choose_sony_depth(found, window)
    return True
