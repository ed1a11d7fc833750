"""A sweep with two jobs against one, as whole processes. `python benchmarks/sweep.py` prints the ratio.

The design is an unstable scalar plant under a shrinking error envelope. The grid is of the input bound and the
envelope's final width, with no search for witnesses. The measurement needs two idle processors.
"""

import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

DESIGN = {
    "plant": {"A": [[1]], "B": [[1]]},
    "reference": {"A": [[-1]], "B": [[1]], "r": [1], "x0": [1]},
    "constraints": {"error": {"kind": "ppf", "initial": 0.5, "final": 0.1, "kappa": 1, "nu": 1}, "input": 2},
    "controller": {"Kx_bound": 2.5, "Gamma": 5, "Q": 1, "rate_sign": 0},
}


def timed(design: Path, jobs: int, bounds: int, widths: int) -> tuple[float, list[dict[str, Any]]]:
    grid = ["--vary", f"constraints.input=1:4:{bounds}", "--vary", f"constraints.error.final=0.05:0.4:{widths}"]
    command = [sys.executable, "-m", "verifier", "sweep", str(design), *grid, "--no-witness", "--json"]
    start = time.perf_counter()
    done = subprocess.run([*command, "--jobs", str(jobs)], stdout=subprocess.PIPE, check=True)
    return time.perf_counter() - start, json.loads(done.stdout)["points"]


def rows(bounds: int = 20, widths: int = 10) -> list[tuple[str, str, float, str]]:
    """Work, against, measured ratio, target."""
    with tempfile.TemporaryDirectory() as folder:
        design = Path(folder) / "design.json"
        design.write_text(json.dumps(DESIGN))
        timed(design, 1, 2, 2)  # so that neither side pays for a cold start
        (serial, expected), (parallel, found) = (timed(design, jobs, bounds, widths) for jobs in (1, 2))
    if found != expected or any(point["verdict"] in ("failed", "invalid") for point in found):
        raise RuntimeError("The two sweeps differ, or some of their points did no work.")
    return [(f"A sweep of {len(found)} points, --jobs 2", "--jobs 1", serial / parallel, "1.7 times as fast")]


if __name__ == "__main__":
    for work, against, ratio, target in rows():
        print(f"{work}: {ratio:.2f} times as fast as {against} (target: {target})")
