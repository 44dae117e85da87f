"""Finds the options that a given stack leaves out, and checks those that a wrong value would hide."""

from itertools import islice, product

from pixelwire.capture.memory import MemoryCapture
from pixelwire.capture.model import Capture
from pixelwire.capture.names import Names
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
    return found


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
    given = found.stack
    for options in choices:
        trial = Trial(window, given.with_options(**options))
        if not trial.good and not (given.link != "dphy" and trial.facts["sync_codes"] > 1):
            continue
        found.stack = trial.stack
        proof = "packets pass the CRC" if given.link == "dphy" else "sync codes are found"
        for name, value in options.items():
            if (given.link, name) != ("sony_lvds", "bits"):
                found.conclude(name, "proven", f"{proof} only with {name}={value}")
        if given.link == "sony_lvds" and "bits" in options:
            from pixelwire.diagnose.find_lvds import choose_sony_depth

            return choose_sony_depth(found, window)
        return True
    return False
