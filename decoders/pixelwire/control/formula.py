"""The formulas of a sensor profile: a small part of Python's expression syntax, never run as Python.

There are no loops, attributes or powers, so a formula ends quickly and can reach nothing but the names
that it is given. Whatever cannot be worked out, as after a division by zero, is unknown.
"""

import ast
import math
import operator
from collections.abc import Callable
from typing import Any

from pixelwire.model.errors import UsageError, choices_text
from pixelwire.model.pixel_format import BAYER_ORDERS
from pixelwire.model.text import counted

Value = int | float | str
Lookup = Callable[[str], Value | None]
_Step = Callable[[Lookup], Any]

_LONGEST_TEXT = 500
_DEEPEST = 24
_LARGEST_NUMBER = 1 << 80


def shift_bayer(order: str, columns: int, rows: int) -> str:
    """The Bayer order seen from a pixel so many columns and rows further on."""
    return BAYER_ORDERS[BAYER_ORDERS.index(order) ^ (columns & 1) ^ (rows & 1) << 1]


def _shift_left(number: int, places: int) -> int:
    return number << min(places, _LARGEST_NUMBER.bit_length())


FUNCTIONS: dict[str, tuple[Callable[..., Any], int]] = {
    "abs": (abs, 1),
    "int": (int, 1),
    "log10": (math.log10, 1),
    "max": (max, 2),
    "min": (min, 2),
    "round": (round, 1),
    "shift": (shift_bayer, 3),
}
_ARITHMETIC: dict[type[ast.AST], Callable[..., Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.FloorDiv: operator.floordiv,
    ast.Mod: operator.mod,
    ast.BitAnd: operator.and_,
    ast.BitOr: operator.or_,
    ast.BitXor: operator.xor,
    ast.LShift: _shift_left,
    ast.RShift: operator.rshift,
    ast.USub: operator.neg,
    ast.Not: operator.not_,
}
_COMPARISONS: dict[type[ast.AST], Callable[[Any, Any], bool]] = {
    ast.Eq: operator.eq,
    ast.NotEq: operator.ne,
    ast.Lt: operator.lt,
    ast.LtE: operator.le,
    ast.Gt: operator.gt,
    ast.GtE: operator.ge,
    ast.In: lambda item, items: item in items,
    ast.NotIn: lambda item, items: item not in items,
}


class Formula:
    def __init__(self, text: str) -> None:
        self.names: set[str] = set()
        if len(text) > _LONGEST_TEXT:
            raise UsageError(f"a formula may have {_LONGEST_TEXT} characters; move parts of it to [terms]")
        try:
            tree = ast.parse(" ".join(text.split()), mode="eval")
        except (SyntaxError, ValueError, RecursionError, MemoryError):
            raise UsageError(f"{text!r} is not a formula") from None
        self._run = self._compile(tree.body, 0)

    def evaluate(self, lookup: Lookup) -> Value | None:
        """The result, or None if it is unknown. Only the branches taken look their names up."""
        try:
            result = self._run(lookup)
            return result if isinstance(result, str) else _number(result)
        except (ArithmeticError, LookupError, TypeError, ValueError):
            return None

    def _compile(self, node: ast.expr, depth: int) -> _Step:
        if depth > _DEEPEST:
            raise UsageError("the formula is nested too deeply; move parts of it to [terms]")

        def steps(*nodes: ast.expr) -> list[_Step]:
            return [self._compile(part, depth + 1) for part in nodes]

        match node:
            case ast.Constant(value=None | int() | float() | str() as constant):
                return lambda lookup: _known(constant)
            case ast.Name(id=name):
                self.names.add(name)
                return lambda lookup: _known(lookup(name))
            case ast.BinOp(left, op, right) if type(op) in _ARITHMETIC:
                return _arithmetic(_ARITHMETIC[type(op)], steps(left, right))
            case ast.UnaryOp(sign, operand) if type(sign) in _ARITHMETIC:
                return _arithmetic(_ARITHMETIC[type(sign)], steps(operand))
            case ast.BoolOp(joint, values):
                parts, join = steps(*values), all if isinstance(joint, ast.And) else any
                return lambda lookup: join(part(lookup) for part in parts)
            case ast.Compare(left, ops, rights) if all(type(op) in _COMPARISONS for op in ops):
                return _chain([_COMPARISONS[type(op)] for op in ops], steps(left, *rights))
            case ast.IfExp(test, body, orelse):
                condition, then, otherwise = steps(test, body, orelse)
                return lambda lookup: (then if condition(lookup) else otherwise)(lookup)
            case ast.Tuple(items):
                parts = steps(*items)
                return lambda lookup: tuple(part(lookup) for part in parts)
            case ast.Subscript(ast.Tuple(items), index):
                return _choice(dict(enumerate(steps(*items))), *steps(index))
            case ast.Subscript(ast.Dict(keys, values), index):
                return _choice(dict(zip(map(_key, keys), steps(*values), strict=True)), *steps(index))
            case ast.Call(ast.Name(id="either"), [first, second], keywords=[]):
                return _either(*steps(first, second))
            case ast.Call(ast.Name(id=name), arguments, keywords=[]):
                return _call(name, steps(*arguments))
        raise UsageError(f"{ast.unparse(node)!r} is not allowed in a formula")


def _known(value: Value | None) -> Value:
    if value is None:
        raise LookupError
    return value


def _number(value: object) -> int | float:
    if not isinstance(value, int | float) or not abs(value) < _LARGEST_NUMBER:
        raise ValueError
    return value


def _key(node: ast.expr | None) -> int:
    if not (isinstance(node, ast.Constant) and isinstance(node.value, int)):
        raise UsageError("the keys of a {key: value} table must be integers")
    return node.value


def _arithmetic(operation: Callable[..., Any], operands: list[_Step]) -> _Step:
    return lambda lookup: operation(*(_number(operand(lookup)) for operand in operands))


def _choice(choices: dict[int, _Step], index: _Step) -> _Step:
    return lambda lookup: choices[index(lookup)](lookup)


def _either(first: _Step, second: _Step) -> _Step:
    def run(lookup: Lookup) -> Any:
        try:
            return first(lookup)
        except (ArithmeticError, LookupError):
            return second(lookup)

    return run


def _chain(tests: list[Callable[[Any, Any], bool]], operands: list[_Step]) -> _Step:
    def run(lookup: Lookup) -> bool:
        values = [operand(lookup) for operand in operands]
        return all(test(values[place], values[place + 1]) for place, test in enumerate(tests))

    return run


def _call(name: str, arguments: list[_Step]) -> _Step:
    if name not in FUNCTIONS:
        raise UsageError(f"no function {name!r}; there are {choices_text(name, FUNCTIONS)}")
    function, count = FUNCTIONS[name]
    if len(arguments) != count:
        raise UsageError(f"{name} takes {counted(count, 'argument')}")
    return lambda lookup: function(*(argument(lookup) for argument in arguments))
