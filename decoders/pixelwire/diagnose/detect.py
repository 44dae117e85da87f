"""Chooses the stacks to run: finds a link from the signals alone, or completes the stacks that were given."""

from collections.abc import Collection, Iterator, Sequence
from typing import TYPE_CHECKING

from pixelwire.capture.memory import MemoryCapture
from pixelwire.capture.model import Capture
from pixelwire.capture.names import Names
from pixelwire.decoder import Context
from pixelwire.diagnose.codes import BIT_ORDER, SCRAMBLED
from pixelwire.diagnose.differences import against_names
from pixelwire.diagnose.evidence import Found, Plan, Trial
from pixelwire.errors import UsageError
from pixelwire.stack import CONTROL_BUSES, Stack, find_decoder, new_stack
from pixelwire.text import counted
from pixelwire.wiring import connect

if TYPE_CHECKING:
    from pixelwire.diagnose.signals import Survey

WIRED_LINKS = ("dphy", "sublvds", "sony_lvds", "sav_eav", "dvp")
_MOST_CHANNELS = 1024
_WIDEST_CHANNEL = 64


def plan_stacks(capture: Capture, given: Sequence[Stack]) -> Plan:
    plan = Plan([], [])
    requests: Sequence[Stack | None] = given or (None,)
    for stack in requests:
        is_wired = stack is not None and bool(stack.channels or stack.link not in WIRED_LINKS)
        found = _completed(capture, stack) if stack and is_wired else _detected(capture, stack, plan)
        if found:
            _note_transmitter_quirks(capture, found, stack.options if stack else {})
            plan.found.append(found)
            plan.given.append(stack if is_wired else None)
    return plan


def _detected(capture: Capture, stack: Stack | None, plan: Plan) -> Found | None:
    """With a stack, only its link is looked for, and its options stand."""
    found, account = detect(capture, [stack.link] if stack else ("csi2", *WIRED_LINKS))
    if not found:
        plan.account = account
        return None
    found.findings += against_names(found.stack)
    if stack:
        settings = {name: {**own, **stack.settings[name]} for name, own in found.stack.settings.items()}
        found.stack = found.stack._replace(settings=settings)
    return found


def _completed(capture: Capture, stack: Stack) -> Found:
    if stack.link in CONTROL_BUSES and not stack.channels:
        stack = _by_role_names(capture, stack)
    if stack.link not in WIRED_LINKS:
        return Found(stack)
    from pixelwire.diagnose.complete import complete

    # A mistake in the stack is reported before any time is spent on the signals.
    wiring = connect(MemoryCapture(capture.channels, capture.timebase, [], capture.name), [stack])
    stack.open_stage(Context(wiring.wires[0], stack.converted_options(), wiring.capture.timebase))
    return complete(capture, stack)


def _by_role_names(capture: Capture, stack: Stack) -> Stack:
    """As in sigrok, a bus given no channels takes those named like its roles, or else the first ones."""
    names, roles = Names(capture.channels, capture.name), find_decoder(stack.link).roles
    channels = {}
    for role in roles:
        for text in (role.name, f"{role.name}#"):
            try:
                channels[role.name] = names.spelling(names.taps(text)[0].channel)
            except UsageError:
                continue
    if not channels:
        channels = {
            role.name: names.spelling(index) for index, role in enumerate(roles[: len(capture.channels)])
        }
    return stack._replace(channels=channels)


def _note_transmitter_quirks(capture: Capture, found: Found, given: Collection[str]) -> None:
    """Decoding copes with these once it has found them, but a receiver that was not told will not."""
    stack = found.stack
    if stack.link != "dphy":
        return
    if stack.options.get("scrambled") == "yes" and "scrambled" not in given:
        found.findings.append((SCRAMBLED, f"the lanes are scrambled; decoded with {stack.flag}"))
    if stack.options.get("bitorder") == "msb-first" and "bitorder" not in given:
        lane = stack.channels.get("d0") or stack.channels["d0p"]
        if len(Names(capture.channels, capture.name).taps(lane)) == 1:
            found.findings.append((BIT_ORDER, f"every byte is sent top bit first; decoded with {stack.flag}"))


def detect(
    capture: Capture, links: Collection[str], wanted: Sequence[int] | None = None
) -> tuple[Found | None, list[tuple[str, str]]]:
    """The best stack of one of these links, and if there is none, what each channel does."""
    from pixelwire.diagnose.signals import Survey
    from pixelwire.diagnose.window import windows

    usable = [index for index, channel in enumerate(capture.channels) if channel.width <= _WIDEST_CHANNEL]
    wanted = wanted or usable[:_MOST_CHANNELS]
    guess = None
    account: list[tuple[str, str]] = []
    for window in windows(capture, wanted) if wanted else ():
        if "csi2" in links and len(wanted) == len(capture.channels) and (found := _find_packet_bytes(window)):
            if found.is_proven:
                return found, []
            guess = guess or found
        survey = Survey(capture, window, wanted)
        found = _find_link(survey, links)
        if found and (found.is_proven or found.stack.link == "dvp"):
            return found, []
        guess = guess or found
        # Of all the windows, the one in which the most channels move.
        account = max(
            account,
            survey.account(),
            key=lambda rows: sum(not does.startswith("stays") for _, does in rows) + bool(rows),
        )
    return guess, [] if guess else account


def _find_packet_bytes(window: MemoryCapture) -> Found | None:
    if any(channel.kind == "analog" for channel in window.channels):
        return None
    try:
        trial = Trial(window, new_stack("csi2", {}))
    except UsageError:  # the channels do not make whole bytes
        return None
    total, found = sum(stream["packets"] for stream in trial.facts["streams"]), Found(trial.stack)
    junk = sum(tally.count for tally in trial.findings if tally.code.name == "csi2.ecc_uncorrectable")
    has_wrong_crc = any(tally.code.name.startswith("csi2.crc_") for tally in trial.findings)
    is_proven = trial.works or trial.good > 2  # among thousands of false headers, one CRC may pass by chance
    if 2 * junk > total or not (is_proven or (total > 8 and has_wrong_crc)):
        return None  # with junk between all the packets, this is one aligned lane and its sync bytes
    if is_proven:
        found.conclude(
            "link",
            "proven",
            f"CSI-2 packet bytes: {counted(trial.good, 'packet')} with an exact ECC and a good CRC",
        )
    else:
        found.conclude(
            "link", "likely", f"CSI-2 packet bytes: {total} headers lie end to end, but no CRC passes"
        )
    return found


def _find_link(survey: "Survey", links: Collection[str]) -> Found | None:
    """The first proven link; failing that a DVP port, which has no proof; failing that the first guess."""
    guesses = []
    for found in filter(None, _candidates(survey, links)):
        if found.is_proven or (found.stack.link == "dvp" and "pclk" in found.stack.channels):
            return found
        guesses.append(found)
    return min(guesses, key=lambda found: found.stack.link != "dvp", default=None)


def _candidates(survey: "Survey", links: Collection[str]) -> Iterator[Found | None]:
    from pixelwire.diagnose.candidate_buses import candidate_buses
    from pixelwire.diagnose.find_dphy import find_dphy
    from pixelwire.diagnose.find_dvp import find_dvp
    from pixelwire.diagnose.find_lvds import find_sony_strobes, find_sony_words, find_sublvds
    from pixelwire.diagnose.find_sav_eav import find_sav_eav
    from pixelwire.diagnose.lane_sets import LaneSet, lane_sets, unclocked_lane_sets

    finders = {"dphy": find_dphy, "sublvds": find_sublvds, "sony_lvds": find_sony_words}
    serial = [link for link in finders if link in links]

    def on_lanes(arrangements: Iterator[LaneSet]) -> Iterator[Found | None]:
        for lanes in arrangements if serial else ():
            yield from (
                finders[link](lanes) for link in serial if link == "dphy" or "valid" not in lanes.channels
            )

    if "sony_lvds" in links:
        yield find_sony_strobes(survey)
    yield from on_lanes(lane_sets(survey))
    buses = []
    for bus in candidate_buses(survey) if "sav_eav" in links or "dvp" in links else ():
        yield find_sav_eav(bus) if "sav_eav" in links else None
        buses.append(bus)
    yield find_dvp(buses) if "dvp" in links else None
    yield from on_lanes(unclocked_lane_sets(survey))
