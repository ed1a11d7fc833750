"""An expression in t as C, in the sample's number k. Beside the code goes what it computes, rounding included.

A float cannot tell one second from the next after half a year. So whatever happens at a late time is counted from
there in whole samples, and a wave's phase is kept in a 64-bit integer, which wraps round exactly.
"""

import math
from collections.abc import Callable, Sequence
from enum import IntEnum
from fractions import Fraction
from functools import reduce
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from verifier.control.law import times
from verifier.exporting.precision import Precision
from verifier.signals.calculus import affine
from verifier.signals.floats import sample, to_float, value
from verifier.signals.numbers import nearest
from verifier.signals.table import Table
from verifier.signals.tree import HALF, PI, Expr, combine, const, factors, fold, rebuild, terms

Samples = NDArray[np.int64]
NEVER = 2**62  # a sample that is not reached, and from which another can still be subtracted
_NOISE = 8  # spacings of floats, within which two forms of a signal are as good as each other
_NEW_LINE = "\n        "
_LONG_SUM = 80  # characters, beyond which each further term has a line of its own
_LIBRARY = {"sin": "sin", "cos": "cos", "tanh": "tanh", "exp": "exp", "log": "log", "abs": "fabs"}


class Binding(IntEnum):
    SUM = 0
    PRODUCT = 1
    ATOM = 2


class Term(NamedTuple):
    code: str
    values: Any  # at the translator's samples, in its precision
    binding: Binding = Binding.ATOM

    def within(self, binding: Binding) -> str:
        return self.code if self.binding >= binding else f"({self.code})"


class Piece(NamedTuple):
    first: int  # sample
    coefficients: tuple[float, ...]  # of the powers of the time since then


class Line(NamedTuple):
    """An expression as slope t + offset + rest."""

    slope: Expr
    offset: Expr
    rest: list[tuple[Expr, Fraction]]

    @staticmethod
    def of(expr: Expr) -> "Line":
        constant, weighted = terms(expr)
        slopes, offsets, rest = [], [], []
        for term, weight in weighted:
            if not term.variables:
                offsets.append((term, weight))
            elif (line := affine(term)) is not None:
                slopes.append((line[0], weight))
                offsets.append((line[1], weight))
            else:
                rest.append((term, weight))
        return Line(combine(slopes), combine(offsets, constant), rest)

    def crossing(self, period: Fraction) -> int | None:
        """The first sample from the time at which slope t + offset is 0."""
        if not (slope := nearest(self.slope)):
            return None
        return max(-NEVER, min(NEVER, math.ceil(-nearest(self.offset) / (slope * period))))


def settled(expr: Expr, period: Fraction) -> tuple[int, Expr]:
    """A sample after every step and kink at a stated time, and the simpler expression that holds from there on."""
    switches = [0]

    def rule(node: Expr, args: list[Expr]) -> Expr:
        if node.op in ("step", "abs", "min", "max"):
            line = Line.of(args[0] - args[1] if len(args) == 2 else args[0])
            if not line.rest and (switch := line.crossing(period)) is not None:
                switches.append(switch + 1)
                rising = value(line.slope) > 0
                if node.op == "step":
                    return const(int(rising))
                if node.op == "abs":
                    return args[0] if rising else -args[0]
                return args[rising == (node.op == "min")]
        return rebuild(node, args)

    late = fold(expr, rule)
    return max(switches), late


def pieces(table: Table, period: Fraction) -> tuple[Piece, ...]:
    """Each cubic that holds at some sample, taken exactly about the first of them."""
    found = {}
    for knot, powers in zip(table.knots, table.pieces, strict=True):
        if (first := math.ceil(knot / period)) < NEVER:
            late = first * period - knot
            moved = (sum(math.comb(j, i) * powers[j] * late ** (j - i) for j in range(i, 4)) for i in range(4))
            found[first] = Piece(first, tuple(map(to_float, moved)))
    return tuple(found.values())


class Translator:
    """`helpers` and `tables` gather what the code calls and reads. The template defines just those."""

    def __init__(self, name: str, precision: Precision, period: Fraction, samples: Samples) -> None:
        self._name, self._precision, self._period, self._k = name, precision, period, samples
        self.helpers: set[str] = set()
        self.tables: list[tuple[Piece, ...]] = []

    @np.errstate(all="ignore")
    def signal(self, expr: Expr) -> Term:
        """Ramps that cancel grow apart in floats, so once the last has begun they are taken as their exact sum."""
        whole = self(expr)
        since, late = settled(expr, self._period)
        if not self._precision.single or late == expr or since >= NEVER:
            return whole
        drift = Translator(self._name, self._precision, self._period, self._k)(late).values - whole.values
        noise = _NOISE * self._precision.epsilon * np.abs(sample(expr, times(self._period, self._k))).max()
        if late.variables and (np.abs(drift[self._k >= since]) <= noise).all():
            return whole
        tail = self(late)
        code = f"k >= {since} ? {tail.code}{_NEW_LINE}: {whole.code}"
        return Term(code, np.where(self._k >= since, tail.values, whole.values), Binding.SUM)

    @np.errstate(all="ignore")
    def __call__(self, expr: Expr) -> Term:
        if not expr.variables:
            return self._number(value(expr))
        match expr.op:
            case "var":
                self.helpers.add("time")
                return Term("t", self._time(self._k))
            case "sum":
                return self._sum(expr)
            case "product":
                return self._product(expr)
            case "table":
                return self._table(expr.data)
            case "step":
                return self._step(expr)
            case "sin" | "cos" | "square":
                return self._wave(expr)
            case "min" if expr.args[0].op == "max":
                args = map(self, (*expr.args[0].args, expr.args[1]))
                return self._helper("between", lambda u, low, high: np.minimum(np.maximum(u, low), high), *args)
            case "min":
                return self._helper("lesser", np.minimum, *map(self, expr.args))
            case "max":
                return self._helper("greater", np.maximum, *map(self, expr.args))
        return self._library(_LIBRARY[expr.op], self(expr.args[0]))

    def _number(self, number: float) -> Term:
        return Term(self._precision.literal(number), self._precision.nearest(number))

    def _library(self, function: str, *args: Term) -> Term:
        code = f"{function}{self._precision.suffix}({', '.join(arg.code for arg in args)})"
        return Term(code, getattr(np, function)(*(arg.values for arg in args)))

    def _helper(self, helper: str, compute: Callable[..., Any], *args: Term) -> Term:
        self.helpers.add(helper)
        values = np.asarray(compute(*(arg.values for arg in args)), self._precision.dtype)
        return Term(f"{self._name}_{helper}({', '.join(arg.code for arg in args)})", values)

    def _time(self, k: Samples) -> Any:
        if self._precision.single:
            return k.astype(np.float32) * np.float32(float(self._period))
        return times(self._period, k)

    def _sum(self, expr: Expr) -> Term:
        line = Line.of(expr)
        origin = line.crossing(self._period)
        if not self._precision.single or origin is None or not 0 < origin < NEVER:
            constant, weighted = terms(expr)
            return self._added(to_float(constant), [(self(term), to_float(weight)) for term, weight in weighted])
        since = self._helper("time", self._time, Term(f"k - {origin}", self._k - origin))
        offset = nearest(line.offset) + nearest(line.slope) * origin * self._period
        return self._added(to_float(offset), [(since, value(line.slope)), *self._weighted(line.rest)])

    def _weighted(self, parts: Sequence[tuple[Expr, Fraction]]) -> list[tuple[Term, float]]:
        return [(self(term), to_float(weight)) for term, weight in parts]

    def _added(self, constant: float, parts: Sequence[tuple[Term, float]]) -> Term:
        """In the order in which Python adds them."""
        total = self._number(constant) if constant else None
        for term, weight in parts:
            if total is None and weight == -1:
                total = Term(f"-{term.within(Binding.ATOM)}".replace("--", "- -"), -term.values, Binding.PRODUCT)
            elif total is None:
                total = self._scaled(weight, term)
            else:
                size = self._scaled(abs(weight), term)
                sign, values = ("-", total.values - size.values) if weight < 0 else ("+", total.values + size.values)
                gap = _NEW_LINE if len(total.code) + len(size.code) > _LONG_SUM else " "
                total = Term(f"{total.code}{gap}{sign} {size.within(Binding.PRODUCT)}", values, Binding.SUM)
        return total or self._number(0)

    def _scaled(self, weight: float, term: Term) -> Term:
        return term if weight == 1 else _times(self._number(weight), term)

    def _product(self, expr: Expr) -> Term:
        decays = [base for base, _ in factors(expr) if base.op == "exp" and base.variables and self._precision.single]
        others = [(base, power) for base, power in factors(expr) if base not in decays]
        above = [self._power(base, power) for base, power in others if power > 0]
        below = [self._power(base, -power) for base, power in others if power < 0]
        product = reduce(_over, below, reduce(_times, above) if above else self._number(1))
        for decay in decays:
            product = self._helper("faded", lambda a, b: np.where(a > 0, a * b, 0), self(decay), product)
        return product

    def _power(self, base: Expr, power: Fraction) -> Term:
        if not base.variables:
            return self._number(value(base**power))
        if power == 1:
            return self(base)
        if power == 2:
            return self._helper("squared", np.square, self(base))
        if power == HALF:
            return self._library("sqrt", self(base))
        return self._library("pow", self(base), self._number(float(power)))

    def _table(self, table: Table) -> Term:
        if (rows := pieces(table, self._period)) not in self.tables:
            self.tables.append(rows)
        self.helpers |= {"time", "lookup"}
        firsts = np.array([piece.first for piece in rows])
        index = np.searchsorted(firsts, self._k, side="right") - 1
        c, s = (
            self._precision.nearest([piece.coefficients for piece in rows])[index].T,
            self._time(self._k - firsts[index]),
        )
        code = f"{self._name}_lookup({self._name}_table_{self.tables.index(rows)}, {len(rows)}, k)"
        return Term(code, c[0] + s * (c[1] + s * (c[2] + s * c[3])))

    def _step(self, expr: Expr) -> Term:
        line = Line.of(expr.args[0])
        if line.rest or (switch := line.crossing(self._period)) is None:
            return self._helper("heaviside", lambda u: u >= 0, self(expr.args[0]))
        # The proof covers both sides of a jump that falls on a sample. This takes the side that Python does.
        rising = value(line.slope) > 0
        switch += int((sample(expr, times(self._period, [switch - 1, switch])) != rising).sum()) - 1
        one, zero = self._number(1), self._number(0)
        code = f"(k {'>=' if rising else '<'} {switch} ? {one.code} : {zero.code})"
        return Term(code, np.where((self._k >= switch) == rising, one.values, zero.values))

    def _wave(self, expr: Expr) -> Term:
        line, one = Line.of(expr.args[0]), self._number(1)
        if self._precision.single and line.slope.rational != 0:
            turn = self._turn(line)
            if expr.op == "square" and not line.rest:
                code = f"({turn.code} >> 31 ? -{one.code} : {one.code})"
                return Term(code, np.where(turn.values >> 31, -one.values, one.values))
            angle = self._helper("radians", lambda turn: turn.astype(np.float32) * np.float32(math.tau / 2**32), turn)
            angle = self._added(0, [(angle, 1), *self._weighted(line.rest)])
        else:
            angle = self(expr.args[0])
        if expr.op == "square":
            return self._helper("square_wave", lambda u: np.where(np.mod(u, math.tau) < math.pi, 1, -1), angle)
        return self._library(expr.op, angle)

    def _turn(self, line: Line) -> Term:
        """The phase, in 2^-32 of a turn. Rounding up puts a sample that falls on a jump after it, as it is defined."""
        each, first = (
            math.ceil(nearest(angle / (2 * PI)) * 2**64) % 2**64
            for angle in (line.slope * const(self._period), line.offset)
        )
        self.helpers.add("phase")
        values = (self._k.astype(np.uint64) * np.uint64(each) + np.uint64(first)) >> np.uint64(32)
        return Term(f"{self._name}_phase(k, {each:#x}ULL, {first:#x}ULL)", values)


def _times(a: Term, b: Term) -> Term:
    return Term(f"{a.within(Binding.PRODUCT)} * {b.within(Binding.ATOM)}", a.values * b.values, Binding.PRODUCT)


def _over(a: Term, b: Term) -> Term:
    return Term(f"{a.within(Binding.PRODUCT)} / {b.within(Binding.ATOM)}", a.values / b.values, Binding.PRODUCT)
