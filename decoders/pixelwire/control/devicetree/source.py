"""Device-tree source and overlay source, which tree-sitter parses without the files that they include."""

import tree_sitter
import tree_sitter_devicetree

from pixelwire.control.devicetree.node import Node, Property
from pixelwire.control.tables.expression import evaluate, tokenise
from pixelwire.model.errors import UsageError


def read_source(text: str) -> Node:
    parser = tree_sitter.Parser(tree_sitter.Language(tree_sitter_devicetree.language()))
    reader = _Reader()
    reader.read(parser.parse(text.encode(errors="replace")).root_node, reader.root, is_certain=True)
    return reader.root


def _text(syntax: tree_sitter.Node | None) -> str:
    return (syntax.text or b"").decode(errors="replace") if syntax else ""


def _line(syntax: tree_sitter.Node) -> int:
    return syntax.start_point[0] + 1


class _Reader:
    def __init__(self) -> None:
        self.root = Node("/")
        self._labelled: dict[str, Node] = {}
        self._constants: dict[str, int] = {}

    def read(self, block: tree_sitter.Node, node: Node, is_certain: bool) -> None:
        """Both arms of an #if are read, and what they set is then unknown."""
        for syntax in block.children:
            name = _text(syntax.child_by_field_name("name"))
            if syntax.is_error or syntax.is_missing or (syntax.type == "property" and syntax.has_error):
                raise UsageError(
                    f"line {_line(syntax)}: this is not device-tree source; give the compiled .dtb"
                )
            if syntax.type == "node":
                self.read(syntax, self._open(syntax, name, node), is_certain)
            elif syntax.type == "property":
                found = self._property(syntax)
                node.properties[name] = found if is_certain else found._replace(cells=(None,))
            elif syntax.type == "delete_property":
                node.properties.pop(name, None)
            elif syntax.type == "delete_node" and (gone := self._find(name) or node.children.get(name)):
                (gone.parent or node).children.pop(gone.name, None)
            elif syntax.type == "preproc_def":
                value = self._number(syntax.child_by_field_name("value"))
                self._constants |= {name: value} if value is not None and is_certain else {}
            elif syntax.type.startswith(("preproc_if", "preproc_el")):
                is_guard = f"#define {name}" in _text(syntax)[:400] and _text(syntax).startswith("#ifndef")
                self.read(syntax, node, is_certain and is_guard)

    def _find(self, reference: str) -> Node | None:
        if reference.startswith("&{"):
            return next((node for node in self.root.walk() if node.path == reference[2:-1]), None)
        return self._labelled.get(reference[1:]) if reference.startswith("&") else None

    def _open(self, syntax: tree_sitter.Node, name: str, parent: Node) -> Node:
        if address := "".join(map(_text, syntax.children_by_field_name("address"))).lstrip("@"):
            name += f"@{address}"
        node = self.root if name == "/" else self._find(name) or parent.child(name or "?", _line(syntax))
        for label in syntax.children_by_field_name("label"):
            if label.is_named:
                node.labels.append(_text(label))
                self._labelled[_text(label)] = node
        return node

    def _property(self, syntax: tree_sitter.Node) -> Property:
        cells: list[int | None] = []
        words = []
        for value in syntax.children_by_field_name("value"):
            if value.type == "integer_cells":
                items = [item for item in value.named_children if item.type != "comment"]
                cells += map(self._number, items)
                words += [_text(item)[1:] for item in items if item.type == "reference"]
            elif value.type == "string_literal":
                words.append(_text(value).strip('"'))
            elif value.is_named:
                cells.append(None)
        if _text(syntax.child_by_field_name("name")) == "link-frequencies" and "/bits/" not in _text(syntax):
            # Linux reads 64 bits for each, however they were written.
            pairs = zip(cells[::2], cells[1::2], strict=False)
            cells = [None if high is None or low is None else high << 32 | low for high, low in pairs] or [0]
        return Property(tuple(cells), tuple(words), _line(syntax))

    def _number(self, syntax: tree_sitter.Node | None) -> int | None:
        return evaluate(tokenise(_text(syntax).split("/*")[0].split("//")[0], 0), self._constants)
