"""How the time and memory of `check` grow with states, corners and the horizon of the proof."""

import json
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from scipy import linalg

from benchmarks.process import VERIFIER, measure
from verifier import Design


def plant(n: int, ranges: int = 0, slowest: float = 1, **controller: float) -> Design:
    """A dense, mildly unstable plant with two inputs, and an LQR model that matches it to rounding."""
    random = np.random.default_rng(n)
    skew, B = random.normal(size=(n, n)) / np.sqrt(2 * n), np.eye(n, 2)
    A = np.round(skew - skew.T - np.diag([-0.2, -0.2, *np.linspace(1, 3, n - 2)]), 4)
    if slowest != 1:
        A[-1, :], A[:, -1], A[-1, -1], A[-1, 0] = 0, 0, -slowest, slowest
    Ar = A - B @ np.round(B.T @ linalg.solve_continuous_are(A, B, np.eye(n), np.eye(2)), 4)
    rows = A.tolist()
    for k in range(ranges):
        rows[k % 2][k // 2] = f"{A[k % 2, k // 2]} + p{k}"
    return Design(
        {"A": rows, "B": B},
        {"A": Ar, "B": B, "r": ["sin(2*t)", "0.5"]},
        parameters={f"p{k}": [-0.05, 0.05] for k in range(ranges)},
        constraints={"error": 0.2, "input": 4},
        initial={"error_bound": 0.02 * min(1, slowest) ** 0.5},
        controller=controller,
    )


def rows() -> Iterator[tuple[str, str, float, float]]:
    """The design, its verdict, seconds, and MB."""
    designs = {f"{n} states, P free": lambda n=n: plant(n) for n in (4, 10, 30, 100)}
    designs["300 states, Q stated"] = lambda: plant(300, Q=1)
    designs |= {f"6 states, {2**k} corners": lambda k=k: plant(6, k) for k in (2, 6, 10)}
    designs |= {f"4 states, slowest mode {rate}": lambda rate=rate: plant(4, slowest=rate) for rate in (0.1, 0.01)}
    with tempfile.TemporaryDirectory() as folder:
        for name, make in designs.items():
            make().save(path := Path(folder) / "design.json")
            seconds, megabytes, printed = measure(*VERIFIER, "check", path, "--json", codes=(0, 1, 3))
            yield name, json.loads(printed)["verdict"], seconds, megabytes
