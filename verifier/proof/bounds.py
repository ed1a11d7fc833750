"""The bounds r_bar, X_r, Kr_bar and d_bar: derived where the design leaves them out, and never taken on trust."""

from __future__ import annotations

import math
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache

from verifier.design.model import Problem
from verifier.proof.reference import Reference, reference_of
from verifier.rational import printed, rounded
from verifier.rigorous import matrices
from verifier.rigorous.alltime import nonnegative, supremum
from verifier.rigorous.enclose import lower, upper
from verifier.signals.parse import Signal
from verifier.signals.tree import ZERO, Expr, call, const, norm, terms

_ROOM = Fraction(1, 100_000)  # for a d that touches its bound, which intervals alone cannot tell from crossing it


@dataclass(frozen=True)
class Bounds:
    r_bar: Expr
    X_r: Expr
    Kr_bar: Expr
    d_bar: Expr


def _above(value: float, what: str) -> Expr:
    if not math.isfinite(value):
        raise OverflowError(f"{what} could not be shown to be bounded")
    return const(printed(rounded(Fraction(value), 7, "up")))


@lru_cache(maxsize=16)
def peak(signals: tuple[Signal, ...], what: str) -> Expr:
    """A constant no less than the norm of a vector signal; from its exact amplitudes, where they do as well."""
    found = _above(supremum(norm(signal.expr for signal in signals)), what)
    amplitudes = []
    for signal in signals:
        offset, inner = terms(signal.expr)
        sizes = [supremum(call("abs", term), 1e-3) for term, _ in inner] if len(inner) <= 8 else [math.inf]
        if not math.isfinite(sum(sizes)):
            return found
        amplitudes.append(
            const(abs(offset) + sum(abs(w) * Fraction(size) for (_, w), size in zip(inner, sizes, strict=True)))
        )
    return min(norm(amplitudes), found, key=upper)


def r_peak(problem: Problem) -> Expr:
    return const(problem.r_bound or 0) if problem.r is None else peak(problem.r, "reference.r")


def x_peak(problem: Problem) -> Expr:
    """A constant no less than |x_r|.

    Where |x_r| itself shrinks along free motions, at a rate sigma, it stays within max(|x_r(0)|, |B_r| r_bar / sigma).
    That is exact for a first-order model, so a stated bound that is just attained can be proved.
    """
    return _x_peak(reference_of(problem), r_peak(problem))


@lru_cache(maxsize=4)
def _x_peak(reference: Reference, r_bar: Expr) -> Expr:
    signal = reference.signal()
    found = [_above(supremum(signal, 1e-5), "the reference state") if signal.rational is None else signal]
    if reference.A.nrows() <= 8 and (sigma := lower(matrices.least_eigenvalue(-matrices.He(reference.A))) / 2) > 0:
        found.append(call("max", matrices.norm(reference.start), matrices.norm(reference.B) * r_bar / sigma))
    best = min(found, key=upper)
    return best if best.rational is not None else _above(float(upper(best)), "the reference state")


def d_bar(problem: Problem) -> Expr:
    """The bound for which a certificate is given. It holds the stated bound, the design's own d, and d = 0."""
    if problem.d_bound is not None:
        return _holding(problem.d_bound.expr, problem.d or ())
    return ZERO if problem.d is None else peak(problem.d, "disturbance.d")


@lru_cache(maxsize=16)
def _holding(bound: Expr, d: tuple[Signal, ...]) -> Expr:
    size = norm(signal.expr for signal in d)
    for raised in (bound, bound * (1 + _ROOM)):
        if nonnegative(raised - peak(d, "disturbance.d")) or nonnegative(raised - size):
            return raised
    return call("max", bound, size)


def stated(problem: Problem) -> Bounds:
    """As the design states them, and derived where it does not. For the paper's condition, which certifies nothing."""
    return Bounds(
        r_peak(problem) if problem.r_bound is None else const(problem.r_bound),
        x_peak(problem) if problem.x_bound is None else problem.x_bound.expr,
        matrices.norm(problem.Kr) if problem.Kr_bound is None else const(problem.Kr_bound),
        d_bar(problem) if problem.d_bound is None else problem.d_bound.expr,
    )


def covers_reference(problem: Problem, bound: Expr) -> bool:
    """Prove |x_r| <= bound for all t."""
    return nonnegative(bound - x_peak(problem)) or nonnegative(bound - reference_of(problem).state_bound)


def proved(problem: Problem) -> Bounds:
    """The stated bounds where they are proved; each other one raised to a value that is."""
    given = stated(problem)
    r_holds = problem.r_bound is None or upper(r_peak(problem)) <= problem.r_bound
    x_holds = problem.x_bound is None or covers_reference(problem, given.X_r)
    Kr_holds = problem.Kr_bound is None or matrices.norm_at_most(problem.Kr, problem.Kr_bound)
    return Bounds(
        given.r_bar if r_holds else r_peak(problem),
        given.X_r if x_holds else call("max", given.X_r, x_peak(problem)),
        given.Kr_bar if Kr_holds else matrices.norm(problem.Kr),
        d_bar(problem),
    )
