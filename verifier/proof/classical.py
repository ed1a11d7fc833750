"""With an input constraint alone: the state stays bounded under the classical law. This is Theorem 3."""

import math
from fractions import Fraction

from verifier.proof import repaired
from verifier.proof.certificate import CommonLyapunov, Levels
from verifier.proof.hypotheses import in_ball
from verifier.proof.loop import Loop
from verifier.proof.refusal import require
from verifier.proof.starts import start_level
from verifier.rational import identity, printed, printed_matrix, q
from verifier.rigorous import matrices
from verifier.rigorous.alltime import supremum
from verifier.rigorous.enclose import lower, upper
from verifier.rigorous.matrices import He, definite
from verifier.signals.tree import HALF, ZERO, const


def prove_stable(loop: Loop, data: CommonLyapunov) -> None:
    """Every admitted plant is stable, with one Lyapunov matrix S, and all that drives it is bounded."""
    n, B = loop.problem.n, loop.problem.B
    require([len(row) for row in data.S] == [n] * n, "S > 0", f"S is not {n} x {n}")
    S, eps = printed_matrix(data.S), q(printed(data.ball))
    require(definite(S), "S > 0")
    ball = eps * S * B * B.transpose() * S + q(loop.R) ** 2 / eps * identity(n) if loop.R else 0 * S
    for corner in loop.corners:
        require(definite(-He(S * corner.A) - ball), "He(S A) < 0", f"it fails for {corner.label}")
    for name, signal in (("the input bound", loop.phi_u or ZERO), ("the disturbance bound", loop.d_bar)):
        require(math.isfinite(supremum(signal, 1e-1)), f"a bound on {name}")


def gain_energy(loop: Loop) -> Fraction:
    """W, a bound on tr(K~' Gamma^-1 K~) for any estimate in the ball and any admitted plant."""
    root_m = const(loop.problem.m) ** HALF
    estimate = loop.K_bar * (root_m if loop.problem.projection == "spectral" else const(1))
    ideal = max(upper(matrices.frobenius(corner.K)) for corner in loop.corners) + loop.R * root_m
    slowest = lower(matrices.least_eigenvalue(loop.problem.Gamma))
    require(slowest > 0, "Gamma > 0")
    return upper((estimate + ideal) ** 2) / slowest


def ideal_gains_in_ball(loop: Loop) -> bool:
    problem = loop.problem
    widest = loop.R * (1 if problem.projection == "spectral" else upper(const(problem.m) ** HALF))
    return all(in_ball(problem, corner.K, loop.K_bar - widest) for corner in loop.corners)


def prove_level(loop: Loop, data: Levels) -> None:
    """V = e'Pe + tr(K~' Gamma^-1 K~) starts below outer^2, and falls wherever it equals that."""
    problem, inner, outer, W = loop.problem, printed(data.inner), printed(data.outer), gain_energy(loop)
    require(ideal_gains_in_ball(loop), "That K_x is within the projection's ball")
    require(outer**2 >= inner**2 + W, "z2^2 >= z1^2 + W", f"W is {float(W):.6g}")
    require(outer**2 > start_level(problem, loop.P) + W, "z2^2 > e(0)'P e(0) + W", f"W is {float(W):.6g}")
    values = repaired.symbols(loop)
    for name, level in (("z1", inner), ("z2", outer)):
        repaired.prove_inequalities(loop, values | {"phi": const(level)}, f" at the level {name}")
