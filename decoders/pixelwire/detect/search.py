"""Looks through a capture, a window at a time, and ranks what the links propose against "no video".

A proof takes its wires out of the search, since no wire belongs to two links. Everything else is ranked:
first by its strength, then by how near to the sensor its link lies, and then in the link's own order.
"""

import re
from bisect import bisect_left
from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import islice

from pixelwire.capture.model import Capture
from pixelwire.capture.names import depth_of, leaf_of
from pixelwire.capture.pins import Pin
from pixelwire.detect import naming
from pixelwire.detect.evidence import Attempt, Found, Proposal, Search, Strength
from pixelwire.detect.kinds import account_of
from pixelwire.detect.link import Link, link_of
from pixelwire.detect.survey import Survey
from pixelwire.detect.window import windows

_WIDEST_CHANNEL = 512
_BITS_AT_ONCE = 2048  # a row holds every channel that is looked at, and a window must hold several lines
_MOST_BATCHES = 6
_MOST_PROOFS = 4
_FEWEST_WIRES = 2


def search(capture: Capture, links: Iterable[Link], wanted: Sequence[int] | None = None) -> Search:
    """A control bus is busy before its video starts, so one from an earlier window is kept."""
    best, most = Search(), (-1,) * 3
    buses: list[Found] = []
    for batch in [wanted] if wanted else channel_batches(capture, links):
        for window in windows(capture, batch):
            survey = Survey(capture, window, batch)
            result = _search_window(survey, links)
            buses = buses or [found for found in result.proposals if not found.stack.is_video]
            if all(found.stack.is_video for found in result.proposals):
                result.proposals += buses
            if buses and not any(link.is_video for link in links):
                return result
            if result.best and link_of(result.best.stack).is_settled(result.best):
                return result
            # Of the windows that settle nothing, the one that shows the most.
            merit = (
                bool(result.best),
                len(result.proposals),
                sum(signal.changes > 0 for signal in survey.signals),
            )
            if merit > most:
                best, most = result, merit
    return best


def _search_window(survey: Survey, links: Iterable[Link]) -> Search:
    result, rest = Search(account=lambda: list(account_of(survey))), survey
    proofs: list[Found] = []
    while len(proofs) < _MOST_PROOFS and (
        not proofs or sum(signal.changes > 0 for signal in rest.free) > _FEWEST_WIRES
    ):
        proposals = _until_proof(rest, links)
        if not proposals or not isinstance(last := proposals[-1], Found) or last.strength < Strength.PROVEN:
            result.proposals = [entry for entry in proposals if isinstance(entry, Found)]
            result.attempts = [entry for entry in proposals if isinstance(entry, Attempt)]
            break
        proofs.append(last)
        rest = rest.without(survey.wires_of(last.stack))
    result.proposals = _ranked(survey, [*proofs, *result.proposals])
    return result


def _until_proof(survey: Survey, links: Iterable[Link]) -> list[Proposal]:
    proposals: list[Proposal] = []
    for proposal in (proposal for link in links for proposal in link.propose(survey)):
        proposals.append(proposal)
        if isinstance(proposal, Found) and proposal.strength is Strength.PROVEN:
            break
    return proposals


def _ranked(survey: Survey, proposals: list[Found]) -> list[Found]:
    """A proposal is dropped if a stronger one has any of its wires, or if it cannot be run and another can."""
    kept: list[Found] = []
    taken: set[Pin] = set()
    for found in sorted(
        proposals,
        key=lambda found: (
            not found.stack.is_video,
            -found.strength,
            found.is_blocked,
            link_of(found.stack).distance,
            found.stage,
        ),
    ):
        if taken.isdisjoint(wires := survey.wires_of(found.stack)):
            kept.append(found)
            taken |= wires
    runnable = [found for found in kept if found.is_runnable]
    if runnable:
        return runnable + [found for found in kept if not found.stack.is_video]
    return sorted(kept, key=lambda found: not found.is_blocked)


def channel_batches(capture: Capture, links: Iterable[Link] = ()) -> list[list[int]]:
    """Each net once. If they are too many for one window, those most likely to be video go first."""
    channels = capture.channels
    by_depth = sorted(range(len(channels)), key=lambda index: depth_of(channels[index].name))
    firsts = {capture.traits.nets.get(index, index): index for index in reversed(by_depth)}
    usable = sorted(index for index in firsts.values() if channels[index].width <= _WIDEST_CHANNEL)
    if sum(channels[index].width for index in usable) <= _BITS_AT_ONCE:
        return [usable] if usable else []
    telling = re.compile("|".join(filter(None, (link.telling_names for link in links))) or "$^")
    leaves = {index: naming.plain(leaf_of(channels[index].name)) for index in usable}
    scopes = {index: channels[index].name.rpartition(leaf_of(channels[index].name))[0] for index in usable}
    signs = Counter(scopes[index] for index in usable if telling.search(leaves[index]))
    places = [index for index in usable if telling.search(leaves[index])] or [0]

    def distance(index: int) -> int:
        """A port's signals are declared together."""
        after = bisect_left(places, index)
        return min(abs(place - index) for place in places[max(after - 1, 0) : after + 1])

    clocks = [
        index for index in usable if channels[index].width == 1 and re.search(naming.CLOCK, leaves[index])
    ]
    clocks = sorted(clocks, key=lambda index: depth_of(channels[index].name))[:32]
    batches, room = [set(clocks)], _BITS_AT_ONCE
    for index in sorted(
        usable,
        key=lambda index: (
            not signs[scopes[index]],
            depth_of(channels[index].name),
            scopes[index],
            distance(index),
        ),
    ):
        if channels[index].width > room:
            batches, room = [*batches, set(clocks)], _BITS_AT_ONCE
        batches[-1].add(index)
        room -= channels[index].width
    return [sorted(batch) for batch in batches[:_MOST_BATCHES]]


def survey_channels(capture: Capture) -> dict[int, tuple[str, str]]:
    """By channel, its kind and what it does, in whichever of the first windows shows it best."""
    entries: dict[int, tuple[str, str]] = {}
    for batch in channel_batches(capture)[:1]:
        for window in islice(windows(capture, batch), 3):
            for index, (_, kind, activity) in zip(
                batch, account_of(Survey(capture, window, batch)), strict=True
            ):
                if entries.get(index, ("constant",))[0] == "constant":
                    entries[index] = kind, activity
    return entries
