"""The commands of a shell script, and whether each is sure to run."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal, NamedTuple

RUNNERS = ("sh", "bash", "ssh", "adb", "su", "eval")
SUBSTITUTION = r"\$\((?:[^()]|\((?:[^()]|\([^()]*\))*\))*\)|`[^`]*`"
_TOKEN = re.compile(
    r"(?P<comment>#[^\n]*|\\\n)"
    r"|(?:function[ \t]+|(?=\w+[ \t]*\(\)))(?P<function>\w+)(?:[ \t]*\(\))?"
    rf"""|\(\([^\n]*?\)\)|(?:\\.|"(?:\\.|[^"\\])*"|'[^']*'|{SUBSTITUTION}|[<>]&|&>|[^\s;&|()])+"""
    r"|(?P<operator>&&|\|\||[;&|()\n])",
    re.DOTALL,
)
_HERE_DOCUMENT = re.compile(r"""(?<!<)<<-?[ \t]*['"\\]?(\w+)['"]?([^\n]*)(\n(?:[^\n]*\n)*?)\t*\1$""", re.M)
_PIPE_TO_RUNNER = re.compile(rf"\|\s*(?:sudo\s+)?(?:\S*/)?(?:{'|'.join(RUNNERS)})\b")
_CLOSERS = {"{": "}", "(": ")", "if": "fi", "case": "esac", "for": "done", "while": "done", "until": "done"}
_KEYWORDS = ("{", "if", "then", "elif", "else", "while", "until", "do")
_TESTS = ("[", "[[", "test", "!", "false", "grep", "cmp")
_Guard = Literal["test", "failure"] | None


class Command(NamedTuple):
    line: int
    words: list[str]
    """With their quotes."""
    function: str | None
    is_certain: bool
    feeds_a_shell: bool


@dataclass
class _Block:
    closer: str | None
    function: str | None
    is_certain: bool
    handles_failure: bool = False
    guard: _Guard = None
    """What the rest of the current chain of && and || depends on."""


def commands(text: str, first_line: int) -> Iterator[Command]:
    """Any command but a test is taken to succeed. A function's heading comes as `function NAME`."""
    blocks, tests = [_Block(None, None, True)], set(_TESTS)
    may_have_ended: set[str | None] = set()
    heading: str | None = None
    asked: _Guard = None
    previous = ""
    for line, words, rest in _split(text, first_line):
        block, first = blocks[-1], words[0]
        is_certain = block.is_certain and not block.guard and block.function not in may_have_ended
        handles_failure = block.guard == "failure" or any(own.handles_failure for own in blocks)
        if first in ("&&", "||"):
            block.guard = asked or block.guard or ("failure" if first == "||" else None)
        elif first in (";", "&", "\n"):
            if previous in ("&&", "||", "|"):
                continue
            block.guard = None
        elif first in ("then", "else"):
            block.handles_failure = first == "then" and asked == "failure"
        elif first in _CLOSERS:
            is_sure = is_certain and first in ("{", "(")
            blocks.append(_Block(_CLOSERS[first], heading or block.function, is_sure, handles_failure))
            heading = None
        elif first == block.closer:
            blocks.pop()
            if asked and block.function and block.function != blocks[-1].function:
                tests.add(block.function)
        elif first == "function" and words[1:]:
            heading = words[1]
            yield Command(line, words, heading, is_certain, False)
        elif first not in ("|", ")", *_KEYWORDS) and not (block.closer == "esac" and rest == ")"):
            yield Command(line, words, block.function, is_certain, rest == "shell")
            if first in ("exit", "return") and words[1:] in ([], ["0"]) and not handles_failure:
                may_have_ended.add(block.function)
            # The && inside [[ ]] splits it, and a lone variable may hold true or false.
            is_test = first in tests or words[-1] == "]]" or re.fullmatch(r"\(\(.*|\$\S+", " ".join(words))
            asked = None if not is_test else "failure" if "$?" in "".join(words) else "test"
        previous = first


def _split(text: str, line: int) -> Iterator[tuple[int, list[str], str]]:
    """Commands, keywords and operators. With each, what ends it: "shell" for a pipe into one."""
    text = _HERE_DOCUMENT.sub(lambda found: ' "' + found[3].replace('"', "") + f'"{found[2]}', text) + "\n"
    words: list[str] = []
    start = line
    for token in _TOKEN.finditer(text):
        if token["operator"]:
            if words:
                yield start, words, "shell" if _PIPE_TO_RUNNER.match(text, token.start()) else token[0]
            words = []
            yield line, [token[0]], ""
        elif not words and (token["function"] or token[0] in _KEYWORDS):
            yield line, ["function", token["function"]] if token["function"] else [token[0]], ""
        elif not token["comment"]:
            start = start if words else line
            words.append(token[0].replace("\\\n", ""))
        line += token[0].count("\n")
