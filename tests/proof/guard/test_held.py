"""The held reference's enclosures, against dense simulation and closed forms."""

from fractions import Fraction

import numpy as np
import pytest
from guard_proofs import M, cell_of, held_run, inside

from verifier.proof.guard import held as module
from verifier.proof.guard.discrete import Discrete
from verifier.proof.guard.held import Command, Held, Signal
from verifier.proof.guard.lasting import _ball, parts_of, remainder
from verifier.rigorous.interval import Interval
from verifier.signals.parse import parse
from verifier.signals.tree import within

FIRST, RINGING = ([[-1]], [[1]]), ([[0, 1], [-9, -1.2]], [[0.3, 0], [9, -2]])
ONE, T, COUNT = M([[1]]), 0.25, 200
TIMES = T * np.arange(COUNT + 1)
SIGNALS = {  # each with its meaning in NumPy
    "2": lambda t: 2 + 0 * t,
    "0": lambda t: 0 * t,
    "sin(2*t + 1)": lambda t: np.sin(2 * t + 1),
    "1 - 2*cos(0.7 - 3*t)": lambda t: 1 - 2 * np.cos(0.7 - 3 * t),
    "sin(t) + cos(t + 2) + sin(2.3*t)": lambda t: np.sin(t) + np.cos(t + 2) + np.sin(2.3 * t),
    "cos(8*pi*t)": lambda t: 1 + 0 * t,  # the samples see a constant
    "sin(t)^2": lambda t: np.sin(t) ** 2,
    "3*exp(-0.2*t)": lambda t: 3 * np.exp(-0.2 * t),
    "tanh(t - 9)*sin(t)": lambda t: np.tanh(t - 9) * np.sin(t),
    "sin(t^2/9)": lambda t: np.sin(t**2 / 9),
    "step(t - 0.6) - 3*step(t - 30.1)": lambda t: (t > 0.6) - 3.0 * (t > 30.1),
    "square(1.1*t + 0.1)": lambda t: np.sign(np.sin(1.1 * t + 0.1)),
    "min(t, 20)/10": lambda t: np.minimum(t, 20) / 10,
}


def held_of(model, start, r, horizon, period=T):
    command = r if isinstance(r, Command) else Command(tuple(parse(text).expr for text in r), Fraction(0), None)
    return Held(Discrete(M(model[0]), M(model[1]), Fraction(period)), M(np.c_[start]), command, horizon)


def assert_covered(held, model, start, r, now, mean, direct):
    """The signal, its change from sample to sample, and its first value."""
    x, xbar = held_run(*model, T, start, r)
    constant, cells = xbar @ mean.T + r @ direct.T, cell_of(held.cells, COUNT)
    steady = held.signal(None, M(mean), M(direct))
    cases = [(held.signal(M(now), M(mean), M(direct)), x @ now.T + constant[:, None])]
    cases += [(steady, constant[:, None]), (held.change(steady), np.diff(constant, axis=0)[:, None])]
    for signal, values in cases:
        if signal is None:
            assert not values.any()
            continue
        assert inside(values[:COUNT], held.ranges(signal)[cells, None])
        assert (np.linalg.norm(values[:COUNT], axis=2).max(1) <= held.lengths(signal)[cells] + 1e-11).all()
    assert steady is None or inside(constant[0], held.first(steady))


@pytest.mark.parametrize("horizon", [1, 3, 60])
@pytest.mark.parametrize("text", SIGNALS)
def test_a_first_order_model_is_covered_before_and_after_the_horizon(text, horizon):
    start, r = [0 if text != "0" else 1.5], SIGNALS[text](TIMES)[:, None]
    held = held_of(FIRST, start, [text], horizon)
    for parts in ([1, 0, 0], [0, -1, 1]):
        assert_covered(held, FIRST, start, r, *np.reshape(parts, (3, 1, 1)))


@pytest.mark.parametrize("seed", range(8))
def test_random_signals_of_a_ringing_model_are_covered(seed, monkeypatch):
    monkeypatch.setattr(module, "_ENTRIES", 100)
    random = np.random.default_rng(seed)
    texts, start = random.choice(list(SIGNALS), 2).tolist(), random.normal(size=2)
    held = held_of(RINGING, start, texts, int(random.choice([2, 25, 150])))
    r = np.column_stack([SIGNALS[text](TIMES) for text in texts])
    assert_covered(held, RINGING, start, r, *random.normal(size=(3, 3, 2)))


@pytest.mark.parametrize("horizon", [3, 4, 5, 30])
@pytest.mark.parametrize("side", [0, 1])
def test_either_value_may_be_sampled_where_r_jumps_on_a_sample(horizon, side):
    r = np.where(TIMES == 1, side, TIMES > 1)[:, None] * 2.0
    for parts in ([1, 0, 0], [0, 0, 1], [0, 1, 0]):
        held = held_of(FIRST, [0], ["2*step(t - 1)"], horizon)
        assert_covered(held, FIRST, [0], r, *np.reshape(parts, (3, 1, 1)))


def test_the_first_sample_is_taken_at_0_exactly():
    held = held_of(FIRST, [0], ["step(t)"], 5)
    assert held.first(held.signal(None, None, ONE)).lo[0] > 0.999


def test_a_first_sample_that_cannot_be_told_is_covered():
    held = held_of(FIRST, [0], ["step(sin(1)^2 + cos(1)^2 - 1 + t)"], 5)
    assert inside(np.array([0, 1]), held.first(held.signal(None, None, ONE)), 0)


def test_samples_are_right_in_every_block_of_a_long_horizon():
    found = module._samples(parse("t").expr, Fraction(1, 4), 140_000)[:, 0]
    assert inside(np.arange(140_000) / 4, found, 0) and (found.hi - found.lo).max() < 1e-9


@pytest.mark.parametrize("rate", [None, Fraction(1, 2)])
@pytest.mark.parametrize("start", [0, 3])
def test_any_r_within_its_bounds_is_covered_from_the_start(rate, start):
    held, random = held_of(FIRST, [start], Command(None, Fraction(2), rate), 20), np.random.default_rng(4)
    wave = 2 * (-1.0) ** np.arange(COUNT + 1) if rate is None else np.abs(TIMES / 2 % 8 - 4) - 2
    wander = [-2.0]
    for push in random.choice([-1, 1], COUNT):
        wander.append(np.clip(wander[-1] + push * (4 if rate is None else T / 2), -2, 2))
    for r in (wave, np.array(wander), np.full(COUNT + 1, 2.0)):
        for parts in ([1, 0, 0], [0, 0, 1], [0, -1, 1]):
            assert_covered(held, FIRST, [start], r[:, None], *np.reshape(parts, (3, 1, 1)))


def test_a_stated_rate_bounds_the_change_of_r():
    for rate, expected in ((Fraction(1, 2), 0.125), (None, 4)):
        held = held_of(FIRST, [0], Command(None, Fraction(2), rate), 5)
        assert held.lengths(held.change(held.signal(None, None, ONE))) == pytest.approx(expected, rel=1e-9)


def test_the_steady_sinusoid_has_the_gain_of_the_sampled_model():
    held, fade = held_of(FIRST, [0], ["1 + 2*sin(3*t + 1)"], 120), np.exp(-T)
    size = 2 * (1 - fade) / abs(np.exp(3j * T) - fade)
    found = held.ranges(held.signal(ONE, None, None))[-1, 0]
    assert (found.lo, found.hi) == pytest.approx((1 - size, 1 + size), abs=1e-4)


def test_the_length_of_a_steady_ellipse_is_its_longer_axis():
    held = held_of(([[-1]], [[0, 0]]), [0], ["3*cos(t + 0.4) + sin(t + 0.4)", "2*sin(t + 0.4)"], 4)
    expected = np.linalg.norm([[3, 1], [0, 2]], 2)
    assert held.lengths(held.signal(None, None, M(np.eye(2))))[-1] == pytest.approx(expected, rel=1e-9)


def test_the_response_to_the_held_r_is_followed_closely_up_to_the_horizon():
    held, r = held_of(FIRST, [1], ["sin(2*t + 1)"], 50), SIGNALS["sin(2*t + 1)"](TIMES)[:, None]
    x, found = held_run(*FIRST, T, [1], r, 64)[0][:50, :, 0], held.ranges(held.signal(ONE, None, None))[:50, 0]
    assert found.lo == pytest.approx(x.min(1), abs=1e-4) and found.hi == pytest.approx(x.max(1), abs=1e-4)


def test_a_swing_that_the_cubics_miss_is_covered():
    """Each of the 64 parts of a sample is one whole turn, so every node sees the same crest."""
    turn = 2 * np.pi * 64 / T
    model = ([[-0.01, turn], [-turn, -0.01]], [[0], [0]])
    held = held_of(model, [1, 0], ["0"], 2)
    signal = held.signal(M([[1, 0]]), None, None)
    assert (held.ranges(signal).lo[:3] <= -0.99).all()
    assert (held.lengths(held.signal(M([[1, 0]]), M([[0, 0]]), None)) >= 0.99).all()


def test_the_bend_counts_in_a_length_too():
    held = held_of(FIRST, [1], ["0"], 2)  # |x_r'| starts at 1
    signal = Signal(Interval(np.zeros((1, 1, 3))), held.model.flow.R_inverse)
    assert 1 <= held.lengths(signal)[0] < 1.001


def test_only_a_reference_that_never_moves_is_at_rest():
    bounded, still = Command(None, Fraction(1), None), Command(None, Fraction(0), None)
    two = ([[-1]], [[1, 1]])
    for start, r in ((1, ["0", "0"]), (0, ["1", "0"]), (0, ["0", "step(t - 1e6)"]), (0, bounded)):
        assert held_of(two, [start], r, 2).signal(ONE, None, None) is not None
    for r in (["0", "0"], still):
        assert held_of(two, [0], r, 2).signal(ONE, ONE, M([[1, 1]])) is None


def test_each_matrix_of_an_interval_is_covered():
    held = held_of(FIRST, [2], ["2"], 3)
    signal = Signal(Interval([[[1.0, 0, 0]], [[0, 0, 0]]], [[[3.0, 0, 0]], [[0, 0, 0]]]))
    assert (held.ranges(signal).hi >= 6).all() and (held.lengths(signal) >= 6).all()
    assert inside(np.array([2, 6]), held.first(signal), 0)


def test_products_that_round_or_underflow_are_covered():
    random, model = np.random.default_rng(5), ((-np.eye(30)).tolist(), np.zeros((30, 1)))
    held = held_of(model, np.zeros(30), ["0"], 1)
    for scale in (1, 1e-170):
        held.points[0, :30] = random.normal(size=30)
        held._size = Interval(np.abs(held.points))
        forms = random.normal(size=(1, 20, 32)) * scale
        exact = [sum(Fraction(a) * Fraction(b) for a, b in zip(row, held.points[0], strict=True)) for row in forms[0]]
        found = held.ranges(Signal(Interval(forms)))[0]
        assert all(Fraction(lo) <= x <= Fraction(hi) for lo, x, hi in zip(found.lo, exact, found.hi, strict=True))
        assert Fraction(held.lengths(Signal(Interval(forms)))[0]) ** 2 >= sum(x * x for x in exact)


@pytest.mark.parametrize("order", [1, -1])
def test_a_product_that_overflows_on_the_way_bounds_nothing(order):
    held = held_of(((-np.eye(2)).tolist(), np.zeros((2, 1))), [20, -17][::order], ["0"], 3, period=1e-3)
    found = held.ranges(Signal(Interval([[[1e307, 1e307, 0, 0]]])))[0]
    assert found.lo[0] <= 3e307 <= found.hi[0]


@pytest.mark.parametrize(
    ("text", "size", "rate"),
    [("1 + sin(t) + exp(-2*t)", np.exp(-2), 2 * np.exp(-2)), ("step(t - 0.5)", 0, 0), ("step(t - 5)", 1, np.inf)],
)
def test_the_remainder_and_its_rate(text, size, rate):
    r = [parse(text).expr]
    assert remainder(r, parts_of(r), 1.0) == pytest.approx((size, rate), abs=1e-9)


def test_a_jump_in_any_entry_leaves_the_remainder_no_rate():
    for texts in (["square(t)", "1"], ["1", "square(t)"]):
        r = [parse(text).expr for text in texts]
        assert remainder(r, parts_of(r), 1.0)[1] == np.inf


def test_each_matrix_of_an_interval_is_covered_in_what_fades_and_in_what_is_not_known():
    wide = Interval([[[-3.0, 0, 0]]], [[[1.0, 0, 0]]])
    fading = held_of(FIRST, [2], ["0"], 1)
    assert fading.ranges(Signal(wide)).lo[1] <= -6 * np.exp(-T) and fading.lengths(Signal(wide))[1] >= 6 * np.exp(-T)
    assert held_of(FIRST, [2], ["2"], 1).ranges(Signal(wide)).lo[1] <= -6
    assert fading.ranges(Signal(wide * Interval(0), wide[0, :, :1] @ fading.model.flow.R_inverse)).hi[0] >= 6
    bounded = held_of(FIRST, [0], Command(None, Fraction(2), None), 1)
    assert bounded.first(Signal(wide[..., [1, 0, 2]])).lo[0] <= -6


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize("r", [["2"], ["-2"], ["2*cos(t)"], ["2*step(t)*step(-t + 0.25)"], "unknown"], ids=str)
def test_every_form_of_a_signal_counts(r, order):
    """One form is 0, and the other takes r_(k+1), which reaches 2 in size."""
    held = held_of(FIRST, [0], Command(None, Fraction(2), None) if r == "unknown" else r, 1)
    signal = Signal(Interval([[[0.0, 0, 0]], [[0, 0, 1]]][::order]))
    late = slice(0, 1) if "step" in r[0] else slice(1, None)
    assert (held.ranges(signal).magnitude[late] >= 2).all() and (held.lengths(signal)[late] >= 2).all()
    assert inside(0, held.ranges(signal), 0)


def test_a_cell_of_many_samples_is_bounded_by_its_extremes():
    held = held_of(FIRST, [0], ["step(t - 490.1) - step(t - 490.3)"], 2000)  # only r_1961 is 1
    assert held.ranges(held.signal(None, None, ONE)).hi[cell_of(held.cells, 2000)[1961]] >= 1


def test_bounds_are_handed_on_rounded_to_the_safe_side(monkeypatch):
    period, starts = Fraction(7, 10), []
    for bound in (Fraction(k, 7) for k in (1, 5, 9, 13)):
        for step in (period, Fraction(3, 4)):
            unknown = held_of(FIRST, [0], Command(None, bound, bound), 1, step)._unknown
            assert Fraction(unknown.size) >= bound and Fraction(unknown.change) >= bound * step
    monkeypatch.setattr(module, "remainder", lambda r, parts, start: starts.append(start) or (0, 0))
    held_of(FIRST, [0], ["1"], 3, period)
    assert 2.09 < Fraction(starts[0]) <= 3 * period


def test_the_error_of_a_run_and_the_radius_of_a_length_are_rounded_up(monkeypatch):
    run = Discrete.run
    monkeypatch.setattr(Discrete, "run", lambda *args: (run(*args)[0], np.ones(4)))
    held = held_of(FIRST, [2], ["2"], 3)
    assert (held._slack.hi[:, 0] * held.model.flow.R.lo[0, 0] >= 1).all()
    signal = Signal(Interval([[[1.0, 0, 0]]]))
    monkeypatch.setattr(held, "_radius", lambda *args: np.full((len(held.cells), 1), 1e-300))
    late = (signal.forms @ held._lasting.centre).norm((1, 2)) + held._lasting.spread(signal.forms)
    assert held.lengths(signal)[-1] > late.hi[0]


def test_a_constant_of_a_sinusoid_is_covered_whole():
    assert _ball(within(1, 3)).contains(1) and _ball(within(1, 3)).contains(3)
