"""Matrix Market files. SciPy reads them, once each line is known to hold just what the banner promises.

SciPy's reader stops at the first character of an entry that it does not know, so 1,5 and 1D3 would each be 1.
"""

import io
import re

from verifier.design.rows import check_shape
from verifier.formats.contents import Line, Matrix, fault, passed_over, warning
from verifier.signals.numbers import shown
from verifier.signals.parse import NUMBER

_BANNER = re.compile(
    r"%%?matrixmarket\s+matrix\s+(coordinate|array)\s+(real|double|integer|complex|pattern)\s+"
    r"(general|symmetric|skew-symmetric|hermitian)\s*"
)
_VALUE = {"integer": r"-?[0-9]{1,18}", "complex": rf"-?{NUMBER} -?{NUMBER}"}
_INDEX = "[0-9]{1,9}"


def is_market(text: str) -> bool:
    return re.match(r"\s*%%?matrixmarket", text[:100], re.I) is not None


def read_market(text: str) -> Matrix:
    from scipy.io import mmread

    from verifier.formats.arrays import array_rows

    lines = [(number, line.strip()) for number, line in enumerate(text.split("\n"), start=1) if line.strip()]
    banner = _BANNER.fullmatch(lines[0][1].lower())
    if banner is None:
        raise fault(f"the banner {lines[0][1][:80]!r} is not that of a Matrix Market matrix.")
    layout, kind, symmetry = banner.groups()
    if kind == "pattern":
        raise fault("it is a Matrix Market pattern, which gives the entries' places but no values.")
    data = [(number, _plain(line)) for number, line in lines if line[0] != "%"]
    _check(data, layout, kind, symmetry)
    source = "\n".join([f"%%MatrixMarket matrix {layout} {kind} {symmetry}", *(line for _, line in data), ""])
    try:
        array = mmread(io.BytesIO(source.encode()))
    except (ValueError, OverflowError, RuntimeError) as error:
        cause = re.sub(r"^Line [0-9]+: ", "", str(error))[:100].rstrip(".")
        raise fault(f"the Matrix Market data do not fit their header ({cause}).") from None
    findings = passed_over(line for line in lines[1:] if line[1][0] == "%")
    if layout == "coordinate" and len(set(zip(array.row, array.col, strict=True))) < array.nnz:
        findings += (warning("ambiguous", "an entry is given twice, and the two are added."),)
    return Matrix(array_rows(array), findings)


def _plain(line: str) -> str:
    return " ".join(word.removeprefix("+") for word in line.lower().replace("d", "e").split())


def _check(data: list[Line], layout: str, kind: str, symmetry: str) -> None:
    sparse = layout == "coordinate"
    if not data or not re.fullmatch(" ".join([_INDEX] * (3 if sparse else 2)), data[0][1]):
        raise fault("the Matrix Market line that gives the size is missing.")
    height, width, *stated = map(int, data[0][1].split())
    check_shape(height, width)
    if symmetry != "general" and height != width:
        raise fault(f"it is called {symmetry}, but is {height} x {width}.")
    full = {"general": height * width, "skew-symmetric": height * (height - 1) // 2}
    count = stated[0] if sparse else full.get(symmetry, height * (height + 1) // 2)
    if len(data) - 1 != count:
        raise fault(f"there are {len(data) - 1} entries, but the Matrix Market header promises {count}.")
    entry = re.compile((f"{_INDEX} {_INDEX} " if sparse else "") + _VALUE.get(kind, f"-?{NUMBER}"))
    for number, line in data[1:]:
        if not entry.fullmatch(line):
            raise fault(f"line {number}, {shown(line)}, is not one {kind} entry of a Matrix Market {layout} file.")
