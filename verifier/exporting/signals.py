"""The controller's functions of time as C, and how far their rounding takes them from Python's over a year."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

from verifier.control.law import Law, times
from verifier.design.model import Problem
from verifier.errors import VerifierError
from verifier.exporting.expressions import Line, Samples, Translator, pieces
from verifier.exporting.precision import Precision, Side
from verifier.signals.floats import Array, sample
from verifier.signals.numbers import nearest
from verifier.signals.tree import Expr, nodes

YEAR = 366 * 86_400  # with time in seconds
_SAFETY = 4  # a margin is this multiple of the worst rounding that was seen, since libraries and samples differ
_RELATIVE = 8  # and at least this many times the spacing of floats at the limit's own size
_USELESS = 0.1  # a limit or an envelope that is off by this share of its size is not exported


@dataclass(frozen=True, eq=False)
class Signal:
    place: str  # in the design
    code: str
    varies: bool
    exact: Array  # at the probes
    errors: Array  # of the code, there
    absolute: float = 0.0  # a varying limit is moved inwards by absolute + relative |limit|
    relative: float = 0.0

    @property
    def reads_time(self) -> bool:
        return re.search(r"\bt\b", self.code) is not None

    @property
    @np.errstate(all="ignore")
    def shares(self) -> Array:
        """The error at each probe, over the signal's largest size."""
        return np.where(self.errors == 0, 0.0, self.errors / np.fmax.reduce(np.abs(self.exact)))


class Signals:
    """Raises VerifierError for a limit or an envelope that this precision cannot compute."""

    def __init__(self, problem: Problem, law: Law, name: str, precision: Precision) -> None:
        self._precision = precision
        r = [signal.expr for signal in problem.r or ()]
        exprs = [expr for expr in (*law.low, *law.high, law.radius, law.phi, *r) if expr is not None]
        self.events = _events(exprs, law.period)
        self.probes = _probes(self.events, law.period)
        self.times = times(law.period, self.probes)
        self._exprs, self._period = exprs, law.period
        self._clear = self.clear(self.probes)
        self.translator = Translator(name, precision, law.period, self.probes)

        names = problem.input_names
        self.low = [self._limit(f"actuators.low of {n}", e, "low") for n, e in zip(names, law.low, strict=True)]
        self.high = [self._limit(f"actuators.high of {n}", e, "high") for n, e in zip(names, law.high, strict=True)]
        self.radius = self._limit("constraints.input", law.radius, "high")
        self.phi = self._usable(self._signal("controller.barrier" if problem.barrier else "constraints.error", law.phi))
        self.r = [self._signal(f"reference.r, entry {i + 1}", expr) for i, expr in enumerate(r)]

    @property
    def limits(self) -> list[Signal]:
        return [limit for limit in (*self.low, *self.high, self.radius) if limit is not None]

    def clear(self, samples: Samples) -> NDArray[np.bool_]:
        """False so near a jump that rounding decides the side. A step at a stated time is counted, and is never so."""
        t = times(self._period, samples)
        near, found = 1e-3 * float(self._period) + 1e-13 * t, np.ones(t.shape, bool)
        for node in nodes(*self._exprs):
            if node.op == "square" or (node.op == "step" and Line.of(node.args[0]).rest):
                found &= sample(node, t - near) == sample(node, t + near)
        return found

    @np.errstate(all="ignore")
    def _signal(self, place: str, expr: Expr) -> Signal:
        try:
            term, exact = self.translator.signal(expr), sample(expr, self.times)
        except (ArithmeticError, VerifierError) as error:
            raise VerifierError(f"{place}: it cannot be written in C. {error}") from None
        # What has outgrown the type counts as its largest number, as it does in the code.
        ours, theirs = (np.clip(v, -self._precision.largest, self._precision.largest) for v in (term.values, exact))
        errors = np.nan_to_num(np.abs(ours - theirs), nan=np.inf)
        return Signal(place, term.code, bool(expr.variables), theirs, np.where(self._clear, errors, 0.0))

    def _usable(self, signal: Signal) -> Signal:
        if (lost := ~(signal.shares < _USELESS)).any():
            double = "Export in double precision, or write" if self._precision.single else "Write"
            raise VerifierError(
                f"{signal.place}: it cannot be computed in {self._precision.word} precision at "
                f"t = {self.times[lost][0]:.3g}, and exported code must last a year. {double} it so that no part of "
                "it grows without end."
            )
        return signal

    def _limit(self, place: str, expr: Expr | None, side: Side) -> Signal | None:
        if expr is None:
            return None
        precision = self._precision
        if not expr.variables:
            exact = sample(expr, self.times)
            kept = precision.inwards(nearest(expr), side) if precision.single else exact[0]
            return Signal(place, precision.literal(kept), False, exact, np.zeros_like(exact))
        signal = self._usable(self._signal(place, expr))
        if not precision.single:
            return signal
        relative = _RELATIVE * precision.epsilon
        absolute = max(0.0, float((_SAFETY * signal.errors - relative * np.abs(signal.exact)).max()))
        return Signal(place, signal.code, True, signal.exact, signal.errors, absolute, relative)


def _last(period: Fraction) -> int:
    return max(10**6, min(math.ceil(YEAR / period), 2**52))


def _events(exprs: Sequence[Expr], period: Fraction) -> Samples:
    """The samples at which something begins: the start, a table's pieces, and the zeros of lines in t."""
    found: set[Any] = {0}
    for node in nodes(*exprs):
        if node.op == "table":
            found |= {piece.first for piece in pieces(node.data, period)}
        elif node.op == "sum":
            found.add(Line.of(node).crossing(period) or 0)
    return np.array(sorted(k for k in found if 0 <= k <= _last(period)), dtype=np.int64)


def _probes(events: Samples, period: Fraction) -> Samples:
    """Every early sample, ever fewer until a year has passed, and some on both sides of each event."""
    last = _last(period)
    steps = np.geomspace(1, last, min(200, 50_000 // events.size)).astype(np.int64)
    around = events[:, None] + np.concatenate([-steps, [0], steps])
    found = np.concatenate([np.arange(4096), np.geomspace(4096, last, 12_000).astype(np.int64), around.ravel()])
    return np.unique(np.clip(found, 0, last))
