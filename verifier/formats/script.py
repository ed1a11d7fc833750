"""A MATLAB or Octave script of parameters and matrices. It is parsed, and never run.

What a statement beyond plain arithmetic sets is unknown from there on, and so is all that is computed from it.
"""

import re
from dataclasses import replace
from itertools import pairwise
from typing import Any

from verifier import limits
from verifier.design.log import Fault
from verifier.design.rows import check_shape
from verifier.formats.contents import (
    UNSTATED_PERIOD,
    Contents,
    Line,
    Matrix,
    fault,
    note,
    passed_over,
    quoted,
    warning,
)
from verifier.formats.script_tokens import Token, statements
from verifier.formats.script_values import Expression, Inherited, Workspace, shape
from verifier.formats.terms import ZERO, Grid, Term
from verifier.signals.parse import RESERVED, ExpressionError

_OPENS = ("if", "for", "parfor", "while", "switch", "try", "do", "unwind_protect")
_CLOSES = re.compile(r"end(?:if|for|parfor|while|switch|function|_try_catch|_unwind_protect)?|until")
_BRANCHES = ("else", "otherwise", "try", "do", "catch", "unwind_protect", "unwind_protect_cleanup")
_HARMLESS = re.compile(r"clc|clear(?:vars)?|close|format|pkg|disp|display|fprintf|printf|figure|hold|grid|warning|save")
_MAY_SET_ANYTHING = re.compile(r"load|run|source|eval(?:in|c)?|assignin|global|uiopen|syms")
_HARMLESS_OPTION = re.compile(r"name|(?:state|put)unit|notes|group|^(?:ts|tsam|[a-e])$", re.I)
_UPDATES = ("+=", "-=", "*=", "/=", "^=")
_BY_MATLAB = "Write it with plain arithmetic, or run the script and save('plant.mat', 'A', 'B')."


def read_script(text: str, *, keep_names: bool) -> Contents:
    """With `keep_names`, each number that is assigned becomes a parameter, and the entries are written in these."""
    script, comments = _Script(text, keep_names), list[Line]()
    for index, tokens in enumerate(statements(text, comments)):
        word = tokens[0].text
        if word == "function" and index == 0:
            continue
        if word == "function" or (word == "return" and not script.depth):
            break
        script.statement(tokens)
    contents = script.finished()
    contents.findings += passed_over(line for line in comments if re.search("discret", line[1], re.I))
    return contents


class _Script:
    def __init__(self, text: str, keep_names: bool) -> None:
        self._lines, self._keep_names = text.split("\n"), keep_names
        self._taken = set(re.findall(r"\w+", text))
        self._workspace, self._contents = Workspace(), Contents(is_script=True)
        self._models: dict[str, dict[str, Any]] = {}  # what a call of ss or dss says of each of its matrices
        self._beyond: dict[int, str] = {}
        self._risky: dict[int, str] = {}
        self._may_have_returned = False
        self.depth = 0

    def statement(self, tokens: list[Token]) -> None:
        first = tokens[0]
        self._may_have_returned |= first.text == "return"
        self.depth += first.text in _OPENS
        if _CLOSES.fullmatch(first.text):
            self.depth = max(self.depth - 1, 0)
            return
        equals = [i for i, token in enumerate(tokens) if token.kind == "sign" and token.text in ("=", *_UPDATES)]
        stepped = _stepped(tokens)
        if (
            first.text in _OPENS
            or (self.depth and first.text in (*_BRANCHES, "elseif", "case"))
            or (equals and (self.depth or self._may_have_returned))
        ):
            self._unknown(tokens, _targets(tokens, equals), fault("it stands in a condition or a loop."))
        elif stepped:
            self._unknown(tokens, _targets(tokens, equals) + stepped, fault("Octave's ++ and -- are not read."))
        elif equals and _is_outer(tokens, equals[0]):
            self._assignment(tokens, equals)
        else:
            self._command(tokens)

    def _command(self, tokens: list[Token]) -> None:
        word, line = tokens[0].text, tokens[0].line
        if _HARMLESS.fullmatch(word) or word.partition(".")[0] in self._workspace.variables or word == "return":
            return
        is_script = [token.text for token in tokens[1:]] in ([], ["(", ")"]) and word not in self._models
        (self._risky if is_script or _MAY_SET_ANYTHING.fullmatch(word) else self._beyond)[line] = self._source(line)

    def _assignment(self, tokens: list[Token], equals: list[int]) -> None:
        left, right, name = tokens[: equals[0]], tokens[equals[0] + 1 :], tokens[0].text
        try:
            if not left or left[0].kind != "name" or tokens[equals[0]].text != "=":
                raise fault("only assignments of the form name = value are read.")
            owner, _, key = name.rpartition(".")
            if owner in self._models:
                self._option(key, tokens[0].line)
            if owner in self._models and key.lower() in ("ts", "tsam", "a", "b", "e"):
                self._unknown(tokens, self._members(owner), fault("it changes the model."))
            elif len(left) > 1:
                self._set(name, self._updated(name, left[1:], self._value(right)))
            elif (words := _words(right)) is not None:
                self._forget(name)
                self._workspace.variables[name] = fault(f"{name[:80]!r} is text, not a numeric matrix.")
                self._contents.words[name] = words
            elif len(right) > 2 and right[0].text in ("ss", "dss") and _is_one_call(right):
                self._model(name, right[0].text, _arguments(right[2:-1]))
            else:
                self._set(name, self._value(right))
        except (Fault, ExpressionError) as cause:
            self._unknown(tokens, _targets(tokens, equals), cause if isinstance(cause, Fault) else fault(str(cause)))

    def _value(self, tokens: list[Token]) -> Grid:
        return Expression(tokens, self._workspace).whole()

    def _members(self, model: str) -> list[str]:
        return [name for name, said in self._models.items() if said.get("model") == model]

    def _forget(self, name: str) -> None:
        for table in (self._workspace.variables, self._contents.words, self._models):
            self._workspace.spend(len(table) // 100)
            for key in [key for key in table if key == name or key.startswith(f"{name}.")]:
                del table[key]

    def _set(self, name: str, value: Grid) -> None:
        if shape(value) == (1, 1):
            value = [[self._parameter(name, value[0][0])]]
        self._forget(name)
        self._workspace.variables[name] = value

    def _parameter(self, name: str, term: Term) -> Term:
        """A name that is set again, or that the grammar keeps for itself, gets a number."""
        parameters, wanted = self._contents.parameters, name.replace(".", "_")
        if len(parameters) >= limits.PARAMETERS:
            return term
        clashes = wanted in parameters or wanted in RESERVED or wanted in self._workspace.free
        clashes |= "." in name and wanted in self._taken
        if clashes:
            wanted = next(x for i in range(2, len(self._taken) + 3) if (x := f"{wanted}_{i}") not in self._taken)
        self._taken.add(wanted)
        parameters[wanted] = term.plain()
        return Term(term.value, wanted) if self._keep_names else term

    def _updated(self, name: str, index: list[Token], value: Grid) -> Grid:
        """After name(i, j) = value, which may enlarge the matrix."""
        old = self._workspace.lookup(name)
        if not old or not value:
            raise fault("entries are set only in a matrix that the script has made, and none is deleted.")
        down, across = Expression(index, self._workspace).target(old)
        check_shape(len(down), len(across))
        entries = [entry for row in value for entry in row]
        fits = shape(value) == (len(down), len(across)) or (1 in shape(value) and 1 in (len(down), len(across)))
        if len(entries) > 1 and not (fits and len(entries) == len(down) * len(across)):
            raise Fault("shape", "the two sides differ in size.")
        height, width = max(len(old), max(down) + 1), max(len(old[0]), max(across) + 1)
        self._workspace.spend(height * width // 100 + len(down) * len(across))
        new = [row + [ZERO] * (width - len(row)) for row in old] + [[ZERO] * width for _ in range(height - len(old))]
        for count, (i, j) in enumerate((i, j) for i in down for j in across):
            new[i][j] = entries[count % len(entries)]
        return new

    def _model(self, name: str, maker: str, arguments: list[list[Token]]) -> None:
        """sys = ss(A, B, C, D, Ts), or dss with E after D. Options such as 'StateName' may follow."""
        count = next((i for i, tokens in enumerate(arguments) if _words(tokens[:1])), len(arguments))
        fields = "ABCDE" if maker == "dss" else "ABCD"
        keys = ["".join(_words(tokens) or "?").lower() for tokens in arguments[count::2]]
        options = dict(zip(keys, arguments[count + 1 :: 2], strict=False))
        if count not in (len(fields), len(fields) + 1):
            raise fault(f"this form of {maker} is not read.")
        for key in keys:
            self._option(key, arguments[count][0].line)
        step = arguments[len(fields)] if count > len(fields) else options.get("ts")
        period = [[ZERO]] if step is None else self._attempt(step)
        values = [self._attempt(tokens) for tokens in arguments[: len(fields)]]
        words = {key: _words(x) or self._contents.words.get(x[0].text, ()) for key, x in options.items() if x}
        said = {"model": name, "period": _period(period), "mass": f"{name}.E" if maker == "dss" else ""}
        self._forget(name)
        self._workspace.variables |= {f"{name}.{key}": value for key, value in zip(fields, values, strict=True)}
        self._contents.words |= {f"{name}.{key}": value for key, value in words.items()}
        given = [tokens[0].text for tokens in arguments[:2] if len(tokens) == 1]
        self._models |= dict.fromkeys([name, f"{name}.A", f"{name}.B", *given], said)

    def _option(self, key: str, line: int) -> None:
        if not _HARMLESS_OPTION.search(key):
            message = f"line {line} gives the model the property {key[:40]!r}, which is not applied."
            self._contents.findings.append(warning("script", message, "A delay is stated as sampling.delay."))

    def _attempt(self, tokens: list[Token]) -> Grid | Fault:
        try:
            return self._value(tokens)
        except Fault as cause:
            return cause

    def _source(self, line: int) -> str:
        return self._lines[line - 1].strip()[:200]

    def _unknown(self, tokens: list[Token], names: list[str], cause: Fault) -> None:
        line = tokens[0].line
        self._beyond[line] = self._source(line)
        if not isinstance(cause, Inherited):
            message = f"line {line}, {self._source(line)[:60]!r}, is not read: {cause.message}"
            cause = Fault(cause.code, message, cause.remedy or _BY_MATLAB)
        for name in names:
            for key in self._workspace.variables:
                if key.startswith(f"{name}."):
                    self._workspace.variables[key] = cause
            self._workspace.variables[name] = cause

    def finished(self) -> Contents:
        contents = self._contents
        for name, value in self._workspace.variables.items():
            contents.matrices[name] = value if isinstance(value, Fault) else self._matrix(name, value)
        if self._risky:
            message = f"the script is not run, so what this sets is missed: {quoted(sorted(self._risky.items()))}."
            contents.findings.append(warning("script", message, _BY_MATLAB))
            contents.missing = fault(message, _BY_MATLAB)
        if self._beyond:
            lines = quoted(sorted(self._beyond.items()))
            contents.findings.append(note("script", f"what is beyond plain assignments is passed over: {lines}."))
        return contents

    def _matrix(self, name: str, value: Grid) -> Matrix | Fault:
        try:
            check_shape(*shape(value))
            self._workspace.spend(len(value) * len(value[0]))
            matrix = Matrix([[entry.plain() for entry in row] for row in value])
        except Fault as cause:
            return cause
        except ExpressionError as cause:
            return fault(f"in {name[:80]}, {cause}")
        said = self._models.get(name)
        return replace(matrix, period=said["period"], mass=said["mass"]) if said else matrix


def _period(value: Grid | Fault) -> Any:
    if isinstance(value, Fault) or shape(value) != (1, 1):
        return UNSTATED_PERIOD
    term = value[0][0]
    return term.plain() if term.value is None else Term(term.value).plain()


def _stepped(tokens: list[Token]) -> list[str]:
    """The names in a statement with ++ or --, any of which Octave may change by it."""
    doubled = any(a.text == b.text and a.text in ("+", "-") and not b.spaced for a, b in pairwise(tokens))
    return [token.text for token in tokens if token.kind == "name"] if doubled else []


def _depths(tokens: list[Token]) -> list[int]:
    """How many brackets are open before each token."""
    depths, depth = [], 0
    for token in tokens:
        depths.append(depth)
        if token.kind == "sign":
            depth += (token.text in ("(", "[", "{")) - (token.text in (")", "]", "}"))
    return depths


def _is_outer(tokens: list[Token], index: int) -> bool:
    return _depths(tokens)[index] == 0


def _is_one_call(tokens: list[Token]) -> bool:
    return tokens[1].text == "(" and 0 not in _depths(tokens)[2:]


def _arguments(tokens: list[Token]) -> list[list[Token]]:
    found: list[list[Token]] = [[]]
    for token, depth in zip(tokens, _depths(tokens), strict=True):
        if token.text == "," and not depth:
            found.append([])
        else:
            found[-1].append(token)
    return found


def _targets(tokens: list[Token], equals: list[int]) -> list[str]:
    """Every name that the statement may set: those before its last =, but for the ones in an index."""
    names, depth = [], 0
    for token in tokens[: equals[-1] if equals else 0]:
        depth += (token.text == "(") - (token.text == ")")
        if token.kind == "name" and (not depth or tokens[0].text in _OPENS):
            names.append(token.text)
    return [name for name in names if name not in (*_OPENS, *_BRANCHES)]


def _words(tokens: list[Token]) -> tuple[str, ...] | None:
    """The texts of 'a', of {'a', 'b'} or of ["a", "b"]; None for anything else."""
    inner = tokens[1:-1] if tokens and tokens[0].text in ("{", "[") else tokens
    texts = [token for token in inner if token.text not in (",", ";")]
    if not texts or any(token.kind != "text" for token in texts):
        return None
    return tuple(token.text[1:-1].replace(token.text[0] * 2, token.text[0]) for token in texts)
