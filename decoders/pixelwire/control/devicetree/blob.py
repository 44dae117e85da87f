"""A compiled device tree or overlay, which the fdt package parses."""

from typing import Any

import fdt  # type: ignore[import-untyped]

from pixelwire.control.devicetree.node import Node, Property
from pixelwire.model.errors import UsageError

MAGIC = bytes.fromhex("d00dfeed")


def read_blob(content: bytes) -> Node:
    try:
        tree = fdt.parse_dtb(content)
        root = Node("/")
        _copy(tree.root, root)
    except Exception as error:  # the package has no class of its own for damage
        raise UsageError(f"the device-tree blob is damaged: {error}") from None
    by_path = {node.path: node for node in root.walk()}
    for label, target in root.child("__symbols__").properties.items():
        if target.words and target.words[0] in by_path:
            by_path[target.words[0]].labels.append(label)
    # An overlay repeats its endpoints' paths there, with offsets for values.
    root.children.pop("__local_fixups__", None)
    return root


def _copy(source: Any, node: Node) -> None:
    for own in source.props:
        if isinstance(own, fdt.PropStrings):
            node.properties[own.name] = Property(words=tuple(own.data))
        elif own.name == "link-frequencies" and isinstance(own, fdt.PropWords):
            pairs = zip(own.data[::2], own.data[1::2], strict=False)
            node.properties[own.name] = Property(tuple(high << 32 | low for high, low in pairs) or (0,))
        else:
            node.properties[own.name] = Property(tuple(own.data) if isinstance(own, fdt.PropWords) else ())
    for child in source.nodes:
        _copy(child, node.child(child.name or "?"))
