"""A sweep with two jobs against one, as whole processes. `python benchmarks/sweep.py` prints the ratio.

The grid is of input bounds and adaptation gains for the uncertain bicycle. It needs two idle processors.
"""

import json
import subprocess
import sys
import time
from pathlib import Path
from typing import Any

DESIGN = Path(__file__).resolve().parents[1] / "tests" / "designs" / "bicycle-uncertain.toml"


def timed(jobs: int, bounds: int, gains: int) -> tuple[float, list[dict[str, Any]]]:
    grid = ["--vary", f"constraints.input=1:10:{bounds}", "--vary", f"controller.Gamma=1:10:{gains}"]
    command = [sys.executable, "-m", "verifier", "sweep", str(DESIGN), *grid, "--jobs", str(jobs), "--json"]
    start = time.perf_counter()
    done = subprocess.run(command, stdout=subprocess.PIPE, check=True)
    return time.perf_counter() - start, json.loads(done.stdout)["points"]


def rows(bounds: int = 20, gains: int = 10) -> list[tuple[str, str, float, str]]:
    """Work, against, measured ratio, target."""
    timed(1, 2, 2)  # so that neither side pays for compiling the simulation
    (serial, expected), (parallel, found) = timed(1, bounds, gains), timed(2, bounds, gains)
    if found != expected or any(point["verdict"] in ("failed", "invalid") for point in found):
        raise RuntimeError("The two sweeps differ, or some of their points did no work.")
    return [(f"A sweep of {len(found)} points, --jobs 2", "--jobs 1", serial / parallel, "1.7 times as fast")]


if __name__ == "__main__":
    for work, against, ratio, target in rows():
        print(f"{work}: {ratio:.2f} times as fast as {against} (target: {target})")
