"""Finds the options that a HiSPi stack leaves out, by trying it on a window."""

from collections.abc import Iterable

from pixelwire.capture.model import Capture
from pixelwire.detect.evidence import Found, Trial
from pixelwire.engine.stack import Stack
from pixelwire.frames.colours import good_lines
from pixelwire.frames.smoothness import Picture
from pixelwire.links.hispi import decoder, picture
from pixelwire.links.hispi.decoder import DEPTHS, PACKETIZED, SP8, STREAMING_S, STREAMING_SP
from pixelwire.links.hispi.stage import HispiFacts
from pixelwire.links.serial.open_options import option_choices
from pixelwire.links.serial.wiring import lanes_of
from pixelwire.links.serial.words import reversed_words
from pixelwire.model.text import counted

_ENOUGH_LINES = 4


def facts_of(trial: Trial) -> HispiFacts:
    assert isinstance(trial.facts, HispiFacts)
    return trial.facts


def bare(stack: Stack) -> Stack:
    """The stack that gives the words as they came: with their filler and idle words, the earliest bit lowest."""
    return stack.without_options("width", "bitorder", "checksum", "filler")


def mode_of(names: Iterable[str], lanes: int) -> str:
    """Of the modes that have a four-word code on every lane, the one that sends these codes."""
    seen = {name.split()[0] for name in names}
    if "EOF" in seen or ("EOL" in seen and "SOV" not in seen):
        return PACKETIZED
    # On one lane Streaming-S lacks only SOF, and its rules serve for both until one is seen.
    return STREAMING_S if lanes == 1 and seen <= {"SOL", "SOV"} else STREAMING_SP


def complete(stack: Stack, windows: Iterable[Capture], from_words: bool) -> Found:
    """The first window with a few whole lines settles it; failing that, the one with the most codes."""
    best, most = None, (0, 0)
    for window in windows:
        trial = _find_codes(stack, window, from_words)
        lines = sum(frame.height for frame in trial.frames) if trial else 0
        if trial and (lines, trial.facts.sync_codes) > most:
            best, most = trial, (lines, trial.facts.sync_codes)
        if lines >= _ENOUGH_LINES:
            break
    if not best:
        return Found(stack)
    found = Found(stack.with_options(**best.stack.options))
    for name, value in best.stack.options.items():
        if name == "mode" and name not in stack.options:
            conclude_mode(found, best)
        elif name not in stack.options:
            found.conclude(name, "proven", f"sync codes are found only with {name}={value}")
    settle(found, best)
    return found


def _find_codes(stack: Stack, window: Capture, from_words: bool) -> Trial | None:
    """A trial of the bare stack with the depth, the mode and the order of words that show the most codes."""
    given, lanes = stack.options, len(lanes_of(stack))
    others = [] if given.get("checksum") == "yes" else [*[STREAMING_S] * (lanes in (2, 4)), SP8]
    choices: dict[str, list[str | None]] = {
        "mode": [PACKETIZED, *others],
        "wordorder": [None, "msb-first"] if from_words else [None],
        "bits": [str(bits) for bits in DEPTHS],
    }
    best = None
    for options in option_choices(stack, choices):
        trial = Trial(window, bare(stack).with_options(**options))
        if trial.facts.sync_codes and (not best or _merit(trial) > _merit(best)):
            best = trial
        may_be_deeper = facts_of(trial).mode == STREAMING_S and options.get("bits") != choices["bits"][-1]
        if best and best.facts.sync_codes >= 4 * lanes and not may_be_deeper:
            break
    if best and "mode" not in given and given.get("checksum") != "yes" and facts_of(best).mode == PACKETIZED:
        mode = mode_of(facts_of(best).codes, lanes)
        # One start code alone may be that of a line whose end was not captured.
        if mode != PACKETIZED and sum(facts_of(best).codes.values()) > 1:
            return Trial(window, best.stack.with_options(mode=mode))
    return best


def _merit(trial: Trial) -> tuple[int, int, int]:
    """On four lanes a code of Streaming-S is one word long, and its start is a code of each lesser depth."""
    return trial.facts.sync_codes, -trial.errors, int(trial.stack.options["bits"])


def conclude_mode(found: Found, trial: Trial) -> None:
    facts = facts_of(trial)
    is_sure = facts.mode != STREAMING_S or facts.lanes > 1 or len(facts.codes) > 1
    evidence = f"{decoder.MODE_TITLES[facts.mode]}, by the shape of its codes and which come: {', '.join(facts.codes)}"
    found.conclude("mode", "proven" if is_sure else "likely", evidence)


def settle(found: Found, trial: Trial) -> None:
    """Choose what the stack still leaves out. `trial` is that of the bare stack, with its depth and mode."""
    facts, frame, given = facts_of(trial), trial.tallest, found.stack.options
    lowest_first, top_first, pairs = facts.checksum_shapes
    if facts.mode == PACKETIZED and "checksum" not in given and 2 * max(lowest_first, top_first) > pairs:
        found.stack = found.stack.with_options(checksum="yes")
        found.conclude("checksum", "likely", "the two words after the end codes have its form")
    if not frame:
        return
    pixels = good_lines(frame) if len(frame.bad_lines) < frame.height else frame.pixels
    if facts.mode != PACKETIZED and not facts.codes.keys() & {"EOL", "EOF"}:
        pixels = _settle_width(found, pixels, facts.lanes)
    elif "filler" not in given and picture.has_filler(pixels, facts.lanes, frame.bits):
        found.stack = found.stack.with_options(filler="yes")
        found.conclude(
            "filler", "likely", "every lane of every line starts with the word 1; filler=no keeps it"
        )
    if "bitorder" not in given:
        _settle_bit_order(found, trial, pixels, lowest_first > top_first and 2 * lowest_first > pairs)


def _settle_width(found: Found, pixels: Picture, lanes: int) -> Picture:
    """Returns the pixels without the idle words."""
    filler = lanes * (found.stack.options.get("filler") == "yes")
    width, is_clear = picture.width_before_idle(pixels[:, filler:], lanes)
    given = found.stack.converted_options()[found.stack.link]["width"]
    if given:
        if is_clear and not width - lanes < given <= width:
            found.findings.append((decoder.WIDTH, f"the idle words start after {width} pixels, not {given}"))
    elif width:
        found.stack = found.stack.with_options(width=str(width))
        if is_clear:
            evidence = (
                f"no code ends a line, but after {counted(width, 'pixel')} all lines hold the same idle words"
            )
            found.conclude("width", "likely", evidence)
        else:
            evidence = (
                f"no code ends a line, and idle words cannot be told from pixels; width={width} is a guess"
            )
            found.conclude("width", "undecidable", evidence)
    return pixels[:, filler : filler + (given or width)]


def _settle_bit_order(found: Found, trial: Trial, pixels: Picture, checksums_go_lowest_first: bool) -> None:
    lanes, bits = facts_of(trial).lanes, trial.frames[0].bits
    filler = lanes * (found.stack.options.get("filler") == "yes")
    words = picture.embedded_words(*trial.frames)
    ways = () if words is None else (words[filler:], reversed_words(words[filler:], bits))
    tagged = [bool(picture.tagged_order(way, lanes, bits)) for way in ways]
    turned = tagged[1] if any(tagged) else picture.is_turned(pixels, lanes, bits)
    which = f"the {'top' if turned else 'lowest'} bit first"
    if turned:
        found.stack = found.stack.with_options(bitorder="msb-first")
    if any(tagged):
        found.conclude("bit order", "proven", f"the embedded line has its tags with {which}")
    elif turned is not None:
        found.conclude("bit order", "likely", f"the image is far smoother with {which}")
    elif checksums_go_lowest_first:
        found.conclude("bit order", "likely", f"{which}, as the checksums go; the image does not show it")
    else:
        found.conclude(
            "bit order", "undecidable", f"{which} is assumed; the codes and the image do not show it"
        )
