"""The exported C: its size on a Cortex-M4, and one step against OSQP solving a safety filter."""

import shutil
import subprocess
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import osqp
from scipy import sparse

from benchmarks.exported import PUBLISHED, Published, exported, library, published, stepper
from verifier.rational import floats
from verifier.signals.floats import Array, value

TIMED = ("frc-elevator", "cessna", "robot-arm")  # none has a lag or a delay, which the filter would have to model
CORTEX_M4 = ["-mcpu=cortex-m4", "-mthumb", "-mfpu=fpv4-sp-d16", "-mfloat-abi=hard", "-std=c99", "-Os"]


class SafetyFilter:
    """The command nearest the wish from which the nominal plant can keep every limit for `horizon` samples.

    The states are eliminated, so only the commands are unknown. The bound on the error's norm becomes the box round it.
    """

    def __init__(self, design: Published, horizon: int) -> None:
        problem, law, m = design.problem, design.law, design.problem.m
        outputs = problem.hardware.outputs
        C = np.vstack([np.eye(problem.n), *(floats(output.C) for output in outputs)]) / law.state_scale
        powers = [np.linalg.matrix_power(design.Phi, i) for i in range(horizon + 1)]
        blocks = [
            [C @ powers[i - j] @ design.Psi * design.limit * (j <= i) for j in range(horizon)] for i in range(horizon)
        ]
        self._design, self._horizon, self._free = design, horizon, np.vstack([C @ power for power in powers[1:]])
        self._low = [-np.inf if output.low is None else value(output.low.expr) for output in outputs]
        self._high = [np.inf if output.high is None else value(output.high.expr) for output in outputs]
        self._rated = np.tile(np.isfinite(law.stride), horizon)
        inputs = np.eye(horizon * m)  # each over its limit
        rows = np.vstack([np.block(blocks), inputs, (inputs - np.eye(horizon * m, k=-m))[self._rated]])
        weights = np.append(np.ones(m), np.full((horizon - 1) * m, 1e-2))
        self._solver = osqp.OSQP()
        wide = np.ones(len(rows))
        matrices = sparse.csc_matrix(np.diag(weights)), sparse.csc_matrix(rows)
        self._solver.setup(matrices[0], 0 * weights, matrices[1], -wide, wide, verbose=False, warm_starting=True)

    def seconds(self, x: Array, errors_about: Array, last: Array, wish: Array) -> float:
        """OSQP's own time for the solve alone. `errors_about` holds the reference model's coming states."""
        design, law, later = self._design, self._design.law, np.zeros((self._horizon - 1) * len(wish))
        middle, bound, free = errors_about / law.state_scale, value(design.problem.error.expr), self._free @ x
        low = np.hstack([middle - bound, np.tile(self._low, (self._horizon, 1))]).ravel() - free
        high = np.hstack([middle + bound, np.tile(self._high, (self._horizon, 1))]).ravel() - free
        stride, start = np.tile(law.stride / design.limit, self._horizon), np.append(last / design.limit, later)
        self._solver.update(
            q=np.append(-wish / design.limit, later),
            l=np.concatenate([low, -np.ones(stride.size), (start - stride)[self._rated]]),
            u=np.concatenate([high, np.ones(stride.size), (start + stride)[self._rated]]),
        )
        return self._solver.solve(raise_error=True).info.solve_time


def _filter_seconds(design: Published, horizon: int, x: Array, u: Array, wishes: Array) -> float:
    """The median, which spares OSQP its hardest samples."""
    law, solver, x_r = design.law, SafetyFilter(design, horizon), [design.law.xr0]
    for r in design.r:
        x_r.append(law.Phi @ x_r[-1] + law.Psi @ r)
    samples = range(1, len(x) - horizon)
    return float(
        np.median([solver.seconds(x[k], np.array(x_r[k + 1 : k + 1 + horizon]), u[k - 1], wishes[k]) for k in samples])
    )


def rows(repeats: int = 5) -> Iterator[tuple[str, str, float, str]]:
    """Both see the states of one adaptive run. The exported step also adapts, which the filter is spared."""
    for name in TIMED:
        design = published(name)
        with exported(design, float32=False) as (folder, _):
            code = library(folder, Path(__file__).with_name("replay.c"))
        x, u = (
            part.astype(float) for part in design.loop(stepper(code, design.problem.m, float), [None] * len(design.r))
        )
        rounds, again, ours, theirs = 500_000 // len(x), np.zeros_like(u), [], {1: [], 10: []}
        for _ in range(repeats):
            start = time.thread_time()
            code.replay(rounds, len(x), x.ctypes, design.r.ctypes, None, again.ctypes)
            ours.append((time.thread_time() - start) / (rounds * len(x)))
            for horizon, found in theirs.items():
                found.append(_filter_seconds(design, horizon, x, u, u))
        assert (again == u).all()
        for horizon, found in theirs.items():
            against = f"OSQP, looking {horizon} ahead ({1e6 * min(found):.1f} µs)"
            yield (
                f"an exported step of {name} ({1e9 * min(ours):.0f} ns)",
                against,
                min(found) / min(ours),
                "20 times as fast",
            )


def sizes() -> Iterator[tuple[str, int, int, int]]:
    """In single precision: bytes of code and constants, of an instance, and of every function's stack together."""
    if not shutil.which("arm-none-eabi-gcc"):
        raise SystemExit("The code's size is for a Cortex-M4, and arm-none-eabi-gcc is not on the PATH.")
    for name in PUBLISHED:
        with exported(published(name), float32=True) as (folder, _):
            (folder / "one.c").write_text('#include "controller.c"\ncontroller_state instance;\n')
            subprocess.run(["arm-none-eabi-gcc", *CORTEX_M4, "-fstack-usage", "-c", "one.c"], cwd=folder, check=True)
            listing = subprocess.check_output(["arm-none-eabi-size", "one.o"], cwd=folder, text=True)
            code, data, zeroed = map(int, listing.splitlines()[1].split()[:3])
            stack = sum(int(line.split("\t")[1]) for line in (folder / "one.su").read_text().splitlines())
        yield name, code, data + zeroed, stack
