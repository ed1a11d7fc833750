"""`check` and `recheck` of guarded designs: against one solve and against the imports, and how `check` grows."""

import json
import pickle
import sys
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from unittest import mock

import numpy as np
from scipy import linalg

from benchmarks.commands import DESIGNS, IMPORTS, cpu
from benchmarks.process import VERIFIER, measure
from verifier import Design, check

PUBLISHED = [
    *("ball-on-plate", "ball-on-plate-slow-servo", "cessna", "dc-servo"),
    *("flexible-satellite", "frc-elevator", "robot-arm"),
]
_ONE_SOLVE = "import pickle, sys; pickle.load(open(sys.argv[1], 'rb')).solve(solver='CLARABEL')"


def _first_program(design: Path) -> bytes:
    """The search's first program, already flattened and scaled. One posed from the matrices would take longer."""
    from verifier.search import affine

    programs, solve = [], affine.solve

    def keep(program, *options):
        programs.append(pickle.dumps(program))
        return solve(program, *options)

    with mock.patch.object(affine, "solve", keep):
        check(design)
    return programs[0]


def rows(repeats: int = 2) -> Iterator[tuple[str, str, float, str]]:
    """Whole processes, in seconds of CPU. Rounds alternate, and the least time of each counts."""
    with tempfile.TemporaryDirectory() as folder:
        proof, program = Path(folder) / "proof.json", Path(folder) / "program"
        for name in PUBLISHED:
            design = DESIGNS / "hardware" / f"{name}.toml"
            program.write_bytes(_first_program(design))
            megabytes = measure(*VERIFIER, "check", design, "--certificate", proof)[1]
            commands = [
                *((sys.executable, "-W", "ignore", "-c", _ONE_SOLVE, program), (*VERIFIER, "check", design)),
                *((sys.executable, "-c", IMPORTS), (*VERIFIER, "recheck", proof)),
            ]
            rounds = ([cpu(*command) for command in commands] for _ in range(repeats))
            solve, checked, imports, rechecked = map(min, zip(*rounds, strict=True))
            yield (
                f"check of {name} ({megabytes:.0f} MB)",
                f"one solve ({solve:.1f} s)",
                checked / solve,
                "5 times as long",
            )
            yield f"recheck of {name}", f"{IMPORTS} ({imports:.1f} s)", rechecked / imports, "1.5 times as long"


def plant(n: int, m: int = 2, ranges: int = 0, period: float = 0.02, delay: int = 0, settles: float = 10) -> Design:
    """A dense, mildly unstable plant with limits on each actuator and on two states, and an LQR model."""
    random = np.random.default_rng(n)
    skew, B = random.normal(size=(n, n)) / np.sqrt(2 * n), np.eye(n, m)
    A = np.round(skew - skew.T - np.diag([*[-0.2] * m, *np.linspace(1, 3, n - m)]), 4)
    Ar = A - B @ np.round(B.T @ linalg.solve_continuous_are(A, B, np.eye(n), np.eye(m)), 4)
    entries = A.tolist()
    for k in range(ranges):
        entries[k % m][k // m] = f"{A[k % m, k // m]} + p{k}"
    return Design.from_dict(
        {
            "parameters": {f"p{k}": [-0.05, 0.05] for k in range(ranges)},
            "plant": {"A": entries, "B": B.tolist()},
            "actuators": {"low": -4, "high": 4},
            "outputs": {"x1": {"low": -1.5, "high": 1.5}, "x2": {"error": 0.3}},
            "sampling": {"period": period, "delay": delay},
            "reference": {"A": Ar.tolist(), "B": B.tolist(), "r": [f"0.5*(1 - exp(-{12 / settles}*t))"] * m},
            "initial": {"error_bound": 0.02},
        }
    )


GROWTH: dict[str, Callable[[], Design]] = {
    "guarded, 4 states, 2 actuators": lambda: plant(4),
    "guarded, 10 states, 2 actuators": lambda: plant(10),
    "guarded, 20 states, 4 actuators": lambda: plant(20, 4),
    "guarded, 4 states, 16 corners": lambda: plant(4, ranges=4),
    "guarded, 4 states, 256 corners": lambda: plant(4, ranges=8),
    "guarded, 4 states, a delay of 3": lambda: plant(4, delay=3),
    "guarded, 4 states, a delay of 10": lambda: plant(4, delay=10),
    "guarded, 4 states, 10,000 samples to settle": lambda: plant(4, period=0.01, settles=100),
    "guarded, 4 states, 1,000,000 samples to settle": lambda: plant(4, period=0.001, settles=1000),
}


def growth() -> Iterator[tuple[str, str, float, float]]:
    """The design, its verdict, seconds, and MB."""
    with tempfile.TemporaryDirectory() as folder:
        for name, make in GROWTH.items():
            make().save(path := Path(folder) / "design.json")
            seconds, megabytes, printed = measure(*VERIFIER, "check", path, "--json", codes=(0, 1, 3))
            yield name, json.loads(printed)["verdict"], seconds, megabytes
