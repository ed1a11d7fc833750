"""The published problems with their controllers as C, compiled and in closed loop."""

import ctypes
import subprocess
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

import verifier
from verifier.commands.complete import complete
from verifier.control.law import Law, law_of, times
from verifier.control.plants import held_mean
from verifier.design.model import Problem
from verifier.signals.floats import Array
from verifier.simulation.guarded.case import stated_case
from verifier.simulation.guarded.motion import lagging_plant, sampled

HARDWARE = Path(__file__).resolve().parent.parent / "tests" / "designs" / "hardware"
PUBLISHED = (
    "cessna",
    "dc-servo",
    "frc-elevator",
    "ball-on-plate",
    "ball-on-plate-slow-servo",
    "flexible-satellite",
    "robot-arm",
)
Step = Callable[[Array, Array, Array | None], Array]  # from x, r and a command to u


@dataclass(frozen=True, eq=False)
class Published:
    """With the plant in the middle of its ranges, in the user's units."""

    certificate: Any
    problem: Problem
    law: Law
    Phi: Array  # of x and the lagged actuators, over a sample
    Psi: Array
    r: Array  # a row for each sample of simulation.duration
    limit: Array  # of each actuator

    def pushes(self) -> list[Array]:
        """Commands at twice the limits, which change sides ten times."""
        sides = (-1.0) ** (np.arange(len(self.r)) * 10 // len(self.r))
        return list(2 * sides[:, None] * self.limit)

    def loop(self, step: Step, commands: list[Any]) -> tuple[Array, Array]:
        """x and u at each sample. The plant is in extended precision, so that it adds no rounding of its own."""
        n, law = self.problem.n, self.law
        state = np.append(stated_case(self.problem).x0 * law.state_scale, law.u0[law.lagged]).astype(np.longdouble)
        xs, us = [], [law.u0] * law.delay
        for k, (r, command) in enumerate(zip(self.r, commands, strict=True)):
            xs.append(state[:n])
            us.append(step(state[:n], r, command))
            state = self.Phi @ state + self.Psi @ us[k]
        return np.array(xs), np.array(us[law.delay :])


@cache
def published(name: str) -> Published:
    certificate = verifier.check(HARDWARE / f"{name}.toml", witness=False).certificate
    problem = complete(certificate)
    law, case = law_of(problem), stated_case(problem)
    A, B = lagging_plant(problem, case)
    Phi, Psi, _, _ = held_mean(A, B[:, : problem.m], float(law.period))
    scale = np.append(law.state_scale, law.input_scale[law.lagged])
    r = sampled(case.r, times(law.period, np.arange(int(problem.duration / law.period))))
    limit = np.array([float(high.rational) for high in law.high])
    return Published(
        certificate, problem, law, scale[:, None] * Phi / scale, scale[:, None] * Psi / law.input_scale, r, limit
    )


@contextmanager
def exported(design: Published, float32: bool) -> Iterator[tuple[Path, verifier.ExportResult]]:
    with tempfile.TemporaryDirectory() as folder:
        yield Path(folder), verifier.export(design.certificate, folder, float32=float32)


def library(folder: Path, *more: Path) -> ctypes.CDLL:
    sources = [folder / "controller.c", *more]
    subprocess.run(
        ["gcc", "-std=c99", "-O2", "-shared", "-fPIC", f"-I{folder}", *sources, "-lm", "-o", folder / "c.so"],
        check=True,
    )
    return ctypes.CDLL(str(folder / "c.so"))


def stepper(code: ctypes.CDLL, inputs: int, dtype: type) -> Step:
    state = np.zeros(10_000)  # more than any state here
    code.controller_init(state.ctypes)

    def step(x: Array, r: Array, command: Array | None) -> Array:
        u = np.zeros(inputs, dtype)
        given = None if command is None else command.astype(dtype).ctypes
        code.controller_step(state.ctypes, x.astype(dtype).ctypes, r.astype(dtype).ctypes, given, u.ctypes)
        return u.astype(float)

    return step
