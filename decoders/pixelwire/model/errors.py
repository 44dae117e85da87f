"""Exceptions are for the caller's mistakes and unreadable files. Bad traffic gives findings instead."""

from collections.abc import Iterable

_MOST_CHOICES_SHOWN = 40


class PixelwireError(Exception):
    """The base of every exception that pixelwire raises on purpose. Its text is one line."""


class UsageError(PixelwireError):
    """A wrong channel, option, stack or other argument."""


class CaptureError(PixelwireError):
    """A file that cannot be read as a capture. The text names the file and the place."""


def choices_text(given: str, choices: Iterable[str]) -> str:
    """The end of a message about a wrong name: 'A, B, C. Did you mean B?'"""
    from difflib import get_close_matches

    names = list(choices)
    text = ", ".join(names[:_MOST_CHOICES_SHOWN]) or "none"
    if len(names) > _MOST_CHOICES_SHOWN:
        text += f" and {len(names) - _MOST_CHOICES_SHOWN} more"
    by_folded = {name.casefold(): name for name in names}
    close = get_close_matches(given.casefold(), by_folded, n=1, cutoff=0.55)
    return f"{text}. Did you mean {by_folded[close[0]]}?" if close else text
