"""Looks through a capture, a window at a time, for the link that its signals support best."""

from collections.abc import Iterable, Sequence

from pixelwire.capture.model import Capture
from pixelwire.detect.evidence import Found
from pixelwire.detect.link import Link
from pixelwire.detect.survey import Survey
from pixelwire.detect.window import windows

_MOST_CHANNELS = 1024
_WIDEST_CHANNEL = 64


def search(
    capture: Capture, links: Iterable[Link], wanted: Sequence[int] | None = None
) -> tuple[Found | None, list[tuple[str, str]]]:
    """The best stack of one of these links, and if there is none, what each channel does."""
    usable = [index for index, channel in enumerate(capture.channels) if channel.width <= _WIDEST_CHANNEL]
    wanted = wanted or usable[:_MOST_CHANNELS]
    guess = None
    account: list[tuple[str, str]] = []
    for window in windows(capture, wanted) if wanted else ():
        survey = Survey(capture, window, wanted)
        found = _best(survey, links)
        if found and (found.is_proven or found.is_supported):
            return found, []
        guess = guess or found
        # Of all the windows, the one in which the most channels move.
        account = max(
            account,
            survey.account(),
            key=lambda rows: sum(not does.startswith("stays") for _, does in rows) + bool(rows),
        )
    return guess, [] if guess else account


def _best(survey: Survey, links: Iterable[Link]) -> Found | None:
    proposals = []
    for link in links:
        for found in link.propose(survey) if link.is_video else ():
            if found.is_proven:
                return found
            proposals.append(found)
    return max(proposals, key=lambda found: found.is_supported, default=None)
