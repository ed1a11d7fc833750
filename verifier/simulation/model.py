"""A complete problem in floating point and scaled units, laid out for the compiled loops."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from verifier.design.model import Problem
from verifier.errors import Finding, InvalidDesign
from verifier.rational import floats
from verifier.rigorous.alltime import nonnegative
from verifier.signals.calculus import derivative
from verifier.signals.floats import Array, to_float, value
from verifier.signals.tree import ONE, ZERO, Expr, const, param, substitute

# The signals of a loop, in order. r starts at R, and d follows it. An envelope that the design lacks is 1.
PHI, RHO, PHI_U, PHI_E, PHI_X, R = range(6)
# The ratios that a loop watches: sqrt(e'Pe)/phi, |e|/phi_e, |x|/phi_x and |u|/phi_u.
BARRIER, ERROR, STATE, INPUT = range(4)
ENVELOPES = (PHI, PHI_E, PHI_X)  # of the first three
UNCONSTRAINED = -1
NEARNESS = 1e-7  # a ratio within this of 1 has not crossed it
HUGE = 1e100  # a run stops when |x|^2 passes this


class Law(NamedTuple):
    """The constants of the control and adaptive laws."""

    root: Array  # P = root' root
    BP: Array  # g = BP e
    Kr: Array
    rate: Array  # s B+
    Gamma: Array
    softness: Array  # the eigenvalues of Gamma^-1, largest first
    axes: Array  # its eigenvectors, as rows
    bound: float
    spectral: bool
    barrier: bool
    saturates: bool


class Scratch(NamedTuple):
    """Working space for the law, so that the kernels allocate nothing. One for each thread."""

    g: Array
    u: Array
    vectors: Array
    gains: Array
    rotation: Array


def scratch(m: int, n: int) -> Scratch:
    return Scratch(np.zeros(m), np.zeros(m), np.zeros((3, m)), np.zeros((5, m, n)), np.zeros((m, m)))


@dataclass(frozen=True)
class Loop:
    """One plant, start, reference and disturbance under one law."""

    problem: Problem
    law: Law
    A: Array
    B: Array
    Bc: Array  # through which r enters the plant
    Ar: Array
    Br: Array
    stated_E: Array
    E: Array  # the directions in which this loop's own d acts
    x0: Array
    xr0: Array
    K0: Array
    r: tuple[Expr, ...]
    d: tuple[Expr, ...]  # one for each column of E

    @property
    def constraint(self) -> int:
        """The ratio that must stay below 1."""
        return UNCONSTRAINED if self.problem.classical else ERROR if self.problem.state is None else STATE

    @cached_property
    def signals(self) -> list[Expr]:
        return [*envelopes(self.problem), *self.r, *self.d]

    def unconstrained(self) -> "Loop":
        """Under classical MRAC: no barrier, saturation, rate term or projection."""
        law = self.law._replace(rate=np.zeros_like(self.law.rate), bound=math.inf, barrier=False, saturates=False)
        return replace(self, law=law)


def packed(array: ArrayLike) -> Array:
    """A fresh array of the one layout for which the kernels are compiled."""
    return np.array(array, dtype=float, order="C")


def error_limit(problem: Problem) -> Expr | None:
    """phi_e, if |e| is held to it. Under a state constraint, a barrier may be wider than phi_x - X_r."""
    phi_e, barrier = problem.phi_e, problem.barrier
    if problem.state is None or phi_e is None or barrier is None:
        return phi_e
    return phi_e if nonnegative(phi_e - barrier.expr) else None


def envelopes(problem: Problem) -> list[Expr]:
    """The signals before R. Where the error has no limit of its own, the barrier's envelope stands for phi_e."""
    phi = problem.phi or ONE
    phi_u, phi_x = (ONE if envelope is None else envelope.expr for envelope in (problem.input, problem.state))
    return [phi, derivative(phi) / phi, phi_u, error_limit(problem) or phi, phi_x]


def law_of(problem: Problem) -> Law:
    if problem.P is None or problem.Kx_bound is None or (problem.phi is None and not problem.classical):
        raise ValueError("The problem is not complete: P, Kx_bound and the barrier must be known.")
    P, Gamma = floats(problem.P), floats(problem.Gamma)
    rates, axes = np.linalg.eigh(Gamma)
    try:
        root = np.linalg.cholesky(P).T
    except np.linalg.LinAlgError:
        raise _singular(problem, "P") from None
    if rates[0] <= 0:
        raise _singular(problem, "Gamma")
    return Law(
        root=packed(root),
        BP=floats(problem.B.transpose() * problem.P),
        Kr=floats(problem.Kr),
        rate=(0 if problem.classical else problem.rate_sign or 0) * floats(problem.B_plus),
        Gamma=Gamma,
        softness=1 / rates,
        axes=packed(axes.T),
        bound=to_float(problem.Kx_bound),
        spectral=problem.projection == "spectral",
        barrier=not problem.classical,
        saturates=problem.input is not None,
    )


def _singular(problem: Problem, name: str) -> InvalidDesign:
    message = f"{name} is singular in floating point, so the controller cannot be run."
    remedy = "Bring its eigenvalues closer together, with state_scale and input_scale if need be."
    return InvalidDesign([Finding("ill-conditioned", "error", message, f"controller.{name}", remedy)], problem.name)


def middle(problem: Problem) -> dict[str, Fraction]:
    """The middle of each range."""
    return {} if problem.plant is None else {name: (a + b) / 2 for name, (a, b) in problem.plant.ranges.items()}


def plant_matrix(problem: Problem, parameters: Mapping[str, Fraction]) -> Array:
    """The centre of the ball of plants at these parameters, which is A_r where the design gives no A."""
    if problem.plant is None:
        return floats(problem.Ar)
    return evaluated(floats(problem.plant.fixed), problem.plant.varying, parameters)


def evaluated(fixed: Array, varying: Mapping[tuple[int, int], Expr], parameters: Mapping[str, Fraction]) -> Array:
    """A matrix whose varying entries are taken at these parameters."""
    M, values = fixed.copy(), {param(name): const(number) for name, number in parameters.items()}
    for place, entry in varying.items():
        M[place] = value(substitute(entry, values))
    return M


def nominal_loop(problem: Problem) -> Loop:
    """The middle of the ranges, the centre of the ball, the stated start and first gain; 0 for an unstated signal."""
    Br, E = floats(problem.Br), floats(problem.E)
    d = {index: signal.expr for index, signal in enumerate(problem.d or ()) if signal.expr != ZERO}
    return Loop(
        problem=problem,
        law=law_of(problem),
        A=plant_matrix(problem, middle(problem)),
        B=floats(problem.B),
        Bc=floats(problem.Bc),
        Ar=floats(problem.Ar),
        Br=Br,
        stated_E=E,
        E=packed(E[:, list(d)]),
        x0=floats(problem.x0).ravel(),
        xr0=floats(problem.xr0).ravel(),
        K0=floats(problem.Kx0),
        r=(ZERO,) * Br.shape[1] if problem.r is None else tuple(signal.expr for signal in problem.r),
        d=tuple(d.values()),
    )
