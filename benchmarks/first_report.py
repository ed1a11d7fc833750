"""The first `check --report` after installing, against the second. Empty cache folders stand for a fresh install."""

import os
import tempfile
from pathlib import Path
from unittest import mock

from benchmarks.process import VERIFIER, measure

ROOT = Path(__file__).resolve().parent.parent
DESIGNS = {
    "a guarded design": ROOT / "tests" / "designs" / "hardware" / "cessna.toml",
    "a certified continuous design": ROOT / "examples" / "certification.toml",
    "a refuted continuous design": ROOT / "examples" / "paper-example-1.toml",
}


def rows() -> list[tuple[str, str, float, str]]:
    found = []
    for name, design in DESIGNS.items():
        with tempfile.TemporaryDirectory() as folder:
            command = (*VERIFIER, "check", design, "--report", Path(folder) / "report.html")
            with mock.patch.dict(os.environ, NUMBA_CACHE_DIR=folder, MPLCONFIGDIR=folder):
                first, second = (measure(*command, codes=(0, 1))[0] for _ in range(2))
        found.append(
            (f"The first check --report of {name}", f"the second ({second:.1f} s)", first / second, "2 times as long")
        )
    return found
