"""Stacks as sigrok writes them: a colon adds a channel or an option, and a comma stacks a decoder."""

import shlex
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

from pixelwire.capture.model import Capture
from pixelwire.capture.names import Tap
from pixelwire.engine.stage import Context, Stage
from pixelwire.model.decoder import Decoder
from pixelwire.model.errors import UsageError, choices_text
from pixelwire.model.options import read_options, split_terms

if TYPE_CHECKING:
    from pixelwire.phy.thresholds import Use


class Feed(NamedTuple):
    """What drives one role, and for an analog channel which of its levels are wanted."""

    taps: list[Tap]
    use: "Use" = "logic"


class StackKind(ABC):
    """What a stack that starts with one decoder is made of, and how it is run."""

    decoder: Decoder
    implied: tuple[Decoder, ...] = ()
    """Stacked on it even when the user leaves them out."""
    is_video = True

    @abstractmethod
    def open_stage(self, context: Context) -> Stage: ...

    def arrange(self, capture: Capture, given: dict[str, Feed]) -> dict[str, Feed]:
        """The roles that its stage reads, from those that the user named."""
        return given

    def serial_roles(self, feeds: Mapping[str, Feed]) -> list[str]:
        """The roles of single-bit lanes that a DDR clock in the role `clk` samples, whether it is probed or not."""
        return []

    def stack(self, channels: Mapping[str, str], **options: str) -> "Stack":
        settings = {self.decoder.id: options, **{decoder.id: {} for decoder in self.implied}}
        return Stack(self, (self.decoder, *self.implied), channels, settings)


class Stack(NamedTuple):
    """The channels belong to the first decoder. All values are still text."""

    kind: StackKind
    decoders: tuple[Decoder, ...]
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
        return self.kind.is_video

    @property
    def clock(self) -> str | None:
        """The channel that clocks it, if it names one."""
        roles = (role.name for role in self.kind.decoder.roles if role.clock)
        return next((self.channels[role] for role in roles if role in self.channels), None)

    @property
    def flag(self) -> str:
        """As it can be pasted into a shell."""
        return f"-P {shlex.quote(str(self))}"

    def with_options(self, **options: str) -> "Stack":
        return self._replace(settings={**self.settings, self.link: {**self.options, **options}})

    def without_options(self, *names: str) -> "Stack":
        kept = {name: value for name, value in self.options.items() if name not in names}
        return self._replace(settings={**self.settings, self.link: kept})

    def with_channels(self, **channels: str) -> "Stack":
        return self._replace(channels={**self.channels, **channels})

    def with_bus(self, bus: Mapping[str, str]) -> "Stack":
        others = {role: text for role, text in self.channels.items() if not role.startswith("d")}
        return self._replace(channels={**others, **bus})

    def converted_options(self) -> dict[str, dict[str, Any]]:
        return {own.id: read_options(own.id, own.options, self.settings[own.id]) for own in self.decoders}

    def __str__(self) -> str:
        layers = []
        for name, given in self.settings.items():
            terms = {**self.channels, **given} if name == self.link else given
            layers.append(":".join([name, *(f"{key}={value}" for key, value in terms.items())]))
        return ",".join(layers)


def parse_stack(
    text: str, find_decoder: Callable[[str], Decoder], find_kind: Callable[[str], StackKind]
) -> Stack:
    channels: dict[str, str] = {}
    settings: dict[str, dict[str, str]] = {}
    decoders: list[Decoder] = []
    for layer in text.split(","):
        name, *_ = layer.split(":", 1)
        decoder = find_decoder(name.strip().lower())
        if not decoders:
            kind = find_kind(decoder.id)
        elif (below := decoders[-1].id) not in decoder.stacks_on:
            raise UsageError(f"{decoder.id} does not stack on {below}; give a second -P to run it beside")
        roles, options = [role.name for role in decoder.roles], [option.name for option in decoder.options]
        decoders.append(decoder)
        settings[decoder.id] = {}
        for key, value in split_terms(layer[len(name) + 1 :], decoder.id).items():
            if key not in roles + options:
                raise UsageError(
                    f"{decoder.id} has no channel or option {key!r}; it has {choices_text(key, options + roles)}"
                )
            (channels if key in roles else settings[decoder.id])[key] = value
    decoders += kind.implied[len(decoders) - 1 :]
    stack = Stack(kind, tuple(decoders), channels, {own.id: settings.get(own.id, {}) for own in decoders})
    stack.converted_options()
    return stack
