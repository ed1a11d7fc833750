"""Fuzz the matrix readers, and whole design files. An input's first byte says which kind the rest is.

A .mat file is read in a process of its own, whose crash is reported as a damaged file; the tests cover that.
"""

import io
from pathlib import Path

import atheris
import numpy as np
import scipy.sparse
from harness import run

with atheris.instrument_imports(include=["verifier"]):
    import verifier.formats.numpy_files  # noqa: F401 (otherwise imported on first use, with no coverage)
    from verifier.formats.public import Design
    from verifier.formats.read import read_problem
    from verifier.formats.write import json_text

KINDS = ("literal", "csv", "npy", "npz", "toml", "json")
DESIGNS = Path(__file__).parent.parent / "tests" / "designs"


def target(data: bytes, folder: Path) -> None:
    kind = KINDS[data[0] % len(KINDS)] if data else "literal"
    path = folder / f"input.{kind}"
    path.write_bytes(data[1:])
    if kind in ("toml", "json"):
        document = Design.load(path).to_dict()
    else:
        A = data[1:].decode(errors="ignore") if kind == "literal" else {"file": path.name}
        reference = {"A": A, "B": [1, 0], "r_bound": 1}
        document = read_problem({"plant": {"A": A, "B": [0, 1]}, "reference": reference}, folder, partial=True).document
    try:
        again = read_problem(document, partial=True).document
    except Exception as error:
        raise AssertionError("a normalised design is refused") from error
    assert again == document


def seeds() -> list[bytes]:
    def saved(save, *args, **keywords) -> bytes:
        stream = io.BytesIO()
        save(stream, *args, **keywords)
        return stream.getvalue()

    A = np.array([[0, 1], [2, 1.5]])
    designs = [DESIGNS / f"{name}.toml" for name in ("bicycle-uncertain", "paper-example-2", "noise-chi-square")]
    found = {
        "literal": [b"[0 1; 2 1.5]", b"-2*eye(2)", b"[zeros(1,1), ones(1) ...\n; 1 - 2 -sqrt(3)]'", b"diag([1 2])"],
        "csv": [b"0,1\n2,1.5\n", b'Title\n;a;b\nx;0;"1.000,5"\n\ny;2;1,5\n', b"0\t1\n2\t1.5D0\n", b"A = [0 1\n2 3];"],
        "npy": [saved(np.save, A), saved(np.save, A.astype(">f4").T)],
        "npz": [saved(np.savez, A=A), saved(scipy.sparse.save_npz, scipy.sparse.csr_array(A), compressed=False)],
        "toml": [path.read_bytes() for path in designs],
        "json": [json_text(Design.load(path).to_dict()).encode() for path in designs],
    }
    return [bytes([KINDS.index(kind)]) + seed for kind, group in found.items() for seed in group]


WORDS = ["eye(", "zeros(", "diag([", "...", "sep=;", "nan", "true", "null", "{}", "[]", "1e100", '"table"', "\ufeff"]

if __name__ == "__main__":
    run(target, seeds(), WORDS)
