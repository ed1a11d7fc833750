"""The text of a MATLAB or Octave script, cut into statements."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from verifier import limits
from verifier.design.log import Fault
from verifier.formats.contents import Line, fault
from verifier.signals.parse import typed

_TOKEN = re.compile(
    r"(?P<space>[^\S\n]+|\.\.\.[^\n]*\n?)|(?P<comment>[%#][^\n]*)"
    r"|(?P<number>(?:[0-9]+(?:\.(?![*/\\^']|\.\.)[0-9]*)?|\.[0-9]+)(?:[eEdD][-+]?[0-9]+)?(?![\w]))"
    r"|(?P<name>[^\W\d]\w*(?:\.[^\W\d]\w*)*)|(?P<text>\"(?:[^\"\n]|\"\")*+\")"
    r"|(?P<sign>\.[*/\\^']|[=~!<>]=|[-+*/^]=|\w+|.|\n)"
)
_QUOTED = re.compile(r"'(?:[^'\n]|'')*+'")
_BLOCK_COMMENT = re.compile(r"\s*[%#]([{}])\s*")
_CLOSES = {")": "(", "]": "[", "}": "{"}


class Token(NamedTuple):
    kind: str  # number, name, text or sign
    text: str
    spaced: bool  # a space stands before it
    line: int


def statements(text: str, comments: list[Line]) -> Iterator[list[Token]]:
    """Each statement's tokens. Within brackets, the end of a line is a semicolon. Comments go to `comments`."""
    current: list[Token] = []
    opened: list[Token] = []
    for token in _tokens(_without_blocks(typed(text)), comments):
        if token.kind == "sign" and token.text in ("\n", ";", ",") and not opened:
            if current:
                yield current
            current = []
            continue
        if token.kind == "sign" and token.text in "([{":
            opened.append(token)
        elif (
            token.kind == "sign" and token.text in _CLOSES and (not opened or opened.pop().text != _CLOSES[token.text])
        ):
            raise fault(f"the bracket {token.text} in line {token.line} closes none of its kind.")
        if token.text != "\n" or opened[-1].text != "(":
            current.append(token._replace(text=";") if token.text == "\n" else token)
    if opened:
        raise fault(f"the bracket {opened[0].text} in line {opened[0].line} is never closed.")
    if current:
        yield current


def _without_blocks(text: str) -> str:
    """The lines between %{ and %} are emptied."""
    if "%{" not in text and "#{" not in text:
        return text
    lines, depth = [], 0
    for line in text.split("\n"):
        mark = _BLOCK_COMMENT.fullmatch(line)
        lines.append("%" if depth or mark else line)
        if mark:
            depth = max(depth + (1 if mark[1] == "{" else -1), 0)
    return "\n".join(lines)


def _tokens(text: str, comments: list[Line]) -> Iterator[Token]:
    at, line, spaced, after_operand, count = 0, 1, False, False, 0
    while match := _TOKEN.match(text, at):
        kind, word = str(match.lastgroup), match[0]
        if word == "'" and (spaced or not after_operand) and (quoted := _QUOTED.match(text, at)):
            kind, word = "text", quoted[0]
        at += len(word)
        if kind == "comment":
            comments.append((line, word))
            if text[text.rfind("\n", 0, at) + 1 : at - len(word)].strip() == "":  # a whole line, even after ...
                at, line = at + 1, line + 1
        elif kind != "space":
            if (count := count + 1) > limits.LITERAL_PIECES:
                raise Fault("limit", f"the script has more than the limit of {limits.LITERAL_PIECES} words and signs.")
            yield Token(kind, word, spaced, line)
            after_operand = kind != "sign" or word in (")", "]", "}", "'", ".'")
        spaced = kind in ("space", "comment")
        line += word.endswith("\n")
