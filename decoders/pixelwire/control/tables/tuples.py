"""Register tables in Python and Rust: lists of tuples, and in Python also calls that write."""

import ast
import re
import warnings
from collections.abc import Collection, Generator, Sequence

from pixelwire.control.tables.code import Call, Parameter, function_sections
from pixelwire.control.tables.columns import Cell
from pixelwire.control.tables.errors import goes_on, is_error_branch, reports_failure
from pixelwire.control.tables.expression import evaluate, tokenise
from pixelwire.control.tables.python_lists import CHANGING_METHODS, Lists, Place
from pixelwire.control.tables.steps import C_COMMENT, C_SUFFIXES, Request, Section, without
from pixelwire.model.errors import UsageError

_RUST_ITEM = re.compile(r"\b(?:const|static|let)\s+(?:mut\s+)?(\w+)\s*(?::[^=\n]*)?=[ \t]*&?([^;]*);")
_Assignment = ast.Assign | ast.AugAssign | ast.AnnAssign
# What is inside these does not simply run once, with the statements around them.
_APART = (ast.ListComp | ast.SetComp | ast.DictComp | ast.GeneratorExp | ast.Lambda | ast.IfExp) | (
    ast.match_case | ast.ClassDef | ast.AsyncFunctionDef | ast.AsyncFor | ast.TryStar
)
_Placed = tuple[ast.AST, Place]


def fits(text: str, suffix: str) -> bool:
    if suffix in C_SUFFIXES:
        return False
    return suffix in (".py", ".rs") or bool(re.search(r"=\s*&?[\[(]\s*[\[(]|^[ \t]*def \w+\(", text, re.M))


def read(text: str, request: Request) -> list[Section]:
    if request.path.suffix == ".rs" or re.search(r"\b(?:const|static) \w+\s*:", text):
        text = _rust_as_python(text)
    try:
        with warnings.catch_warnings(action="ignore"):
            module = ast.parse(text)
    except (SyntaxError, ValueError, MemoryError) as error:
        raise UsageError(f"this cannot be read as Python or Rust: {error}") from None
    reader = _Reader(request)
    nodes = list(_walk(module.body, Place(module)))
    lists = Lists(reader.cell)
    for node, place in nodes:
        lists.take(node, place)
        if isinstance(node, _Assignment):
            reader.assign(node)
    arrays = list(lists.sections(request))
    names = {own.name for own in arrays}
    functions = [node for node in ast.walk(module) if isinstance(node, ast.FunctionDef)]
    calls: dict[ast.FunctionDef | None, list[Call]] = {owner: [] for owner in (*functions, None)}
    for node, place in nodes:
        if isinstance(node, ast.Call) and _last_name(node.func) not in CHANGING_METHODS:
            calls[place.function].append(reader.call(node, place.branch is (place.function or module), names))
    bodies = [(Section(own.name, own.lineno) if own else Section("calls", 1), calls[own]) for own in calls]
    parameters = {
        node.name: [Parameter(own.arg) for own in node.args.args if own.arg != "self"] for node in functions
    }
    return [*arrays, *function_sections(bodies, parameters, names, request)]


def _rust_as_python(text: str) -> str:
    """Only its constants, each on the line where it was."""
    text = re.sub(r"(?<=[\da-fA-F])_?[ui](?:8|16|32)\b|\s+as\s+[ui]\d+", "", without(C_COMMENT, text))
    made, line, position = "", 0, 0
    for item in _RUST_ITEM.finditer(text):
        line += text.count("\n", position, item.start())
        position, statement = item.start(), f"{item[1]} = ({item[2]})"
        try:
            ast.parse(statement)
        except (SyntaxError, ValueError, MemoryError):
            continue
        made += "\n" * max(line - made.count("\n"), bool(made)) + statement
    return made


class _Reader:
    def __init__(self, request: Request) -> None:
        self._request = request
        self._constants = dict(request.definitions)
        self._assigned = set(request.definitions)

    def assign(self, node: _Assignment) -> None:
        name = _last_name(node.targets[0] if isinstance(node, ast.Assign) else node.target)
        value = None if isinstance(node, ast.AugAssign) else node.value
        if isinstance(value, ast.Call) and len(value.args) == 1 and ast.unparse(value.func) == "const":
            value = value.args[0]
        number = self.cell(value).value if value and name.isupper() else None
        if number is not None and name not in self._assigned:
            self._constants[name] = number
        elif name not in self._request.definitions:  # it changes, so it is no constant
            self._constants.pop(name, None)
        self._assigned.add(name)

    def call(self, node: ast.Call, is_certain: bool, arrays: Collection[str]) -> Call:
        cells = [*map(self.cell, node.args)]
        # A sum or a slice of a table is not that table.
        is_altered = any(
            isinstance(argument, ast.BinOp | ast.Subscript | ast.List) and not cell.names.isdisjoint(arrays)
            for argument, cell in zip(node.args, cells, strict=True)
        )
        return Call(node.lineno, _last_name(node.func), cells, is_certain and not is_altered)

    def cell(self, node: ast.expr) -> Cell:
        tokens = tokenise(ast.unparse(node).replace("//", "/").replace("self.", ""), node.lineno)
        return Cell(evaluate(tokens, self._constants), frozenset(own.text for own in tokens if own.is_name))


def _walk(body: Sequence[ast.AST], place: Place) -> Generator[_Placed, None, bool]:
    """Every node with its place, in the order of the text. Returns whether the function may have returned."""
    may_return = False
    for node in body:
        returns = False
        if isinstance(node, ast.FunctionDef):
            yield from _walk(node.body, Place(node, node, _local_names(node)))
        elif isinstance(node, ast.With):
            returns = yield from _walk(node.body, place)
        elif isinstance(node, ast.Try):
            returns = yield from _walk([*node.body, *node.orelse], place)
            for handler in node.handlers:  # they run only on an error, but may define a table
                inner = _walk(handler.body, place._replace(branch=handler))
                yield from (placed for placed in inner if isinstance(placed[0], _Assignment))
            returns |= yield from _walk(node.finalbody, place)
        elif isinstance(node, ast.If | ast.For | ast.While):
            yield from _walk(
                [node.iter if isinstance(node, ast.For) else node.test], place._replace(branch=node)
            )
            returns = yield from _walk(node.body, place._replace(branch=node.body[0]))
            if returns and isinstance(node, ast.If):
                returns = not is_error_branch(_words(node.test), _words(node.body[-1]), _inputs(place))
            if node.orelse:
                returns |= yield from _walk(node.orelse, place._replace(branch=node.orelse[0]))
        elif isinstance(node, ast.BoolOp):
            inner_place = place
            for value in node.values:
                yield from _walk([value], inner_place)
                if not goes_on(_words(value), "or" if isinstance(node.op, ast.Or) else "and", _inputs(place)):
                    inner_place = place._replace(branch=node)
        else:
            is_apart = isinstance(node, _APART)
            children = list(ast.iter_child_nodes(node))
            returns = yield from _walk(children, place._replace(branch=node) if is_apart else place)
            returns &= not isinstance(node, ast.AsyncFunctionDef)
            returns |= isinstance(node, ast.Return) and not reports_failure(_words(node))
            yield node, place
        if returns:
            may_return, place = True, place._replace(branch=ast.Pass())
    return may_return


def _local_names(function: ast.FunctionDef) -> frozenset[str]:
    nodes = list(ast.walk(function))
    stored = {node.id for node in nodes if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store)}
    shared = {name for node in nodes if isinstance(node, ast.Global) for name in node.names}
    return frozenset(stored - shared).union(own.arg for own in function.args.args)


def _inputs(place: Place) -> list[str]:
    return [own.arg for own in place.function.args.args] if place.function else []


def _words(node: ast.AST) -> list[str]:
    return [token.text for token in tokenise(ast.unparse(node), 0)]


def _last_name(node: ast.expr) -> str:
    return ast.unparse(node).rpartition(".")[2]
