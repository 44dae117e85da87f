"""A device tree's nodes, whether they come from source or from a blob."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple


class Property(NamedTuple):
    cells: tuple[int | None, ...] = ()
    """None for one that cannot be worked out, such as a macro from a header."""
    words: tuple[str, ...] = ()
    """Its strings, and the labels that it refers to."""
    line: int | None = None


@dataclass(eq=False)
class Node:
    name: str
    parent: "Node | None" = None
    line: int | None = None
    labels: list[str] = field(default_factory=list)
    properties: dict[str, Property] = field(default_factory=dict)
    children: dict[str, "Node"] = field(default_factory=dict)

    @property
    def path(self) -> str:
        names = [node.name for node in self.lineage() if node.parent]
        return "/".join(reversed(names)) if names and names[-1][0] == "&" else "/" + "/".join(reversed(names))

    def child(self, name: str, line: int | None = None) -> "Node":
        return self.children.setdefault(name, Node(name, self, line))

    def lineage(self) -> Iterator["Node"]:
        node: Node | None = self
        while node:
            yield node
            node = node.parent

    def walk(self) -> Iterator["Node"]:
        yield self
        for child in self.children.values():
            yield from child.walk()

    def words(self, name: str) -> tuple[str, ...]:
        return self.properties.get(name, Property()).words
