"""Fuzz the readers of whole plants: Octave's text, displays, scripts, LaTeX, Matrix Market and workbooks.

An input's first byte says which kind the rest is. A workbook's input is its cells, since a mutated archive never opens.
"""

import contextlib
from pathlib import Path

import atheris
import openpyxl
from harness import run

with atheris.instrument_imports(include=["verifier"]):
    from verifier.errors import VerifierError
    from verifier.formats.choice import chosen
    from verifier.formats.contents import Contents
    from verifier.formats.labels import Orders
    from verifier.formats.model import cautions, find_models
    from verifier.formats.recognise import is_matrix_text, read_inline, read_matrix_text
    from verifier.formats.source import read_source
    from verifier.formats.specification import specification_text
    from verifier.formats.text import parse_toml
    from verifier.formats.workbook import book_contents

KINDS = ("inline", "txt", "m", "xlsx")
FILES = Path(__file__).parent.parent / "tests" / "formats" / "files"


def workbook(text: str) -> Contents:
    book = openpyxl.Workbook()
    for title, part in zip(("A", "B", "Data"), text.split("\f"), strict=False):
        sheet = book.create_sheet(title)
        for line in part.split("\n"):
            sheet.append(["".join(filter(str.isprintable, cell)) or None for cell in line.split(",")])
    return book_contents(book, book)


def target(data: bytes, folder: Path) -> None:
    kind, text = KINDS[data[0] % len(KINDS)] if data else "inline", data[1:].decode(errors="ignore")
    if kind == "inline":
        contents = read_inline(text) if is_matrix_text(text) else Contents()
    else:
        contents = workbook(text) if kind == "xlsx" else read_matrix_text(text, is_script=kind == "m")
    for name in (None, "A"):
        with contextlib.suppress(VerifierError):
            found = chosen(contents, name, "A")[0]
            rows = contents.get(found).rows
            assert {len(row) for row in rows} == {len(rows[0])} != {0}
            Orders({}).check(contents.get(found), "plant.A")
            cautions(contents, found, [])
    if kind in ("txt", "m") and find_models(contents):
        (path := folder / f"input.{kind}").write_text(text, encoding="utf-8")
        source = read_source(path, "d", with_hardware=True)
        try:
            written = parse_toml(specification_text(source), path)
        except VerifierError as error:
            raise AssertionError("a specification is not TOML") from error
        assert written["plant"] == source.document["plant"]


def seeds() -> list[bytes]:
    texts = [path.read_text() for path in sorted(FILES.glob("*.txt")) + sorted(FILES.glob("*.csv"))]
    texts = [text for text in texts if len(text) < 2400]
    texts += [
        "julia> A\n2×2 Matrix{Float64}:\n 0.0 1//2\n ⋅ 2.5f-1\n>> B\nB =\n (2,1) 3\n",
        "<StateSpace>: s\nStates (2): ['a', 'b']\ndt = 0.1\n\nA = [[1. 0.1]\n [0. 1.]]\n\nB = [[0.]\n [1.]]\n",
        "StateSpace(\narray([[1.]]),\narray([[1.]]),\narray([[1.]]),\narray([[0.]]),\ndt=0.1, states=['a'])",
        "A = -2*np.array([[0, 1], [2, np.pi]], dtype=float).T\nB = {{0}, {1}}\n",
        r"A = 10^{3} \times \begin{bmatrix} 0 & \frac{1}{2} \\ 2 & 1 \end{bmatrix}^T,"
        r" B = \begin{pmatrix}0\\1\end{pmatrix}",
        "%%MatrixMarket matrix coordinate real symmetric\n% x\n2 2 2\n1 1 1.5\n2 1 2\n",
        "%%MatrixMarket matrix array complex hermitian\n2 2\n1 0\n2 0\n3 0\n",
        "0 1; 2 1.5",
        "A,,,B\n0,1,,0\n2,1,,3\nTs,0.1\n",
        "# A\n0 1\n2 3\n# B\n0\n1\n",
    ]
    scripts = [
        (FILES / "13-plant.m").read_text(),
        "m = 2; M = [m 1; 1 3]; A = [zeros(2) eye(2); -M\\diag([1 2]) inv(M)']; A(end, 1:2) = -m^2; B = ones(4, 1);",
        (
            "function p()\n%{\nx\n%}\nif a, k = 1; end\np.a = [1 ...\n .1; 0 1]; s = dss(p.a,"
            " [0; 1], 1, 0, 2*eye(2), 0.1, 'StateName', {'a' 'b'});"
        ),
        "ABCD = blkdiag(1, [2 3; 4 5]) .* sqrt(2); nx = size(ABCD, 1) - 1; Ts = 1/100; load x",
    ]
    found = {
        "inline": texts,
        "txt": texts,
        "m": scripts,
        "xlsx": ["0,1\n2,3\f0\n1\fTs,0.1", "\f\fA,a,b\na,0,1\nb,2,3\nB\n0\n1"],
    }
    return [bytes([KINDS.index(kind)]) + seed.encode() for kind, group in found.items() for seed in group]


WORDS = ["A =\n", "B = ", "E = ", "Ts = ", "Columns 1 through 2", "1.0e+03 *", "# name: A\n# type: ", "# ndims: 2\n"]
WORDS += ["range", "cell", "...", "end", "inv(", "zeros(", "[]", "1e99", "1e-99", "\\begin{array}{cc}", "\\sqrt{", "\f"]

if __name__ == "__main__":
    run(target, seeds(), WORDS)
