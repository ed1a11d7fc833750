"""Matrices in LaTeX: bmatrix, pmatrix, array and their like."""

import re
from collections.abc import Iterator

from verifier import limits
from verifier.design.log import Fault
from verifier.design.rows import Rows, rectangle
from verifier.formats.literal import times
from verifier.signals.numbers import shown
from verifier.signals.parse import NUMBER, numeral, typed

_BEGIN = r"\\begin\s*\{(?:[bpB]?(?:small)?matrix\*?|array)\}"
_MATRIX = re.compile(
    rf"{_BEGIN}(?:\[[lcr]\])?(?:\s*\{{[lcr|: ]+\}})?(?P<body>(?:(?!\\end|\\begin).)*+)\\end\s*\{{[\w*]+\}}", re.S
)
_DRESSING = re.compile(
    r"\\(?:begin|end)\s*\{(?:equation|align|aligned|gather|displaymath)\*?\}|\\label\{[^{}]*\}"
    r"|\\(?:left|right)\s*[\[\]]|\\left\s*\((?=\s*\\begin)|(?<=\})\s*\\right\s*\)(?=[\s$,.]*(?:\\\]|$))"
    r"|\\(?:q?quad|displaystyle|hline|nonumber)\b|(?<!\\)\\[\[\],;:! ]|[$~]"
)
_NAME = re.compile(r"(?:\\[a-z]+\s*\{\s*)?([A-Za-z]\w{0,40})\}?(?:_\{(\w{1,40})\})?\s*&?\s*=(?!.*=)", re.S)
_TRANSPOSED = re.compile(
    r"\s*\^\s*(?:T|\\top|\\intercal|\{\s*(?:T|\\top|\\intercal|\\(?:mathrm|mathsf|rm)\s*\{?T\}?)\s*\})"
)
_GROUP = r"\{([^{}]*)\}"
_REWRITES = (
    (r"\\(?:times|cdot)(?![a-z])", "*"),
    (r"\\(?:left|right)(?=[()])|\\phantom\{[^{}]*\}", ""),
    (r"(?<=[0-9])\{,\}(?=[0-9]{1,2}(?![0-9]))", "."),
    (rf"\\(?:mathrm|text|mathit|num)\s*{_GROUP}", r"\1"),
    (r"_\{(\w+)\}", r"_\1"),
    (rf"\^\s*{_GROUP}", r"^(\1)"),
    (rf"\\sqrt\s*{_GROUP}", r" sqrt(\1)"),
    (rf"\\[dt]?frac\s*{_GROUP}\s*{_GROUP}", r" ((\1)/(\2))"),
)
_PUNCTUATION = " \t\n,.;&\\"


def is_latex(text: str) -> bool:
    return re.search(_BEGIN, text) is not None


def read_latex(text: str) -> Rows:
    found = list(latex_matrices(text))
    if len(found) != 1:
        raise _fault(f"there are {len(found)} whole LaTeX matrices, where one is expected.")
    if isinstance(found[0][1], Fault):
        raise found[0][1]
    return found[0][1]


def latex_matrices(text: str) -> Iterator[tuple[str, Rows | Fault]]:
    """Each matrix with its name. Anything else beside one could be a factor or a term, and so is refused."""
    text = _DRESSING.sub(" ", re.sub(r"(?<!\\)%[^\n]*", "", typed(text)))
    matches = list(_MATRIX.finditer(text))
    start = 0
    for index, match in enumerate(matches):
        before, end = text[start : match.start()][-1000:], match.end()
        transposed = _TRANSPOSED.match(text, end)
        start = transposed.end() if transposed else end
        after = text[start : matches[index + 1].start() if index + 1 < len(matches) else None]
        name = _NAME.search(before)
        label = "_".join(filter(None, name.groups())) if name else ""
        try:
            following = _NAME.search(after[:1000]) if index + 1 < len(matches) else None
            if rest := after[: following.start() if following else None].strip(_PUNCTUATION):
                raise _fault(f"{shown(rest)} follows the matrix, and is not read.")
            if name and (lead := before[: name.start()].strip(_PUNCTUATION)):
                raise _fault(f"{shown(lead)} stands before {label}, and is not read.")
            if index + 1 < len(matches) and not following:
                raise _fault("two matrices stand side by side.")
            rows = _rows(match["body"], before[name.end() if name else 0 :].strip())
            yield label, [list(column) for column in zip(*rows, strict=True)] if transposed else rows
        except Fault as fault:
            yield label, fault


def _fault(message: str) -> Fault:
    return Fault("matrix-literal", message, r"Write it as in A = \begin{bmatrix} 0 & 1 \\ 2 & 1.5 \end{bmatrix}.")


def _rows(body: str, factor: str) -> Rows:
    lines = [line for line in re.split(r"\\\\(?:\[[^\]]*\])?|\\cr\b", body) if line.strip()]
    if len(lines) == 1 and "\n" in body.strip():
        raise _fault("its rows are not ended by \\\\. In TOML, put LaTeX in single quotes, which keep backslashes.")
    rows = rectangle([[_entry(cell) for cell in line.split("&", limits.STATES)] for line in lines])
    if not factor:
        return rows
    scale = "-1" if factor == "-" else str(_entry(factor)).removesuffix("*").strip()
    if re.search(r"(?<=[\w)])\s*(?<![0-9][eE])[-+]", re.sub(r"\(.*\)", "x", scale)):
        raise _fault(f"{shown(factor)} is not one factor.")
    return [[times(scale if numeral(scale) is not None else f"({scale})", entry) for entry in row] for row in rows]


def _entry(cell: str) -> object:
    text = cell.strip()
    if not text:
        raise _fault("an entry is empty.")
    if len(text) > limits.EXPRESSION_LENGTH:
        raise Fault("limit", f"an entry has more than the limit of {limits.EXPRESSION_LENGTH} characters.")
    if re.search(r"(?<![\w.])[0-9]+\s*\\[dt]?frac\s*\{[0-9]+\}|\^\s*[0-9][0-9.]", text):
        raise Fault("ambiguous", f"{shown(cell.strip())} has two readings.", "Write it as one decimal.")
    for _ in range(limits.NESTING):
        before = text
        for pattern, plain in _REWRITES:
            text = re.sub(pattern, plain, text)
        if text == before:
            break
    text = text.replace("\\", " ").strip()
    if power := re.fullmatch(rf"(?:([-+]?\s*{NUMBER})\s*\*\s*|(-?))10\^\(?([-+]?[0-9]+)\)?", text):
        text = f"{power[1] or power[2] + '1'}e{power[3]}"
    number = numeral(re.sub(r"^([-+])\s+", r"\1", text))
    if number is not None:
        return number
    return re.sub(r"(?<=[\w)])\s+(?=[^\W0-9]|\()", "*", text) if "/" not in cell else text
