"""Interval arithmetic against exact fractions and mpmath: it encloses, and apart from that it is tight."""

import math
import operator
from fractions import Fraction
from itertools import permutations, product

import mpmath as mp
import numpy as np
import pytest
from flint import arb, ctx, fmpq, fmpq_mat
from proof_helpers import big

from verifier.rigorous import interval
from verifier.rigorous.interval import Interval

INF = math.inf
ENDS = [-INF, -1e308, -3.0, -0.1, -1e-200, -5e-324, 0.0, 5e-324, 1e-200, 0.1, 3.0, 1e308, INF]
SPECIAL = [(a, b) for a, b in product(ENDS, ENDS) if a <= b and a < INF and b > -INF]
OPERATIONS = [operator.add, operator.sub, operator.mul, operator.truediv]


@pytest.fixture(autouse=True)
def _exact_and_quiet():
    with np.errstate(all="ignore"), mp.workdps(60):
        yield


def random_intervals(seed, count=150, scale=3):
    """Half of them are points."""
    rng = np.random.default_rng(seed)
    ends = np.sort(rng.normal(size=(2, count)) * 10 ** rng.uniform(-scale, scale, count), axis=0)
    ends[1, ::2] = ends[0, ::2]
    return Interval(*ends)


def members(lo, hi):
    """The finite ends, a point beyond the floats on an open side, and 0."""
    ends = {Fraction(x) if math.isfinite(x) else Fraction(10**400 * (1 if x > 0 else -1)) for x in (lo, hi)}
    return ends | ({Fraction(0)} if lo < 0 < hi else set())


def pairs(x):
    return list(zip(x.lo.ravel().tolist(), x.hi.ravel().tolist(), strict=True))


def exact_results(operation, x, y):
    for (lo, hi), first, second in zip(pairs(operation(x, y)), pairs(x), pairs(y), strict=True):
        operands = product(members(*first), members(*second))
        yield lo, hi, [operation(a, b) for a, b in operands if b or operation is not operator.truediv], second


@pytest.mark.parametrize("operation", OPERATIONS)
def test_the_four_operations_enclose_tightly(operation):
    for lo, hi, values, second in exact_results(operation, random_intervals(1), random_intervals(2)):
        assert lo <= min(values) and max(values) <= hi
        if operation is not operator.truediv or not second[0] < 0 < second[1]:
            assert (lo, hi) == pytest.approx((float(min(values)), float(max(values))), rel=2e-15)


@pytest.mark.parametrize("operation", OPERATIONS)
def test_infinities_overflow_and_underflow(operation):
    ends = np.array(list(product(SPECIAL, SPECIAL)))[::11]
    for lo, hi, values, _ in exact_results(operation, Interval(*ends[:, 0].T), Interval(*ends[:, 1].T)):
        assert all(lo <= value <= hi for value in values)


def test_a_reciprocal_encloses_and_is_everything_across_zero():
    x = random_intervals(3)
    for (lo, hi), (a, b) in zip(pairs(x.reciprocal()), pairs(x), strict=True):
        assert (lo, hi) == (-INF, INF) if a < 0 < b else lo <= 1 / Fraction(b) and 1 / Fraction(a) <= hi


def test_signs_survive_rounding():
    assert (Interval(0, 1) * Interval(1e-320, INF)).lo == 0
    assert (Interval(0, 1) * Interval(-INF, -1)).hi == 0
    assert pairs(Interval(0.1) - Interval(0.1)) == pairs(Interval(0) * Interval(-INF, INF)) == [(0, 0)]


def test_nan_is_never_taken_for_a_number():
    for result in (Interval(math.nan) * Interval(1), Interval([math.nan, 1]).sum(), Interval(2) + Interval(math.nan)):
        assert not result.lo > -INF and not result.hi < INF


@pytest.mark.parametrize("number", [Fraction(1, 10), Fraction(1, 3), Fraction(1, 10**400), Fraction(10**400)])
@pytest.mark.parametrize("sign", [1, -1])
def test_a_rational_lies_between_neighbouring_floats(number, sign):
    [(lo, hi)] = pairs(Interval.of(sign * number))
    assert lo < sign * number < hi == math.nextafter(lo, INF)


def test_matrices_and_balls_are_rounded_outward():
    numbers = [Fraction(1, 10), Fraction(1, 3), Fraction(0), Fraction(-1, 10**400)]
    entries = [fmpq(*number.as_integer_ratio()) for number in numbers]
    with ctx.workprec(200):
        balls = Interval.of_balls([arb(entry) for entry in entries])
    for found in (Interval.of_matrix(fmpq_mat(2, 2, entries)), balls):
        assert all(lo <= x <= hi < lo + 1e-15 for (lo, hi), x in zip(pairs(found), numbers, strict=True))
    (lo, hi), unknown = pairs(Interval.of_balls([arb(1, 0.5), arb.nan()]))
    assert lo <= 0.5 and hi >= 1.5 and unknown == (-INF, INF)


def test_pi():
    PI, TWO_PI = interval.PI, interval.TWO_PI
    assert big(PI.lo) < mp.pi < big(PI.hi) and big(TWO_PI.lo) < 2 * mp.pi < big(TWO_PI.hi)


@pytest.mark.parametrize("name", ["exp", "log", "tanh", "sqrt", "sin", "cos"])
def test_functions_enclose_tightly(name):
    x = random_intervals(4, scale=1)
    x = abs(x) + Interval(1e-3) if name in ("log", "sqrt") else x
    for (lo, hi), (a, b) in zip(pairs(getattr(x, name)()), pairs(x), strict=True):
        turns = [k * mp.pi / 2 for k in range(math.ceil(2 * a / math.pi), math.floor(2 * b / math.pi) + 1)]
        values = [getattr(mp, name)(point) for point in (big(a), big(b), *turns)]
        assert lo <= min(values) and max(values) <= hi
        assert (lo, hi) == pytest.approx((float(min(values)), float(max(values))), rel=1e-13, abs=1e-14)


@pytest.mark.parametrize("name", ["exp", "tanh", "sin", "cos"])
def test_functions_at_the_ends_of_the_floats(name):
    for (lo, hi), ends in zip(pairs(getattr(Interval(*np.array(SPECIAL).T), name)()), SPECIAL, strict=True):
        points = [big(x) for x in ends if math.isfinite(x)]
        points = [max(min(x, 10**4), -(10**4)) for x in points] if name in ("exp", "tanh") else points
        assert all(lo <= getattr(mp, name)(x) <= hi for x in points)


@pytest.mark.parametrize("power", [0, 2, 3, 7, -1, -2, Fraction(1, 3), Fraction(7, 5), Fraction(-3, 2)])
def test_powers_enclose_tightly(power):
    x = random_intervals(5, 60, 1)
    x = x if power == int(power) >= 0 else abs(x) + Interval(1e-3)
    for (lo, hi), ends in zip(pairs(x**power), pairs(x), strict=True):
        values = [big(point) ** big(Fraction(power)) for point in members(*ends)]
        assert lo <= min(values) and max(values) <= hi
        if not ends[0] < 0 < ends[1]:
            assert (lo, hi) == pytest.approx((float(min(values)), float(max(values))), rel=1e-13)


def test_switches_take_both_values_where_they_may_switch():
    x = Interval([-2, -1, 0, 0, 1, -1], [-1, 0, 0, 1, 2, 1])
    assert pairs(x.step()) == [(0, 0), (0, 1), (0, 1), (0, 1), (1, 1), (0, 1)]
    assert pairs(Interval([np.nan]).step()) == [(0, 1)]
    assert pairs(Interval([1, 3, 4, 6], [3, 4, 6, 7]).square()) == [(1, 1), (-1, 1), (-1, -1), (-1, 1)]


def test_lattice_operations():
    x, y = Interval(-3, 2), Interval(1, 5)
    found = [pairs(z)[0] for z in (x.min(y), x.max(y), x.hull(y), x.meet(y), abs(x), abs(-y))]
    assert found == [(-3, 2), (1, 5), (-3, 5), (1, 2), (0, 3), (1, 5)]


def test_sums_cover_cancellation():
    rows = np.random.default_rng(6).normal(size=(40, 30))
    rows[0], rows[-1] = 1e9, -1e9
    for (lo, hi), column in zip(pairs(Interval(rows).sum()), rows.T.tolist(), strict=True):
        assert lo <= sum(map(Fraction, column)) <= hi < lo + 1e-3
    assert pairs(Interval([1, -1], [2, 5]).sum()) == [pytest.approx((0, 7), abs=1e-13)]
    assert pairs(Interval([3, -5], [3, 4]).norm()) == [pytest.approx((3, math.sqrt(34)))]


@pytest.mark.parametrize(("scale", "widths"), [(1, (0, 0)), (1, (1, 0)), (1, (0, 1)), (1, (3, 3)), (1e-162, (0, 0))])
def test_matrix_products_enclose(scale, widths):
    rng = np.random.default_rng(7)
    a, b = rng.normal(size=(6, 30)) * scale, rng.normal(size=(30, 5)) * scale
    x, y = Interval(a - widths[0], a + widths[0]), Interval(b - widths[1], b + widths[1])
    found = x @ y
    for i, j in np.ndindex(6, 5):
        ends = [
            [p * q for p, q in product(members(*first), members(*second))]
            for first, second in zip(pairs(x[i]), pairs(y[:, j]), strict=True)
        ]
        low, high = sum(map(min, ends)), sum(map(max, ends))
        assert float(found.lo[i, j]) <= low and high <= float(found.hi[i, j])
        assert found.hi[i, j] - found.lo[i, j] <= 1.5 * (high - low) + 1e-11


def test_a_product_with_an_unbounded_matrix_is_unbounded():
    assert pairs(Interval([[1.0, 1.0]]) @ Interval([[0], [-INF]], [[0], [INF]])) == [(-INF, INF)]


UNARY = [
    "__neg__",
    "__abs__",
    "reciprocal",
    "sqrt",
    "exp",
    "log",
    "tanh",
    "sin",
    "cos",
    "step",
    "square",
    "sum",
    "norm",
]
BINARY = [*OPERATIONS, operator.matmul, Interval.min, Interval.max, Interval.hull]


@pytest.mark.parametrize("seed", range(4))
def test_an_end_that_is_lost_to_nan_never_narrows_a_result(seed):
    rng = np.random.default_rng(seed)
    x, y = random_intervals(seed, 60, 1), random_intervals(seed + 9, 60, 1)
    lost = Interval(*np.where(rng.random((2, 60)) < 0.4, np.nan, [x.lo, x.hi]))
    operations = [operator.methodcaller(name) for name in UNARY]
    operations += [lambda z, p=p: z**p for p in (2, 3, -1, -2, Fraction(1, 3))]
    operations += [lambda z, f=f: f(z, y) for f in BINARY] + [lambda z, f=f: f(y, z) for f in BINARY]
    for operation in operations:
        whole, damaged = operation(x), operation(lost)
        defined = np.isfinite(whole.magnitude)
        assert np.all((damaged.lo <= whole.lo) & (damaged.hi >= whole.hi) | ~defined)


@pytest.mark.parametrize("operation", [*OPERATIONS, lambda x, y: x[:, None, None] @ y[:, None, None]])
def test_no_overflow_leaves_an_end_that_is_no_number(operation):
    x, y = (Interval(*np.array(side).T) for side in zip(*product(SPECIAL, SPECIAL), strict=True))
    result = operation(x, y)
    assert (result.lo <= result.hi).all()


@pytest.mark.parametrize("row", sorted(set(permutations([1e308, 1e308, -1e308]))))
def test_a_partial_sum_that_overflows_bounds_nothing(row):
    for total in (Interval([row]) @ Interval(np.ones((3, 1))), Interval(row).sum()):
        assert total.lo <= 1e308 <= total.hi


@pytest.mark.parametrize("row", [[2e154, -1.7e154], [-1.7e154, 2e154]])
def test_one_product_that_overflows_bounds_nothing(row):
    with np.errstate(all="ignore"):
        found = Interval([row]) @ Interval([1e154, 1e154])
    assert found.lo <= 3e307 <= found.hi
