"""The normal form, slopes, Taylor forms and tails of expressions, against mpmath."""

import math
import random
from fractions import Fraction

import mpmath as mp
import numpy as np
import pytest
from proof_helpers import big, expr, holds, random_function

from verifier.rigorous.curve import Curve, _Polynomials
from verifier.rigorous.enclose import Jet, enclose, lower, upper
from verifier.rigorous.interval import Interval
from verifier.rigorous.length import Length
from verifier.rigorous.split import remainder_bound
from verifier.rigorous.tail import settled, tail
from verifier.rigorous.taylor import ORDER, expand
from verifier.signals.calculus import derivative, pieces, relative_rate
from verifier.signals.floats import sample
from verifier.signals.parse import ExpressionError
from verifier.signals.table import interpolate
from verifier.signals.tree import T, at, opaque, within


@pytest.fixture(autouse=True)
def _precise_and_quiet():
    with np.errstate(all="ignore"), mp.workdps(50):
        yield


def functions(seed, count, depth=3, jumps=True):
    rng = random.Random(seed)
    return [random_function(rng, rng.randint(1, depth), jumps) for _ in range(count)]


def over(tree, lo, hi):
    found = enclose(tree, {0: Interval(lo, hi)}).range
    return np.broadcast_to(found.lo, np.shape(lo)), np.broadcast_to(found.hi, np.shape(lo))


@pytest.mark.parametrize("seed", range(4))
def test_slopes_enclose_random_expressions(seed):
    rng = np.random.default_rng(seed)
    for text, function in functions(seed, 30):
        starts = rng.uniform(0, 3, 10)
        ends = starts + [0, 1e-6, 1e-3, 0.03, 0.1, 0.3, 0.5, 1, 2, 4]  # noqa: RUF005
        for lo, hi, start, end in zip(*over(expr(text), starts, ends), starts, ends, strict=True):
            assert all(holds(lo, function(big(t)), hi) for t in np.linspace(start, end, 5)), (text, start, end)


def test_slopes_are_tight_on_narrow_boxes():
    for text, function in functions(10, 40, jumps=False):
        lo, hi = over(expr(text), 1.3, 1.300001)
        change = abs(function(big(1.300001)) - function(big(1.3)))
        assert hi - lo <= 1.01 * change + 1e-9 * (1 + abs(hi)), text


@pytest.mark.parametrize(
    ("text", "box", "values"),
    [
        ("1/(t-1)", (0.5, 2), (-1e9, 1e9)),
        ("1/(t-1)^2", (0.5, 2), (1, 1e9)),
        ("sqrt(abs(t-1))", (0, 2), (0, 1)),
        ("log(t)", (0, 2), (-600, 0.69)),
        ("abs(t-1)-t", (0, 3), (-1, 1)),
        ("min(t,1+step(t-2))", (0, 3), (0, 2)),
        ("min(3*step(t-1),2-2*step(t-1.5))+t", (0, 2), (0, 3.4)),
        ("max(t,2-t)+t", (0, 1.5), (2, 3)),
    ],
)
def test_poles_kinks_and_jumps_inside_a_box(text, box, values):
    lo, hi = over(expr(text), *box)
    assert lo <= values[0] and values[1] <= hi


def test_constants_and_ranges():
    assert big(lower(expr("pi"))) < mp.pi < big(upper(expr("pi")))
    assert lower(expr("1/3")) == upper(expr("1/3")) == Fraction(1, 3)
    unknown = within(Fraction(1, 10), Fraction(1, 3))
    assert lower(unknown) <= Fraction(1, 10) and upper(unknown) >= Fraction(1, 3)
    assert upper(within(0, 1) - within(0, 1)) >= 1
    with pytest.raises(OverflowError):
        upper(within(0, math.inf))


@pytest.mark.parametrize("text", ["0/0", "(t-t)/(t-t)", "1/0", "(-1)^0.5", "log(0)"])
def test_what_has_no_value_is_not_given_one(text):
    with pytest.raises(ExpressionError):
        expr(text)


@pytest.mark.parametrize(
    ("text", "value"),
    [("sqrt((t-3)^2)", 2), ("((t-3)^2)^1.5", 8), ("sqrt(-4*(t-2))", 2), ("-t^2", -1), ("2^-t^2", 0.5)],
)
def test_roots_keep_their_sign(text, value):
    assert sample(expr(text), 1.0) == pytest.approx(value)


def test_derivatives_and_relative_rates():
    for text, function in functions(11, 40, jumps=False):
        point = mp.mpf(13) / 10
        slope = mp.diff(function, point)
        assert sample(derivative(expr(text)), 1.3) == pytest.approx(float(slope), rel=1e-7, abs=1e-9), text
        if abs(function(point)) > 1e-3:
            rate = float(slope / function(point))
            assert sample(relative_rate(expr(text)), 1.3) == pytest.approx(rate, rel=1e-7, abs=1e-9), text


def test_pieces_keep_a_value_that_holds_for_one_instant():
    found = [(a, b, piece.rational) for a, b, piece in pieces(expr("step(t-1)*step(1-t)+2*step(t-3)+4*step(-t)"))]
    assert found == [(0, 0, 4), (0, 1, 0), (1, 1, 1), (1, 3, 0), (3, None, 2)]


def test_a_table_is_enclosed_although_its_knots_are_not_floats():
    times = [Fraction(text) for text in ("0", "0.1", "1000000.1", "1000000.100001", "1000000.3", "1000000.300001")]
    table = interpolate(times, [Fraction(value) for value in (1, 2, 2, 5, 5, 1)])
    knots = np.array(times, dtype=float)
    points = np.concatenate([knots, np.nextafter(knots[1:], 0), knots[1:] / 2 + knots[:-1] / 2, [2e6]])
    for curve in (table, table.slope):
        for t, lo, hi in zip(points.tolist(), *over(curve.of(T), points, points), strict=True):
            assert float(lo) <= curve.at(Fraction(t)) <= float(hi)
    assert over(table.of(T), 0.04, 0.05) == pytest.approx([table.at(Fraction(k, 100)) for k in (4, 5)], abs=0.02)
    assert over(table.of(T), 0.09, 1000000.2)[1] >= 5


def test_a_curve_says_nothing_outside_its_cells():
    line = Curve(np.array([1.0, 2, 3]), Interval([[[1.0, 50]], [[1.0, 0]]]))
    length = opaque("length", (T,), Length((line,)))
    assert over(length, np.array([1.25]), np.array([1.75])) == pytest.approx([0.5, 1.5])
    assert np.isinf(over(length, np.array([0.5, 1.5, 2.5]), np.array([1.5, 2.5, 3.5]))[1]).all()
    found = line.at(Interval(1.25, 1.75))
    assert found.lo[0] <= 0.5 and found.hi[0] >= 1.5


def test_taylor_forms_enclose_random_expressions():
    rng = np.random.default_rng(12)
    special = [("(t-1)^17", lambda t: (t - 1) ** 17), ("exp(3*t)", lambda t: mp.exp(3 * t))]
    for text, function in functions(12, 70) + special:
        for width in (0.01, 0.2, 2):
            start = rng.uniform(0, 2)
            end = start + width
            found = expand([expr(text)], start, end)[:, 0]
            for s in (-1, -0.5, 0, 0.75, 1):
                ends = [sorted((big(found.lo[k]) * s**k, big(found.hi[k]) * s**k)) for k in range(ORDER + 1) if s**k]
                value = function((big(start) * (1 - s) + big(end) * (1 + s)) / 2)
                assert sum(x[0] for x in ends) - 1e-30 <= value <= sum(x[1] for x in ends) + 1e-30, (text, start, end)


def test_taylor_forms_are_tight_where_smooth():
    found = expand([expr("sin(t)*exp(-t)/(1+t)+tanh(t-3)+log(1+t)*abs(t-2)")], 1.0, 1.1)
    assert (found.hi - found.lo).sum() < 1e-9


GROWING = [
    ("t^3*exp(-t/4)", lambda t: t**3 * mp.exp(-t / 4)),
    ("exp(t/4)/(1+t)^3", lambda t: mp.exp(t / 4) / (1 + t) ** 3),
    ("1-t^3*exp(-t/4)", lambda t: 1 - t**3 * mp.exp(-t / 4)),
    ("exp(t-t^2/8)", lambda t: mp.exp(t - t**2 / 8)),
    ("exp(-t*(2+sin(t)))", lambda t: mp.exp(-t * (2 + mp.sin(t)))),
    ("exp(t*sin(t)/9)", lambda t: mp.exp(t * mp.sin(t) / 9)),
    ("max(3,t)-min(t,1/t)", lambda t: max(3, t) - min(t, 1 / t)),
    ("abs(3-t)", lambda t: abs(3 - t)),
    ("log(1+t)/(1+t)", lambda t: mp.log(1 + t) / (1 + t)),
    ("log(9*t)^3/t^0.25", lambda t: mp.log(9 * t) ** 3 / t**0.25),
    ("log(1+t)^2*exp(-t/100)", lambda t: mp.log(1 + t) ** 2 * mp.exp(-t / 100)),
    ("t^3*log(1+t)*exp(-t/10)", lambda t: t**3 * mp.log(1 + t) * mp.exp(-t / 10)),
    ("log(log(3+t))+1/log(2+t)", lambda t: mp.log(mp.log(3 + t)) + 1 / mp.log(2 + t)),
    ("log(t^2*exp(-t))/t", lambda t: mp.log(t**2 * mp.exp(-t)) / t),
]


@pytest.mark.parametrize("start", [0.5, 7.0])
def test_tails_enclose_random_expressions(start):
    for text, function in GROWING + functions(13, 70):
        found = tail(expr(text), start)
        whole = found.over(start)
        for t in map(big, start + np.array([0, 0.3, 1.1, 2.7, 4.2, 5, 11.5, 40, 300])):
            value, order = function(t), t ** big(found.power) * mp.exp(big(found.rate) * t)
            order *= mp.log(t) ** big(found.logs) if found.logs else 1
            assert holds(whole.lo, value, whole.hi), (text, t)
            slack = (1 + abs(value)) * mp.mpf("1e-35")
            assert big(found.factor.lo) * order - slack <= value <= big(found.factor.hi) * order + slack, (text, t)


@pytest.mark.parametrize(
    ("text", "ends"),
    [("t/(1+t)", (1, 1)), ("2+t^5*exp(-t)", (2, 2)), ("tanh(t)+sin(t)", (0, 2)), ("min(t,3)*exp(-1/t)", (3, 3))],
)
def test_tails_are_tight_far_out(text, ends):
    found = tail(expr(text), 1e8).over(1e8)
    assert (found.lo, found.hi) == pytest.approx(ends, abs=1e-6)


def test_a_table_is_held_only_after_its_last_time():
    table = interpolate([Fraction(0), Fraction(5)], [Fraction(9), Fraction(2)]).of(T)
    assert tail(table, 1.0).over(1.0).hi >= at(table, 1).rational > 2
    assert tail(table, 5.0).over(5.0).hi == 2


def test_settling_changes_no_later_value():
    times = np.array([3, 3.7, 4.9, 8, 30])
    texts = ["step(t-4)+abs(4-t)", "min(t,2)+max(1/t,2)+abs(1-t)", "step(-max(4-t,0))", "step(min(t-4,0))"]
    for text in texts + [text for text, _ in functions(14, 60)]:
        assert sample(settled(expr(text), 3.0), times) == pytest.approx(sample(expr(text), times), abs=1e-9), text


def test_the_remainder_of_a_signal():
    signals, steady = [expr("sin(t)+3*exp(1-t)"), expr("1-4/t")], [expr("sin(t)"), expr("1")]
    assert 5 <= remainder_bound(signals, steady, 1.0) < 5.001


def test_a_function_of_a_form_whose_centre_is_outside_its_range():
    """At the offset -1 the form 10 + 10 z is 0, which is in the range [0, 1]."""
    found = Jet(Interval(10), Interval(0, 1), {0: Interval(10)}).through(Interval.exp, Interval.exp)
    value = found.centre - found.slopes[0]
    assert value.lo <= 1 <= value.hi


@pytest.mark.parametrize("width", [0, 1e-3])
def test_curves_enclose_their_polynomials_exactly(width):
    rng = np.random.default_rng(15)
    middles = rng.normal(size=(9, 1, 1)) * 1e6
    middles[0] -= sum(middles[k] * 0.5**k for k in range(9))  # so that the terms cancel near s = 1/2
    curve = Curve(np.array([-1.0, 1]), Interval(middles - width, middles + width))
    starts = np.concatenate([0.5 + rng.normal(size=20) * 1e-9, rng.uniform(-1, 0.8, 20)])
    values, slopes = curve.enclose(Interval(starts, starts + 0.2), Interval(starts))
    for side in (curve.coefficients.lo, curve.coefficients.hi):
        terms = list(enumerate(map(Fraction, side.ravel().tolist())))
        for i, start in enumerate(map(Fraction, starts.tolist())):
            assert float(values.lo[0, i]) <= sum(c * start**k for k, c in terms) <= float(values.hi[0, i])
            for s in (start, start + Fraction(19, 100)):
                assert float(slopes.lo[0, i]) <= sum(k * c * s ** (k - 1) for k, c in terms) <= float(slopes.hi[0, i])


@pytest.mark.parametrize("size", [1.0, 1e-321])
def test_horner_in_floats_covers_its_rounding(size):
    """(s - 1/2)^8, whose terms all but cancel, at exact points."""
    terms = [math.comb(8, k) * (-0.5) ** (8 - k) * size for k in range(9)]
    points = np.linspace(0.49, 0.51, 12)
    found = _Polynomials(Interval(np.array(terms)[:, None, None])).over(np.zeros(12, dtype=int), Interval(points))
    for point, lo, hi in zip(points.tolist(), found.lo[0].tolist(), found.hi[0].tolist(), strict=True):
        assert lo <= sum(Fraction(c) * Fraction(point) ** k for k, c in enumerate(terms)) <= hi < lo + 1e-12


@pytest.mark.parametrize(("size", "start", "end"), [(1, 0.5, 0.5), (1, 1.5, 2.5), (math.inf, 1.2, 1.4)])
def test_neither_value_nor_slope_is_known_off_a_cell_or_from_unbounded_coefficients(size, start, end):
    curve = Curve(np.array([1.0, 2, 3]), Interval(np.full((3, 1, 2), -size), np.full((3, 1, 2), size)))
    for found in curve.enclose(Interval([start], [end]), Interval([start])):
        assert (found.lo.item(), found.hi.item()) == (-math.inf, math.inf)


@pytest.mark.parametrize("box", [(0.2, 0.3), (0.5, 0.9), (-0.8, 0.4)])
def test_the_slope_of_a_length(box):
    """Of |(t, 1)|, where the second entry is an expression."""
    line = Curve(np.array([-1.0, 1]), Interval([[[0.0], [0]], [[1.0], [0]]]))
    jet = enclose(opaque("length", (T, expr("0"), expr("1")), Length((line,))), {0: Interval(box[:1], box[1:])})
    for t in box:
        found = jet.centre + jet.slopes[0] * Interval(t - sum(box) / 2)
        assert found.lo <= math.hypot(t, 1) <= found.hi < found.lo + 1
