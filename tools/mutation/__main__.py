"""Mutate the checker. With words, only the mutants whose names hold one are tried. Exits with 1 if any survives.

The package and its tests are copied to a temporary folder and imported once. A first run finds which tests reach which
lines.
"""

from __future__ import annotations

import argparse
import importlib
import os
import shutil
import sys
import tempfile
from pathlib import Path

import pytest

from tools.mutation.mutants import mutants
from tools.mutation.run import Run
from tools.mutation.scope import TESTS

ROOT = Path(__file__).resolve().parents[2]
LEFT_OUT = "not imports_no_solver and not searched_certificate"  # another process, and a search: slow and indirect


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m tools.mutation", description=__doc__)
    parser.add_argument("words", nargs="*", help="try only the mutants whose names hold one of these")
    parser.add_argument("--tests", nargs="+", default=TESTS, help="patterns of the test files to use, within tests/")
    parser.add_argument("--list", action="store_true", help="name the mutants, and run nothing")
    parser.add_argument("--verbose", action="store_true", help="name each mutant as it is decided")
    options = parser.parse_args()
    os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")  # threads do not survive a fork
    with tempfile.TemporaryDirectory() as folder:
        root = Path(folder)
        for name in ("verifier", "tests"):
            shutil.copytree(ROOT / name, root / name, ignore=shutil.ignore_patterns("__pycache__"))
        shutil.copy(ROOT / "pyproject.toml", root)
        made, stale = mutants(root)
        chosen = [mutant for mutant in made if any(word in mutant.name for word in options.words or [""])]
        for piece in stale:
            print(f"no longer in the code: {piece}")
        if options.list:
            print(*(mutant.name for mutant in chosen), sep="\n")
            return 0
        sys.path.insert(0, folder)
        if not Path(str(importlib.import_module("verifier").__file__)).is_relative_to(root):
            raise RuntimeError("the package was not imported from its copy")
        run = Run(chosen, options.verbose)
        files = [str(path) for pattern in options.tests for path in sorted(root.glob(f"tests/{pattern}"))]
        flags = ["-qq", "-s", "--tb=no", "--assert=plain", "-p", "no:cacheprovider", f"--basetemp={root / 'scratch'}"]
        status = pytest.main([*flags, "-k", LEFT_OUT, *files], plugins=[run])
    outcomes = ("killed", "equivalent", "surviving", "unfinished")
    print(f"{len(chosen)} mutants made:", ", ".join(f"{run.counts[outcome]} {outcome}" for outcome in outcomes))
    return int(status) or int(bool(stale or run.counts["surviving"] or run.counts["unfinished"]))


if __name__ == "__main__":
    sys.exit(main())
