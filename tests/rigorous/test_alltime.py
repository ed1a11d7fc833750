"""Infima and signs over all t >= 0, against closed forms and dense sampling."""

import math
import random
from fractions import Fraction

import mpmath as mp
import numpy as np
import pytest
from proof_helpers import big, expr, holds, random_function

from verifier.diagnosis.extrema import eventual, minimum
from verifier.rigorous import branch
from verifier.rigorous.alltime import _integrable, bounded, nonnegative, positive, supremum
from verifier.rigorous.interval import Interval
from verifier.rigorous.phases import late_form
from verifier.rigorous.scan import scan
from verifier.signals.floats import sample
from verifier.signals.table import interpolate
from verifier.signals.tree import ANGLE, T, call, const, within


@pytest.fixture(autouse=True)
def _few_boxes(monkeypatch):
    """A search that is cut short must still be right, and the hopeless ones here end sooner."""
    monkeypatch.setattr(branch, "_MOST_BOXES", 1500)
    yield
    minimum.cache_clear()
    scan.cache_clear()


INFIMA = {
    "1/3": 1 / 3,
    "(t-2)^2+1": 1,
    "1+t": 1,
    "-t*exp(-t)": -1 / math.e,
    "2+1/(1+t)": 2,
    "2+sin(t)": 1,
    "3*sin(t)+4*cos(t)": -5,
    "sin(t)+sin(2*t)": -(3 + 33**0.5) * (30 + 2 * 33**0.5) ** 0.5 / 32,
    "sin(t)+sin(pi*t)": -2,
    "3+tanh(t/1000)*sin(t)": 2,
    "5+sin(t)-2*step(t-pi*1e6)": 2,
    "2+square(3*t)": 1,
    "1-3*window(t,5,5.000001)": -2,
    "1-3*step(t-2)*step(2-t)": -2,
    "1-3*step(-t)": -2,
    "1-2*step(t-1e9)": -1,
    "1-3*window(t,pi,pi+1e-7)": -2,
    "1-t*window(t,0,2)": -1,
    "3-t*window(t,0,1000)/500+sin(pi*t/2000)^2/1e9": 1 + 1e-9,
    "2+sin(t)-exp(-(t-201.5*pi)^2)*window(t,1,1e3)": 0,
    "1-2*exp(-1e8*(t-7.123)^2)": -1,
    "1-2/(1+(t/1e15-1)^2)": -1,
}


@pytest.mark.parametrize(("text", "least"), INFIMA.items())
def test_infima_are_bounded_below_and_closely(text, least):
    found = minimum(expr(text), 1e-4)
    assert found.lower <= least + 1e-15 and least - 1e-15 <= found.upper
    assert found.lower > least - 2e-3 * (1 + abs(least))
    assert least - 2e-3 * (1 + abs(least)) < -supremum(-expr(text), 1e-4) <= least + 1e-15


@pytest.mark.parametrize(
    "text",
    [
        "0",
        "0.9+cos(t)*cos(4*t)",
        "t*exp(-t)",
        "(t-1)^2",
        "1+sin(t)",
        "1-step(t-3)",
        "1-t*window(t,0,1)",
        "1-t/1e40",
        "1-log(1+t)/1e5",
        "1+sin(t)*t/1e40",
        "1+sin(t)/2-t/(1e45+t)",
        "max(0,1e40-t)",
        "max(0,1e90-t^2)",
        "1-2*exp(-1e12*(t-7.123)^2)",
        "1.999+sin(t)+sin(sqrt(2)*t)",
        "3.9+sin(t)+sin(sqrt(2)*t)+sin(sqrt(3)*t)+sin(pi*t)",
    ],
)
def test_what_is_not_positive_is_not_called_so(text):
    found = minimum(expr(text), None)
    assert found.positive is not True and found.lower <= 0 and not positive(expr(text))


@pytest.mark.parametrize(
    "text",
    ["exp(-t)", "1/(1+t)^3", "exp(-t)*(2+sin(t))", "1.0001+cos(t)*cos(4*t)", "1e-9+(t-1)^2", "1.5+sin(t)*cos(t)*2"],
)
def test_what_is_positive_is_proved_so(text):
    assert minimum(expr(text), None).positive is True and positive(expr(text))


def test_the_free_angle_takes_its_worst_value_at_every_time():
    for signal, least in (("0", -1), ("sin(t)", -2), ("1/(1+t)", -1)):
        assert least - 1e-2 < minimum(call("cos", ANGLE) + expr(signal), 1e-3).lower <= least


def test_a_range_counts_with_its_worst_value():
    assert minimum(within(-1, 5) + expr("exp(-t)"), None).lower <= -1
    assert supremum(within(-1, 5) * expr("sin(t)")) >= 5


@pytest.mark.parametrize("seed", range(3))
def test_no_sample_of_a_random_expression_is_below_its_bound(seed):
    rng, times = random.Random(seed), np.concatenate([np.linspace(0, 60, 6001), np.geomspace(60, 1e7, 500)])
    for _ in range(7):
        text, function = random_function(rng, 2)
        worst = times[np.nanargmin(sample(expr(text), times))]
        with mp.workdps(50):
            assert holds(minimum(expr(text), 1e-2).lower, function(big(worst)), math.inf), text


def test_random_infima_on_an_interval_are_tight():
    rng, times = random.Random(5), np.linspace(1, 3, 20001)
    for _ in range(12):
        text, _ = random_function(rng, 2, jumps=False)
        values = sample(expr(text), times)
        found = minimum(expr(text), 1e-5, Fraction(1), Fraction(3))
        assert values.min() - 1e-3 * (1 + np.abs(values).max()) <= found.lower <= values.min() + 1e-12, text


def test_a_search_that_runs_out_of_boxes_keeps_them_in_its_bound(monkeypatch):
    monkeypatch.setattr(branch, "_MOST_BOXES", 10)
    assert minimum(expr("1-2*exp(-1e9*(t-0.7123)^2)"), None, Fraction(0), Fraction(1)).lower <= -1


@pytest.mark.parametrize("edge", [Fraction(1, 10), Fraction(1, 3)])
def test_an_interval_includes_ends_that_are_not_floats(edge):
    around = Interval.of(edge)
    assert minimum(T - Fraction(float(around.hi)), 1e-6, edge, Fraction(1)).lower < 0
    assert minimum(Fraction(float(around.lo)) - T, 1e-6, Fraction(0), edge).lower < 0
    assert minimum(const(edge)).lower <= edge


def test_a_switch_at_an_end_belongs_to_the_neighbouring_interval():
    down, one, two = expr("1-2*step(t-1)"), Fraction(1), Fraction(2)
    assert minimum(down, None, Fraction(0), one).positive and minimum(-down, None, one, two).positive
    assert minimum(down, None, one, two).positive is minimum(down, None, one, one).positive is False
    assert minimum(expr("1-2*step(t-1)*step(1-t)"), None, Fraction(0), one).positive is False


@pytest.mark.parametrize("text", ["t", "t*sin(t)", "log(1+t)", "1/(t-pi)^2", "exp(t/1e30)"])
def test_what_is_unbounded_has_no_supremum(text):
    assert supremum(expr(text), 1e-1) == math.inf and not bounded(expr(text)) and not bounded(-expr(text))


@pytest.mark.parametrize("claim", [positive, nonnegative, lambda f, *span: supremum(f, 1e-2, *span)])
def test_nothing_is_proved_of_a_span_that_is_empty_or_before_the_start(claim):
    rng = random.Random(3)
    for _ in range(30):
        signal, time = expr(random_function(rng, 2)[0]), Fraction(rng.randint(0, 99), 7)
        gap = Fraction(1, 10 ** rng.randint(0, 30))
        for span in ((time + gap, time), (-gap, time), (-gap, None), (time, -gap)):
            with pytest.raises(ArithmeticError, match="span of time"):
                claim(signal, *span)


@pytest.mark.parametrize("ends", [(1, 0), (0, math.inf), (-math.inf, 0), (0, math.nan), (math.nan, 1)])
def test_nothing_is_proved_of_a_box_that_is_none(ends):
    with pytest.raises(OverflowError, match="empty or has no bound"):
        branch.search(T, {0: np.array(ends, dtype=float)}, branch.Progress(None))


def test_the_eventual_bound_forgets_the_start():
    assert 0.999 < eventual(expr("2+sin(t)-9*exp(-t)-5*window(t,1,2)")) <= 1


@pytest.mark.parametrize(
    "text",
    [
        "sin(t)*cos(1.5*t+1)",
        "sin(2*t)+square(3*t)*cos(pi*t)",
        "sin(t^2)+cos(-t/3)*t",
        "sin(t)+sin(1.001*t)+cos((1+pi)*t)",
    ],
)
def test_phases_give_back_the_signal(text):
    times = np.linspace(0.01, 90, 200)
    form, cycles = late_form(expr(text))
    phases = [times % float(cycle.period.mid) for cycle in cycles]
    assert cycles and sample(form, times, *phases) == pytest.approx(sample(expr(text), times), abs=1e-9)


@pytest.mark.parametrize(
    "text", ["0", "t", "1-exp(-t)", "t-tanh(t)", "exp(t)-1-t", "max(t,sin(t))-sin(t)", "exp(-t)-min(exp(-t),0.5)"]
)
def test_nonnegative_where_it_touches_zero(text):
    assert nonnegative(expr(text))


# exp(t) - 1 is 0 at the start only to within rounding, which ends the search for a sign before it has seen the dip.
DIP = "exp(-1e14*(t-{})^2)"


@pytest.mark.parametrize(
    "text",
    [
        "-1e-30",
        "exp(t)-1-1e-30",
        "exp(t)-1-1.00000000001*t",
        "exp(t)-1-9*window(t,pi/9,pi/9+1e-9)",
        "exp(t)-1-9*(square(t-0.3123)-square(t-0.312300001))",
        "exp(t)-1-9*t*" + DIP.format(0.3123),
        "exp(t)-1-9*t*" + DIP.format(1.3123),
        "(exp(t)-1)*window(t,0,2)+step(t-2)*(exp(t-2)-1-9*(t-2)*" + DIP.format(2.3123) + ")",
        "min(exp(t)-1,1-9*" + DIP.format(0.3123) + ")",
        "-max(1-exp(t),9*" + DIP.format(0.3123) + "-1)",
    ],
)
def test_a_narrow_dip_is_not_nonnegative(text):
    assert not nonnegative(expr(text))


def test_a_rising_third_derivative_says_nothing_of_a_table():
    """Its second derivative jumps. With this many knots, the first samples miss the dip at t = 0.901."""
    times = [Fraction(k, 4000) for k in range(1100)] + [Fraction(900, 1000), Fraction(901, 1000)]
    table = interpolate(times, [Fraction(0)] * 1101 + [Fraction(-35, 100)]).of(T)
    margin = table + expr("t^4/2+0.001*(exp(t)-1-t-t^2/2)")
    assert sample(margin, 0.901) < -0.02
    assert not nonnegative(margin, Fraction(0), Fraction(1))


@pytest.mark.parametrize(
    "text",
    [
        "1/(t-0.5)",
        "1/(t-0.5)/(t+1)",
        "1/(t+1)/(t-0.5)",
        "sin(t-0.5)+1/(t-0.5)",
        "log(abs(t-0.5))",
        "step(t-pi/9)",
        "sin(9*t)+square(9*t)",
    ],
)
def test_a_slope_says_nothing_across_a_pole_or_a_jump(text):
    assert not _integrable(expr(text), Fraction(0), Fraction(1))
    assert _integrable(expr("1/(t-2)+log(1+t)"), Fraction(0), Fraction(1))
