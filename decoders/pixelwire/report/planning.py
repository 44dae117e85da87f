"""From a call's stacks and settings to its plan: the video, the control bus beside it, and what the sensor says."""

import os
import re
from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

from pixelwire.capture.model import Capture
from pixelwire.capture.names import Names, leaf_of
from pixelwire.detect import naming
from pixelwire.detect.evidence import Found, Plan, Trial
from pixelwire.detect.link import link_of
from pixelwire.detect.plan import plan_stacks
from pixelwire.links.catalogue import CATALOGUE
from pixelwire.model.errors import UsageError, choices_text
from pixelwire.model.pixel_format import BAYER_ORDERS

_MOST_BUS_PINS = 256


class Settings(NamedTuple):
    """What is known about the picture beyond its wires."""

    bayer: str | None = None
    sensor: str | None = None
    registers: str | os.PathLike[str] | None = None
    crop: bool = False
    table: str | None = None
    """Which of the tables in `registers` apply: NAME[,NAME...]."""
    devicetree: str | os.PathLike[str] | None = None


def make_plan(capture: Capture, stacks: Sequence[str], settings: Settings, every: bool = False) -> Plan:
    """Mistakes in the call are reported before any time is spent on the signals."""
    if settings.bayer and settings.bayer.upper() not in BAYER_ORDERS:
        choices = choices_text(settings.bayer, BAYER_ORDERS)
        raise UsageError(f"no Bayer order {settings.bayer!r}; choose from {choices}")
    plan = plan_stacks(capture, [CATALOGUE.parse(text) for text in stacks], CATALOGUE, every)
    has_only_video = all(stack.is_video for stack in plan.stacks)
    if has_only_video and (settings.sensor or (plan.stacks and not stacks)):
        _add_control_bus(plan, capture, settings)
    _hand_over_format(plan, capture, settings)
    return plan


def _add_control_bus(plan: Plan, capture: Capture, settings: Settings) -> None:
    buses = [found for found in plan.others if not found.stack.is_video] or _search_for_buses(
        plan, capture, settings
    )
    if not buses:
        return
    bus = buses[0]
    if not settings.sensor and capture.repeatable:
        from pixelwire.control.planning import recognise_sensor

        recognition = recognise_sensor(capture, bus.stack)
        bus.findings += recognition.findings
        if recognition.sensor:
            bus.stack = CATALOGUE.parse(f"{bus.stack},sensor:model={recognition.sensor}")
    # With a sensor named, its bus alone is worth a run, unless something else looks like its video.
    plan.has_failed &= any(found.stack.is_video for found in plan.others)
    plan.found.append(bus)
    plan.given.append(None)


def _search_for_buses(plan: Plan, capture: Capture, settings: Settings) -> list[Found]:
    """It may take a pass over the whole capture, so only a name or a sensor's profile asks for it."""
    used = Names.of(capture).channels_of(text for stack in plan.stacks for text in stack.channels.values())
    if not capture.repeatable or not all(stack.channels for stack in plan.stacks):
        return []
    pins = [
        index for index, channel in enumerate(capture.channels) if channel.width == 1 and index not in used
    ]
    named = [
        index
        for index in pins
        if re.search(naming.CONTROL_BUS, naming.plain(leaf_of(capture.channels[index].name)))
    ]
    if len(wanted := pins if settings.sensor and len(pins) <= _MOST_BUS_PINS else named) < 2:
        return []
    from pixelwire.detect.search import search

    return search(
        capture, [link for link in CATALOGUE if not link.is_video], wanted[:_MOST_BUS_PINS]
    ).proposals


def _hand_over_format(plan: Plan, capture: Capture, settings: Settings) -> None:
    """What the registers say of the pixels stands where the user said nothing, if the wire bears it out."""
    bus = next((stack for stack in plan.stacks if not stack.is_video), None)
    stacked = dict(bus.settings.get("sensor", {})) if bus else {}
    model = stacked.pop("model", None)
    sensor = settings.sensor or (model and ":".join([model, *map("=".join, stacked.items())]))
    if not sensor or not any(stack.is_video for stack in plan.stacks):
        return
    from pixelwire.control.planning import expected_video
    from pixelwire.detect.window import windows

    traffic = (capture, bus.kind.stack(bus.channels, **bus.options)) if bus and capture.repeatable else None
    expected = expected_video(sensor, settings.registers, settings.table, traffic)
    for found, given in zip(plan.found, plan.given, strict=True):
        told = link_of(found.stack).for_sensor(found.stack, expected.format, expected.bits)
        changed = {name for name, value in told.options.items() if found.stack.options.get(name) != value}
        if not changed or (given and not changed.isdisjoint(given.options)):
            continue
        window = next(windows(capture, Names.of(capture).channels_of(told.channels.values())), None)
        with suppress(UsageError):  # the format does not fit the pins that were probed
            if window and Trial(window, told).errors <= Trial(window, found.stack).errors:
                found.stack = told
                found.conclude("format", "likely", f"{expected.format}, as the sensor's registers say")
