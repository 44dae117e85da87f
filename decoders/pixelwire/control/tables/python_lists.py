"""What the lists of a Python file hold, once its statements have added to them and changed them."""

import ast
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Literal, NamedTuple

from pixelwire.control.tables.code import array_section, flat_section
from pixelwire.control.tables.columns import Cell, Row
from pixelwire.control.tables.steps import CONDITIONAL, Request, Section, Write

CHANGING_METHODS = ("append", "extend", "insert", "pop", "remove", "clear", "reverse", "sort")
_MOST_ITEMS = 1 << 16


class Place(NamedTuple):
    """Where a statement stands."""

    branch: ast.AST
    """Statements with the same branch run together or not at all."""
    function: ast.FunctionDef | None = None
    local_names: frozenset[str] = frozenset()


class _Item(NamedTuple):
    row: Row
    kind: Literal["row", "single", "unknown"]
    """An unknown one stands for any number of items."""
    is_certain: bool = True


@dataclass
class _List:
    name: str
    line: int
    branch: ast.AST
    items: list[_Item]
    was_used: bool = False
    lost_at: int | None = None
    """The line of a change that cannot be followed."""


class Lists:
    def __init__(self, cell: Callable[[ast.expr], Cell]) -> None:
        self._cell = cell
        self._all: list[_List] = []
        # A name that is assigned in several branches may mean any of their lists.
        self._named: dict[tuple[ast.AST | None, str], list[_List]] = {}
        self._early: list[tuple[ast.AST, Place]] = []

    def take(self, node: ast.AST, place: Place) -> None:
        """Every node of every statement comes here, in order."""
        match node:
            case ast.Assign(targets, value):
                self._assign(targets[0], value, place)
                for target in targets[1:]:
                    self._assign(target, targets[0], place)
            case ast.AnnAssign(target, _, ast.expr() as value):
                self._assign(target, value, place)
            case ast.Delete(targets):
                for target in targets:
                    if isinstance(target, ast.Subscript):
                        self._lose(target.value, place)
            case ast.AugAssign(target) | ast.Call(ast.Attribute(target)) if place.function and not self._find(
                target, place
            ):
                self._early.append((node, place))  # a function may stand above the list that it changes
                self._change(node, place)
            case _:
                self._change(node, place)

    def sections(self, request: Request) -> Iterator[Section]:
        for node, place in self._early:
            self._change(node, place)
        for own in self._all:
            if section := _section(own, request):
                yield section

    def _change(self, node: ast.AST, place: Place) -> None:
        match node:
            case ast.AugAssign(target, ast.Add(), value) | ast.Call(ast.Attribute(target, "extend"), [value]):
                self._add(target, self._items(value, place), place)
            case ast.Call(ast.Attribute(target, "append"), [value]):
                self._add(target, [self._item(value)], place)
            case ast.AugAssign(target):
                self._lose(target, place)
            case ast.Call(ast.Attribute(target, method)) if method in CHANGING_METHODS:
                self._lose(target, place)
            case ast.Call(function, arguments) if ast.unparse(function) not in ("len", "print"):
                for argument in arguments:
                    for own in self._find(argument, place):
                        own.was_used |= own.branch is place.branch

    def _assign(self, target: ast.expr, value: ast.expr, place: Place) -> None:
        key, earlier = _key(target, place), self._find(target, place)
        if isinstance(target, ast.Tuple | ast.List):
            for part in target.elts:
                self._lose(part, place)
        elif isinstance(target, ast.Subscript) and self._holding(target.value, place):
            self._replace(target, value, place)
        elif earlier and (added := _added_to(target, value)):
            self._add(target, [item for part in added for item in self._items(part, place)], place)
        else:
            lists = self._find(value, place)
            if not lists:
                lists = [_List(key[1], target.lineno, place.branch, self._items(value, place))]
                self._all += lists
            if all(item.kind == "unknown" for item in lists[0].items) and any(
                isinstance(part, ast.Name | ast.Attribute) and _key(part, place) == key
                for part in ast.walk(value)
            ):
                self._lose(target, place)
            self._named[key] = [own for own in earlier if own.branch is not place.branch] + lists

    def _add(self, target: ast.expr, items: list[_Item], place: Place) -> None:
        lists = self._find(target, place)
        if not lists:
            self._lose(target, place)
        for own in lists:
            is_certain = own.branch is place.branch and not own.was_used
            own.items += [
                item
                if is_certain
                else item._replace(row=Row(target.lineno, item.row.cells), is_certain=False)
                for item in items
            ]

    def _replace(self, target: ast.Subscript, value: ast.expr, place: Place) -> None:
        index, lists = self._cell(target.slice).value, self._find(target.value, place)
        for own in lists:
            is_fixed = all(item.is_certain and item.kind != "unknown" for item in own.items)
            is_certain = is_fixed and own.branch is place.branch and not own.was_used
            if is_certain and index is not None and -len(own.items) <= index < len(own.items):
                own.items[index] = self._item(value)
            else:
                own.lost_at = own.lost_at or target.lineno
        if not lists:
            self._lose(target.value, place)

    def _lose(self, target: ast.expr, place: Place) -> None:
        for own in self._holding(target, place):
            own.lost_at = own.lost_at or target.lineno

    def _find(self, node: ast.expr, place: Place) -> list[_List]:
        is_name = isinstance(node, ast.Name | ast.Attribute | ast.Subscript)
        return self._named.get(_key(node, place), []) if is_name else []

    def _holding(self, node: ast.expr, place: Place) -> list[_List]:
        """The lists with known items that this is, or is a part of."""
        lists = [own for own in self._find(node, place) if any(item.kind != "unknown" for item in own.items)]
        return lists or (self._holding(node.value, place) if isinstance(node, ast.Subscript) else [])

    def _items(self, node: ast.expr, place: Place) -> list[_Item]:
        match node:
            case ast.List(parts) | ast.Tuple(parts):
                return [
                    item
                    for part in parts
                    for item in (
                        self._items(part.value, place)
                        if isinstance(part, ast.Starred)
                        else [self._item(part)]
                    )
                ]
            case ast.BinOp(left, ast.Add(), right):
                return self._items(left, place) + self._items(right, place)
            case ast.Call(ast.Name("const" | "bytes" | "bytearray"), [ast.List() | ast.Tuple() as inner]):
                return self._items(inner, place)
        match self._find(node, place):
            case [own] if not own.lost_at and len(own.items) < _MOST_ITEMS:
                return list(own.items)
        return [_Item(Row(node.lineno, [Cell(None)] * 2), "unknown")]

    def _item(self, node: ast.expr) -> _Item:
        if isinstance(node, ast.List | ast.Tuple):
            return _Item(Row(node.lineno, [*map(self._cell, node.elts)]), "row")
        return _Item(Row(node.lineno, [self._cell(node)] * 2), "single")


def _key(node: ast.expr, place: Place) -> tuple[ast.AST | None, str]:
    text = ast.unparse(node)
    return place.function if text in place.local_names else None, text.rpartition(".")[2]


def _added_to(target: ast.expr, value: ast.expr) -> list[ast.expr]:
    """B and C, of `A = A + B + C`."""
    parts: list[ast.expr] = []
    while isinstance(value, ast.BinOp) and isinstance(value.op, ast.Add):
        parts.insert(0, value.right)
        value = value.left
    return parts if ast.unparse(value) == ast.unparse(target) else []


def _section(own: _List, request: Request) -> Section | None:
    lost_at = own.lost_at
    if any(item.kind == "row" for item in own.items):
        section = array_section(own.name, own.line, [item.row for item in own.items], request)
    else:
        cells = [(item.row.line, item.row.cells[0]) for item in own.items if item.kind == "single"]
        section = flat_section(own.name, own.line, cells, request)
        # After an unknown number of items, registers cannot be told from values.
        lost_at = lost_at or next((item.row.line for item in own.items if item.kind == "unknown"), None)
    if section and lost_at:
        return Section(own.name, own.line, problem=f"line {lost_at} changes it in a way that is not followed")
    if section:
        unsure = {item.row.line for item in own.items if not item.is_certain}
        section.steps = [
            step._replace(value=None, why=CONDITIONAL)
            if isinstance(step, Write) and step.line in unsure
            else step
            for step in section.steps
        ]
    return section
