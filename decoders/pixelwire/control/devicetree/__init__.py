"""Finds a camera's endpoints in a device tree, as Linux's video-interfaces binding describes them."""

import os
import re
from collections.abc import Sequence
from typing import NamedTuple

from pixelwire.control.devicetree.blob import MAGIC, read_blob
from pixelwire.control.devicetree.node import Node
from pixelwire.control.devicetree.source import read_source
from pixelwire.control.text_file import as_text, naming_the_file, read_bytes
from pixelwire.model.errors import UsageError
from pixelwire.model.text import printable

_LARGEST_FILE = 1 << 24
_VIDEO_PROPERTIES = {
    "data-lanes",
    "link-frequencies",
    "bus-width",
    "hsync-active",
    "vsync-active",
    "pclk-sample",
}


class Endpoint(NamedTuple):
    node: Node
    is_sensors: bool
    """It belongs to the sensor, not to the receiver."""

    @property
    def name(self) -> str:
        return printable(self.node.labels[0] if self.node.labels else self.node.path)


def read_endpoints(argument: str | os.PathLike[str], model: str | None = None) -> list[Endpoint]:
    """One link's ends. `argument` is FILE, or FILE:NAME with an endpoint's label or a part of its path."""
    path, wanted = os.fspath(argument), ""
    if not os.path.exists(path) and os.path.isfile(path.rpartition(":")[0]):
        path, _, wanted = path.rpartition(":")
    with naming_the_file(path):
        content = read_bytes(path, "a device tree", _LARGEST_FILE)
        root = read_blob(content) if content.startswith(MAGIC) else read_source(as_text(content))
        return _choose(_links(root), wanted, model)


def _links(root: Node) -> list[list[Endpoint]]:
    nodes = [
        node for node in root.walk() if _VIDEO_PROPERTIES & node.properties.keys() and _is_endpoint(node)
    ]
    links: list[list[Endpoint]] = []
    for node in nodes:
        endpoint = Endpoint(node, _is_on_a_control_bus(node))
        if link := next(
            (own for own in links if _joins(node, own[0].node) or _joins(own[0].node, node)), None
        ):
            link.append(endpoint)
        else:
            links.append([endpoint])
    return links


def _is_endpoint(node: Node) -> bool:
    """An MMC controller has a bus-width too. A node of another file is known only by its label."""
    is_foreign = node.name.startswith(
        ("&", "__overlay__")
    ) and node.properties.keys() & _VIDEO_PROPERTIES != {"bus-width"}
    return node.name.startswith("endpoint") or "remote-endpoint" in node.properties or is_foreign


def _joins(node: Node, other: Node) -> bool:
    remote, handle = node.properties.get("remote-endpoint"), other.properties.get("phandle")
    if not remote:
        return False
    return bool({*remote.words} & {*other.labels, other.name[1:]}) or bool(
        handle and handle.cells == remote.cells
    )


def _is_on_a_control_bus(node: Node) -> bool:
    names = (name for own in node.lineage() for name in (own.name, *own.labels, *own.words("target")))
    if any(re.search(r"i2c|iic|cci|spi", name) for name in names):
        return True
    # A compiled overlay does not name its bus, but only a device on one has so small an address.
    device = next((own for own in node.lineage() if "compatible" in own.properties), None)
    return bool(device and re.search(r"@[\da-f]{2}$", device.name))


def _choose(links: Sequence[list[Endpoint]], wanted: str, model: str | None) -> list[Endpoint]:
    def ancestors(link: list[Endpoint]) -> list[Node]:
        return [node for end in link for node in end.node.lineage()]

    if not links:
        raise UsageError(
            "it has no video endpoint; if that is in a file that it includes, give that file or the .dtb"
        )
    names = ", ".join(link[0].name for link in links)
    if wanted:
        labelled = [link for link in links if any(wanted in node.labels for node in ancestors(link))]
        links = labelled or [link for link in links if any(wanted in end.node.path for end in link)]
        if not links:
            raise UsageError(f"no endpoint {wanted!r}; it has {names}")
    enabled = [
        link for link in links if all(node.words("status") != ("disabled",) for node in ancestors(link))
    ]
    links = enabled or links
    named = [
        link
        for link in links
        if model and any(model in word for node in ancestors(link) for word in node.words("compatible"))
    ]
    links = named or [link for link in links if any(end.is_sensors for end in link)] or links
    if len(links) > 1:
        raise UsageError(
            f"it has several cameras; choose one as FILE:NAME, from {', '.join(link[0].name for link in links)}"
        )
    return links[0]
