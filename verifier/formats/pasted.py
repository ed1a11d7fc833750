"""One matrix as source text: a MATLAB literal, rows without brackets, a Python or Mathematica list, or LaTeX."""

import re
from dataclasses import replace

from verifier import limits
from verifier.design.log import Fault
from verifier.design.rows import Rows, check_shape, rectangle
from verifier.errors import Finding
from verifier.formats.contents import Matrix, fault, note, warning
from verifier.formats.latex import is_latex, read_latex
from verifier.formats.literal import is_literal, read_literal, times
from verifier.signals.numbers import shown
from verifier.signals.parse import NUMBER, numeral, typed

_MODULE = r"(?:(?:np|numpy|jnp|sp|sympy|torch)\.)?"
_CALL = re.compile(
    rf"(?:(?P<factor>-?\s*(?:{NUMBER}|\w+))\s*\*\s*|(?P<minus>-)\s*)?{_MODULE}(?:(?:as)?array"
    rf"|[mM]atrix|mat|tensor)\s*\("
    r"(?P<body>.*[\]'\"])(?P<options>(?:\s*,\s*(?:dtype\s*=\s*)?[\w.'\"<>]+)?)\s*,?\s*\)(?P<transposed>\.T)?",
    re.S,
)
_REAL_TYPE = re.compile(r"float|double|f8|f4|complex|object")
_ROW = re.compile(r"\[([^\[\];]*)\]")
_ROWS = re.compile(r"\[\s*+(?:\[[^\[\];]*+\]\s*+,?\s*+)++\]")
_ELIDED = re.compile(r"[⋮⋱]|\s…\s|[0-9.,\]]\s+\.\.\.,?[ \t]+[-+0-9]|\],?\s*\n\s*\.\.\.,?\s*\n\s*\[|\\[cvdl]?dots")
_UNBRACKETED = re.compile(rf";\s*[^\s;]|(?<![\w.]){NUMBER}(?:\s+|,\s+[-+]?)\.?[0-9]|\n[^,\n]*+,")
_SHORTEST_WRAPPED = 50  # NumPy breaks a row only where its next entry would pass column 75
_NUMPY_DECIMALS = 8


def is_pasted(text: str) -> bool:
    """Whether the text is a matrix, and not one expression."""
    if is_literal(text) or is_latex(text) or is_bracketed(text):
        return True
    return _UNBRACKETED.search(re.sub(r"\(.*\)", "x", text[: limits.EXPRESSION_LENGTH], flags=re.S)) is not None


def is_bracketed(text: str) -> bool:
    """Whether it starts as a matrix in brackets does, perhaps after a factor."""
    start = rf"\s*-?\s*(?:(?:[\w.+-]+|\([^\[\]\n]*\))\s*\*\s*)?(?:\[|\{{\{{|{_MODULE}(?:\w*array|[mM]at(?:rix)?|tensor"
    return re.match(start + r"|eye|identity|zeros|ones|diag)\s*\()", typed(text[:300])) is not None


def refuse_elided(text: str) -> None:
    if _ELIDED.search(text):
        raise fault("the matrix was printed with entries left out.", "Save it to a file, or print all of it.")


def read_pasted(text: str) -> Matrix:
    if is_latex(text):
        refuse_elided(text)
        return Matrix(read_latex(text))
    text = typed(text).strip()
    if "array(" in text:
        refuse_elided(text)
    if call := _CALL.fullmatch(_python(text).removesuffix(";")):
        return _called(call)
    if text.startswith("{{"):
        text = text.replace("{", "[").replace("}", "]").replace("*^", "e")
    if re.match(r"\[\s*\[", text):
        refuse_elided(text)
        if listed := _listed(_python(text).removesuffix(";"), is_python=False):
            return listed
    if re.search(r"\b(?:np|numpy)\.", text):
        text = re.sub(r"(zeros|ones)\s*\(\s*\(([^()]*)\)\s*\)|(zeros|ones)\s*\((\s*[0-9]+\s*)\)", _sized, _python(text))
    if is_literal(text):
        return Matrix(read_literal(text))
    if grouped := re.search(r"[0-9][ ,]0[0-9]", text):
        raise Fault("ambiguous", f"{shown(grouped[0])} may be part of one number, or two.", "Write 1000, or 0.05.")
    doubt = "" if " " in text or "," not in text else "its commas are read as between entries, not as decimal commas."
    return Matrix(read_literal(f"[{text}\n]"), doubt=doubt)


def _sized(match: re.Match[str]) -> str:
    """NumPy's zeros((2, 3)) and zeros(2), in MATLAB's words."""
    return f"{match[1]}({match[2]})" if match[1] else f"{match[3]}(1, {match[4]})"


def _python(text: str) -> str:
    """Without comments, and without the modules' names before functions and constants."""
    text = re.sub(r"#[^\n]*", "", text).replace("np.identity", "eye")
    return re.sub(r"\b(?:np|numpy|math)\.(?=pi\b|(?:sqrt|sin|cos|exp|log|eye|zeros|ones|diag)\()", "", text).strip()


def _called(call: re.Match[str]) -> Matrix:
    """array([[0, 1], [2, 3]]) and its like."""
    body = call["body"].strip()
    if body[0] in "'\"" and body[-1] == body[0]:
        matrix: Matrix | None = Matrix(read_literal(f"[{body[1:-1]}]"))
    else:
        matrix = _listed(body if re.match(r"\[\s*\[", body) else f"[{body}]", is_python=True)
    if matrix is None:
        raise Fault("matrix-literal", f"{shown(body)} is not a list of rows.", "Write it as in [[0, 1], [2, 1.5]].")
    rows = matrix.rows
    whole = all(type(entry) is int for row in rows for entry in row)
    if call["options"] and not _REAL_TYPE.search(call["options"]) and not (whole and "int" in call["options"]):
        raise Fault("matrix-literal", f"{shown(call['options'].strip(', '))} may change the entries.", "Leave it out.")
    if factor := "-1" if call["minus"] else (call["factor"] or "").replace(" ", ""):
        rows = [[times(factor, entry) for entry in row] for row in rows]
    return replace(matrix, rows=[list(column) for column in zip(*rows, strict=True)] if call["transposed"] else rows)


def _listed(text: str, is_python: bool) -> Matrix | None:
    """A list of rows, each of which may run over several lines. None for what MATLAB's rules are to decide."""
    if not _ROWS.fullmatch(text) or (not is_python and ("%" in text or "..." in text)):
        return None
    check_shape(text.count("[") - 1)
    found = _ROW.findall(text[1:-1])
    breaks = [line for row in found for line in row.strip().split("\n")[:-1]]
    if not is_python and not all(line.rstrip().endswith(",") or len(line) >= _SHORTEST_WRAPPED for line in breaks):
        return None
    if not is_python and any(map(is_literal, found)):
        return None
    rows = rectangle([_entries(row) for row in found])
    findings = _rounding(rows)
    if "," in found[0] and re.search(r"\][ \t]+\[", text):
        message = (
            "each inner list is read as a row. MATLAB would join them into one row, and Julia take them as columns."
        )
        findings += (warning("ambiguous", message, "Put a comma or a semicolon between the rows."),)
    return Matrix(rows, findings)


def _entries(row: str) -> list[object]:
    words = row.replace(",", " ").split()
    numbers = [numeral(word) for word in words[: limits.STATES + 1]]
    if None not in numbers and "," not in row:
        return list(numbers)
    rows = read_literal("[" + row.replace("\n", " ").strip().removesuffix(",") + "]")
    return [entry for line in rows for entry in line]


def _rounding(rows: Rows) -> tuple[Finding, ...]:
    """NumPy prints at most 8 decimals."""
    mantissas = (f"{entry:.15g}" for row in rows for entry in row if type(entry) is float)
    if max((len(text.partition("e")[0].partition(".")[2]) for text in mantissas), default=0) != _NUMPY_DECIMALS:
        return ()
    message = f"its entries have {_NUMPY_DECIMALS} decimals, so they may have been rounded as NumPy prints them."
    return (note("few-digits", message, "Save the array with numpy.save."),)
