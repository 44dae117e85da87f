"""Tells a driver's error handling from its choices. A table is read as if nothing fails."""

import re
from collections.abc import Collection, Sequence

from pixelwire.control.tables.code import names_a_write
from pixelwire.control.tables.expression import evaluate, tokenise

# The patterns match tokens that are joined by spaces.
_VARIABLE = r"ret(?!r[yi])\w*|err\w*|rc|res|result|status"
_SUCCESS = r"[A-Z_]*(?:OK|SUCCESS|NO_ERROR|ERR(?:OR)?_NONE)"
_FAILURE = rf"- (?:E[A-Z0-9]+|[1-9]\d*)|(?!(?:{_SUCCESS})\b)[A-Z0-9_]*(?:ERR|FAIL)[A-Z0-9_]*"
_REPORT = re.compile(
    rf"(?:return|(?:{_VARIABLE}) =) (?:\( )?(?:{_FAILURE}|dev_err_probe)(?!\w)|goto \w*(?i:err|fail)"
)
_SPELLINGS = {"not": "!", "and": "&&", "or": "||"}


def reports_failure(statement: Sequence[str]) -> bool:
    return bool(_REPORT.match(" ".join(statement)))


def is_error_branch(test: Sequence[str], body: Sequence[str], parameters: Collection[str]) -> bool:
    """Whether the body of an `if` runs only after something failed."""
    passed, positive, *failed = (_outcome(test, status, parameters) for status in (0, 1, -1, -2))
    ending = " ".join(body).lower().rstrip(" ;}")
    if ending.endswith("return false"):  # here success may be true as well as zero
        return passed is not None
    # What answers any other status with success takes that status for a value.
    is_value = positive and ending.endswith(("return 0", "return 1", "return true"))
    return passed == 0 and any(failed) and not is_value


def is_success_test(test: Sequence[str], parameters: Collection[str]) -> bool:
    """As in `if (!ret)`. A call is none, since it may return true for success."""
    return not any(map(names_a_write, test)) and bool(_outcome(test, 0, parameters))


def goes_on(operand: Sequence[str], operator: str, parameters: Collection[str]) -> bool:
    """Whether what follows && or || is sure to run."""
    passed = _outcome(operand, 0, parameters)
    if _SPELLINGS.get(operator, operator) == "||":
        return passed == 0
    # Writes are chained with && only where they return true for success.
    return bool(passed) or _without_arguments(operand) == "write()"


def _outcome(test: Sequence[str], status: int, parameters: Collection[str]) -> int | None:
    """The value of a test if every call gave this status. None if it asks about anything else."""
    text = re.sub(rf"call\(\)(?= (?:< 0|[!=]= {_SUCCESS})\b)|write\(\)", "ret", _without_arguments(test))
    text = re.sub(rf"\b{_SUCCESS}\b", "0", re.sub(rf"(?<!\w)(?:{_FAILURE})\b", "-1", text))
    tokens = tokenise(text, 0)
    names = {own.text for own in tokens if re.fullmatch(_VARIABLE, own.text)} - {*parameters}
    return evaluate(tokens, dict.fromkeys(names, status)) if names and " & " not in text else None


def _without_arguments(test: Sequence[str]) -> str:
    """Each call becomes `write()` or `call()`, and an assignment becomes its variable."""
    stack: list[list[str]] = [[]]
    for word in test:
        if word == "(":
            stack.append([])
        elif word == ")" and len(stack) > 1:
            inner, outer = stack.pop(), stack[-1]
            name = outer.pop() if outer and outer[-1].isidentifier() else ""
            if name in ("", "likely", "unlikely"):
                outer += ["(", *(inner[:1] if inner[1:2] == ["="] else inner), ")"]
            else:
                outer.append("write()" if names_a_write(name) or name == "IS_ERR" else "call()")
        else:
            stack[-1].append(_SPELLINGS.get(word, word))
    # A member called status or res is more often a setting than a result.
    return re.sub(r"(?:\w+ (?:\.|->) )+(?=err|write\(|call\()", "", " ".join(stack[0]))
