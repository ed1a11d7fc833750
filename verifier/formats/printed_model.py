"""A state-space model as Python's `repr` shows it: StateSpace(array(...), array(...), ..., dt=0.1)."""

import re
from dataclasses import replace

from verifier.formats.contents import UNSTATED_PERIOD, Contents, Matrix, attempt, fault, passed_over
from verifier.formats.pasted import read_pasted
from verifier.signals.parse import numeral

_START = re.compile(r"^(?:Out ?\[[0-9]*\]:)?[ \t]*StateSpace(Continuous|Discrete)?\(\s*(?=array\()", re.M)
_ARRAY = re.compile(r"(array\((?:[^()]|\([^()]*\))*+\))\s*,?\s*")
_PERIOD = re.compile(r"(?:\A|\bdt\s*[=:]\s*)([-+.0-9][^\s,)]*|True|None)")
_NAMES = re.compile(r"\b(states|inputs)=\[((?:'[^']*'|[\s,])*+)\]")


def is_printed_model(text: str) -> bool:
    return _START.search(text[:10_000]) is not None


def read_printed_model(text: str) -> Contents:
    start = _START.search(text)
    assert start is not None
    arrays, at = [], start.end()
    while array := _ARRAY.match(text, at):
        arrays.append(array[1])
        at = array.end()
    rest, closed, after = text[at:].partition(")")
    if len(arrays) != 4 or not closed or "array(" in after:
        raise fault("the printed model is not one whole StateSpace(A, B, C, D).", "Copy all of it, and nothing else.")
    stated = _PERIOD.search(rest)
    period = 0 if stated is None or stated[1] == "None" else numeral(stated[1])
    if period is None or (start[1] == "Discrete" and not period):
        period = UNSTATED_PERIOD
    contents = Contents(words={key: tuple(re.findall("'([^']*)'", names)) for key, names in _NAMES.findall(rest)})
    for name, source in zip("ABCD", arrays, strict=True):
        matrix = attempt(read_pasted, source)
        contents.add(name, replace(matrix, period=period) if isinstance(matrix, Matrix) and name in "AB" else matrix)
    contents.findings += passed_over(enumerate(text[: start.start()].split("\n"), start=1))
    contents.findings += passed_over(enumerate(after.split("\n"), start=text.count("\n") - after.count("\n") + 1))
    return contents
