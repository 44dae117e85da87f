"""Register tables in Python and Rust: lists of tuples, and in Python also calls that write."""

import ast
import re
import warnings
from collections.abc import Iterator, Sequence

from pixelwire.control.tables.code import Call, Parameter, array_section, flat_section, function_sections
from pixelwire.control.tables.columns import Cell, Row
from pixelwire.control.tables.expression import evaluate, tokenise
from pixelwire.control.tables.steps import C_COMMENT, C_SUFFIXES, Request, Section, without
from pixelwire.model.errors import UsageError

_RUST_ITEM = re.compile(r"\b(?:const|static|let)\s+(?:mut\s+)?(\w+)\s*(?::[^=\n]*)?=[ \t]*&?([^;]*);")
_Assignment = ast.Assign | ast.AugAssign | ast.AnnAssign
_PLAIN = ast.Expr | _Assignment | ast.Return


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
    assignments = (node for node in ast.walk(module) if isinstance(node, _Assignment))
    arrays = [*filter(None, map(reader.assign, sorted(assignments, key=lambda node: node.lineno)))]
    functions = [node for node in ast.walk(module) if isinstance(node, ast.FunctionDef)]
    bodies = [(Section(node.name, node.lineno), list(reader.calls(node.body))) for node in functions]
    bodies.append((Section("calls", 1), list(reader.calls(module.body))))
    parameters = {
        node.name: [Parameter(own.arg) for own in node.args.args if own.arg != "self"] for node in functions
    }
    return [*arrays, *function_sections(bodies, parameters, [own.name for own in arrays], request)]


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

    def assign(self, node: _Assignment) -> Section | None:
        target = node.targets[0] if isinstance(node, ast.Assign) else node.target
        name = ast.unparse(target).rpartition(".")[2]
        value = None if isinstance(node, ast.AugAssign) else node.value
        if isinstance(value, ast.Call) and len(value.args) == 1:
            value = value.args[0] if ast.unparse(value.func) in ("const", "bytes", "bytearray") else value
        if isinstance(value, ast.List | ast.Tuple) and value.elts:
            rows = [
                Row(
                    row.lineno,
                    [*map(self._cell, row.elts if isinstance(row, ast.List | ast.Tuple) else [row] * 2)],
                )
                for row in value.elts
            ]
            if any(isinstance(row, ast.List | ast.Tuple) for row in value.elts):
                return array_section(name, node.lineno, rows, self._request)
            return flat_section(name, node.lineno, [(row.line, row.cells[0]) for row in rows], self._request)
        number = self._cell(value).value if value and name.isupper() else None
        if number is not None and name not in self._assigned:
            self._constants[name] = number
        elif name not in self._request.definitions:  # it changes, so it is no constant
            self._constants.pop(name, None)
        self._assigned.add(name)
        return None

    def calls(self, body: Sequence[ast.stmt]) -> Iterator[Call]:
        for statement in body:
            if isinstance(statement, ast.With | ast.Try):
                yield from self.calls(statement.body)
            elif not isinstance(statement, ast.FunctionDef | ast.ClassDef):
                nodes = list(ast.walk(statement))
                has_choice = any(isinstance(node, ast.IfExp) for node in nodes)
                is_certain = isinstance(statement, _PLAIN) and not has_choice
                for node in nodes:
                    if isinstance(node, ast.Call):
                        name = ast.unparse(node.func).rpartition(".")[2]
                        yield Call(node.lineno, name, [*map(self._cell, node.args)], is_certain)

    def _cell(self, node: ast.expr) -> Cell:
        tokens = tokenise(ast.unparse(node).replace("//", "/").replace("self.", ""), node.lineno)
        return Cell(evaluate(tokens, self._constants), frozenset(own.text for own in tokens if own.is_name))
