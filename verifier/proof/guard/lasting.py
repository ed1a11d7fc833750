"""The held reference from the horizon on: a constant, sinusoids, a fading transient, and whatever is left of r."""

from __future__ import annotations

import math
from dataclasses import dataclass
from fractions import Fraction

import numpy as np
from flint import acb, acb_mat, arb, ctx

from verifier.proof.guard.discrete import BITS, Discrete, joined
from verifier.rigorous.alltime import FOREVER
from verifier.rigorous.enclose import constant
from verifier.rigorous.interval import Interval, quiet
from verifier.rigorous.split import periodic_parts, remainder_bound
from verifier.rigorous.tail import settled, tail
from verifier.signals.calculus import affine, derivative
from verifier.signals.tree import ZERO, Expr, call, factors, nodes, terms


@dataclass(frozen=True)
class Parts:
    """r is the constants, plus a cos(w t) + b sin(w t) for each frequency w, plus a remainder."""

    constants: list[Expr]
    waves: dict[Expr, list[tuple[Expr, Expr]]]  # (a, b) for each entry of r
    whole: list[Expr]  # all but the remainder


def parts_of(r: list[Expr]) -> Parts:
    """Any choice is sound, since the remainder is whatever it leaves."""
    constants, periodic = periodic_parts(r)
    constants, whole = list(constants), []
    waves: dict[Expr, list[tuple[Expr, Expr]]] = {}
    for i, signal in enumerate(r):
        sinusoids = ZERO
        for term, weight in terms(sum((part[i] for part in periodic.values()), ZERO))[1]:
            moving = [(base, power) for base, power in factors(term) if base.variables]
            wave = moving[0][0] if len(moving) == 1 and moving[0][1] == 1 else ZERO
            if wave.op in ("sin", "cos") and (line := affine(wave.args[0])):
                size, cosine, sine = weight * term / wave, call("cos", line[1]), call("sin", line[1])
                a, b = (sine, cosine) if wave.op == "sin" else (cosine, -sine)
                pairs = waves.setdefault(line[0], [(ZERO, ZERO)] * len(r))
                pairs[i] = (pairs[i][0] + size * a, pairs[i][1] + size * b)
                sinusoids += size * wave
        middle = float(tail(settled(signal, FOREVER) - sinusoids - constants[i], FOREVER).over(FOREVER).mid)
        if 1e-12 < abs(middle) < math.inf:  # as for sin(t)^2, whose remainder is least about 1/2
            constants[i] += Fraction(middle)
        whole.append(constants[i] + sinusoids)
    return Parts(constants, waves, whole)


def remainder(r: list[Expr], parts: Parts, start: float) -> tuple[float, float]:
    """Bounds on the remainder's size and on its rate, for t >= start > 0. One that may jump has no rate."""
    size, rest = remainder_bound(r, parts.whole, start), [settled(signal, start) for signal in r]
    if any(node.op in ("step", "square") for node in nodes(*rest)):
        return size, math.inf
    return size, remainder_bound([*map(derivative, rest)], [*map(derivative, parts.whole)], start)


def _ball(expr: Expr) -> arb:
    ends = constant(expr)
    return arb(float(ends.lo)).union(arb(float(ends.hi)))


def _column(exprs: list[Expr]) -> Interval:
    return joined([constant(expr)[None, None] for expr in exprs])


class Lasting:
    """With no remainder, (x_k, r_k, r_(k+1)) is centre + each ellipse times a unit vector + (the transient, 0, 0)."""

    @quiet
    def __init__(self, model: Discrete, parts: Parts, horizon: int, point: Interval, error: float) -> None:
        """At the horizon, x is within `error` of `point`, in the norm |R x|."""
        self.model, n = model, model.A.nrows()
        r = _column(parts.constants)
        self.centre = joined([Interval.of_matrix(-model.A.solve(model.B)) @ r, r, r])
        self.ellipses, gap = [], point - self.centre[:n]
        for frequency, pairs in parts.waves.items():
            self.ellipses.append(ellipse := self._ellipse(frequency, pairs))
            angle = frequency * (horizon * model.period)
            gap = gap - ellipse[:n] @ _column([call("cos", angle), call("sin", angle)])
        self.transient = (model.flow.R @ gap).norm((0, 1)) + Interval(error)

    def _ellipse(self, frequency: Expr, pairs: list[tuple[Expr, Expr]]) -> Interval:
        """With z = exp(i w T) and r_k = Re(c z^k), the steady x_k is Re((z I - Phi)^-1 Gamma c z^k)."""
        with ctx.workprec(BITS):
            rows, n = self.model.exact_step.tolist(), self.model.A.nrows()
            z = acb(0, _ball(frequency * self.model.period)).exp()
            c = acb_mat([[acb(_ball(a), -_ball(b))] for a, b in pairs])
            gap = acb_mat(np.eye(n).tolist()) * z - acb_mat([row[:n] for row in rows])
            x = gap.solve(acb_mat([row[n:] for row in rows]) * c, algorithm="precond")
            balls = [
                part for entry in x.entries() + c.entries() + (c * z).entries() for part in (entry.real, -entry.imag)
            ]
        return Interval.of_balls(balls).map(lambda end: end.reshape(-1, 2))

    @quiet
    def spread(self, M: Interval) -> Interval:
        """For each matrix of a stack, a bound on the length of M (that vector less the centre)."""
        flow = self.model.flow
        total = (M[..., : self.model.A.nrows()] @ flow.R_inverse).norm((1, 2)) * self.transient
        for ellipse in self.ellipses:
            axes = M @ ellipse
            a, b, c = ((axes[..., i] * axes[..., j]).sum(1) for i, j in ((0, 0), (0, 1), (1, 1)))
            largest = (a + c + ((a - c) ** 2 + Interval(4) * b**2).sqrt()) * Interval(0.5)  # of [[a, b], [b, c]]
            total = total + largest.sqrt()
        return total
