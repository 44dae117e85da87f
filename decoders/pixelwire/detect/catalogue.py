"""The links and the other decoders, by name. Each is imported only when it is first used."""

from collections.abc import Iterator, Mapping
from importlib import import_module

from pixelwire.detect.link import Link
from pixelwire.engine.stack import Stack, parse_stack
from pixelwire.model.decoder import Decoder
from pixelwire.model.errors import UsageError, choices_text


class Catalogue:
    """`links` gives the module whose `LINK` each one is; `layers` the module whose `DECODER` only stacks."""

    def __init__(self, links: Mapping[str, str], layers: Mapping[str, str]) -> None:
        self.link_modules, self._layer_modules = dict(links), dict(layers)

    @property
    def decoder_ids(self) -> list[str]:
        return [*self.link_modules, *self._layer_modules]

    def decoder(self, name: str) -> Decoder:
        if name in self.link_modules:
            return self.link(name).decoder
        if name not in self._layer_modules:
            raise UsageError(f"no decoder {name!r}; choose from {choices_text(name, self.decoder_ids)}")
        decoder: Decoder = import_module(self._layer_modules[name]).DECODER
        return decoder

    def link(self, name: str) -> Link:
        if name not in self.link_modules:
            below = self.decoder(name).stacks_on
            raise UsageError(f"{name} stacks on {' or '.join(below)}, as in {below[0]},{name}")
        link: Link = import_module(self.link_modules[name]).LINK
        return link

    def __iter__(self) -> Iterator[Link]:
        return map(self.link, self.link_modules)

    def parse(self, text: str) -> Stack:
        return parse_stack(text, self.decoder, self.link)
