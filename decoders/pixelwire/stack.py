"""Stacks as sigrok writes them: a colon adds a channel or an option, and a comma stacks a decoder."""

import shlex
from collections.abc import Mapping
from importlib import import_module
from typing import Any, NamedTuple

from pixelwire.decoder import Context, Decoder, Stage
from pixelwire.errors import UsageError, choices_text
from pixelwire.options import read_options, split_terms

# For each decoder: where it is described, and what runs a stack that starts with it. Imported when used.
_CATALOGUE = {
    "dphy": ("link.csi2.dphy", "link.csi2.dphy.open_stage"),
    "csi2": ("link.csi2.protocol", "link.csi2.stream.StreamStage"),
    "sony_lvds": ("link.sony_lvds", "link.sony_lvds.SonyLvdsStage"),
    "sublvds": ("link.sublvds", "link.sublvds.SubLvdsStage"),
    "sav_eav": ("link.sav_eav", "link.sav_eav.SavEavStage"),
    "dvp": ("link.dvp", "link.dvp.DvpStage"),
    "raw": ("link.raw", "link.raw.RawStage"),
    "i2c": ("control.i2c", "control.i2c.I2cStage"),
    "spi": ("control.spi", "control.spi.SpiStage"),
    "sensor": ("control.sensor", None),
}
DECODER_IDS = tuple(_CATALOGUE)
CONTROL_BUSES = ("i2c", "spi")


def find_decoder(name: str) -> Decoder:
    if name not in _CATALOGUE:
        raise UsageError(f"no decoder {name!r}; choose from {choices_text(name, _CATALOGUE)}")
    decoder: Decoder = import_module(f"pixelwire.{_CATALOGUE[name][0]}").DECODER
    return decoder


class Stack(NamedTuple):
    """The channels belong to the first decoder. All values are still text."""

    channels: Mapping[str, str]
    settings: Mapping[str, Mapping[str, str]]
    """For each decoder, from the bottom up, the options that were given."""

    @property
    def link(self) -> str:
        return next(iter(self.settings))

    @property
    def top(self) -> str:
        return list(self.settings)[-1]

    @property
    def options(self) -> Mapping[str, str]:
        return self.settings[self.link]

    @property
    def is_video(self) -> bool:
        return self.link not in CONTROL_BUSES

    @property
    def flag(self) -> str:
        """As it can be pasted into a shell."""
        return f"-P {shlex.quote(str(self))}"

    def with_options(self, **options: str) -> "Stack":
        return self._replace(settings={**self.settings, self.link: {**self.options, **options}})

    def with_channels(self, **channels: str) -> "Stack":
        return self._replace(channels={**self.channels, **channels})

    def with_bus(self, bus: Mapping[str, str]) -> "Stack":
        others = {role: text for role, text in self.channels.items() if not role.startswith("d")}
        return self._replace(channels={**others, **bus})

    def converted_options(self) -> dict[str, dict[str, Any]]:
        return {
            name: read_options(name, find_decoder(name).options, given)
            for name, given in self.settings.items()
        }

    def open_stage(self, context: Context) -> Stage:
        module, _, name = str(_CATALOGUE[self.link][1]).rpartition(".")
        stage: Stage = getattr(import_module(f"pixelwire.{module}"), name)(context)
        return stage

    def __str__(self) -> str:
        layers = []
        for name, given in self.settings.items():
            terms = {**self.channels, **given} if name == self.link else given
            layers.append(":".join([name, *(f"{key}={value}" for key, value in terms.items())]))
        return ",".join(layers)


def new_stack(link: str, channels: Mapping[str, str], **options: str) -> Stack:
    return Stack(channels, {link: options, "csi2": {}} if link == "dphy" else {link: options})


def parse_stack(text: str) -> Stack:
    channels: dict[str, str] = {}
    settings: dict[str, dict[str, str]] = {}
    for layer in text.split(","):
        name, *_ = layer.split(":", 1)
        decoder = find_decoder(name.strip().lower())
        _check_place(decoder, list(settings))
        roles, options = [role.name for role in decoder.roles], [option.name for option in decoder.options]
        settings[decoder.id] = {}
        for key, value in split_terms(layer[len(name) + 1 :], decoder.id).items():
            if key not in roles + options:
                raise UsageError(
                    f"{decoder.id} has no channel or option {key!r}; it has {choices_text(key, options + roles)}"
                )
            (channels if key in roles else settings[decoder.id])[key] = value
    if list(settings) == ["dphy"]:
        settings["csi2"] = {}  # bursts cannot be told from junk without their packets
    stack = Stack(channels, settings)
    stack.converted_options()
    return stack


def _check_place(decoder: Decoder, below: list[str]) -> None:
    if below and (below[-1] not in decoder.stacks_on):
        raise UsageError(f"{decoder.id} does not stack on {below[-1]}; give a second -P to run it beside")
    if not below and _CATALOGUE[decoder.id][1] is None:
        raise UsageError(
            f"{decoder.id} stacks on {' or '.join(decoder.stacks_on)}, as in {decoder.stacks_on[0]},{decoder.id}"
        )
