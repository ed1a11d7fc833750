"""Enclosures of the reference model's signals, against SciPy's integrator and closed forms."""

import math
from dataclasses import replace
from fractions import Fraction
from itertools import pairwise

import numpy as np
import pytest
from flint import fmpq_mat
from proof_helpers import expr, loosen, one_of_two, problem
from scipy.integrate import quad, solve_ivp
from scipy.linalg import expm

from verifier.design.build import build
from verifier.guesses import linear, marching
from verifier.proof import bounds, gain
from verifier.proof.reference import Reference, Response, reference_of
from verifier.proof.tube import Flow, Tube
from verifier.rational import printed_matrix
from verifier.rigorous.alltime import supremum
from verifier.rigorous.enclose import enclose, upper
from verifier.rigorous.interval import Interval
from verifier.rigorous.phases import late_form
from verifier.rigorous.taylor import ORDER
from verifier.signals.floats import sample
from verifier.signals.tree import nodes

A, B, START = np.array([[0, 1], [-2, -2.0]]), np.array([[0], [2.0]]), [0.3, -0.2]
C, D = np.array([[-3, -1.0]]), np.array([[1.5]])


def reference(A, B, start, r=None, r_bound=0):
    signals = None if r is None else [expr(r)]
    return Reference(*map(printed_matrix, (A, B, np.array(start)[:, None])), signals, Fraction(r_bound), 0.0)


def simulate(A, B, start, r, times, switches=()):
    found, state = np.zeros((len(start), len(times))), start
    for a, b in pairwise([0, *switches, times[-1]]):

        def slope(t, x, a=a, b=b):
            return A @ x + B[:, 0] * r(min(max(t, a + 1e-12), b - 1e-12))

        run = solve_ivp(slope, (a, b), state, "DOP853", dense_output=True, rtol=1e-10, atol=1e-12)
        inside, state = (times >= a) & (times <= b), run.y[:, -1]
        found[:, inside] = run.sol(times[inside])
    return found


def enclosure(signal, times):
    """At each time: from the head up to the horizon, and at that time's own phases after it."""
    horizon = min((node.data.horizon for node in nodes(signal) if node.op == "length"), default=math.inf)
    form, cycles = late_form(signal)
    phases = {j: Interval(times % float(cycle.period.mid)) for j, cycle in enumerate(cycles, 1)}
    head, late = enclose(signal, {0: Interval(times)}).range, enclose(form, {0: Interval(times), **phases}).range
    return head.where(times <= horizon, late)


def assert_inside(signal, times, values):
    found = enclosure(signal, times)
    assert (found.lo - 1e-8 <= values).all() and (values <= found.hi + 1e-8).all()


def waves(t):
    return sum(math.sin(w * t) for w in (1, 2**0.5, 3**0.5, 0.5 * math.pi))


# The signal as text and as a function, its switches, and whether its demand is promised within 1 %.
SIGNALS = [
    ("1", lambda t: 1, (), True),
    ("sin(0.5*t)", lambda t: math.sin(t / 2), (), True),
    ("0.2+sin(t)+0.5*cos(3*t+1)", lambda t: 0.2 + math.sin(t) + math.cos(3 * t + 1) / 2, (), True),
    ("2*exp(-t/3)-exp(-t)", lambda t: 2 * math.exp(-t / 3) - math.exp(-t), (), True),
    ("(1-exp(-t/2))*sin(t)", lambda t: (1 - math.exp(-t / 2)) * math.sin(t), (), True),
    ("square(pi*t/4)", lambda t: 1 if t % 8 < 4 else -1, range(4, 60, 4), True),
    ("20*window(t,1,1.05)", lambda t: 20 * (1 <= t < 1.05), (1, 1.05), True),
    ("step(t-2)-3*step(t-9*pi)", lambda t: (t >= 2) - 3 * (t >= 9 * math.pi), (2, 9 * math.pi), True),
    ("sin(3*log(1+t))", lambda t: math.sin(3 * math.log(1 + t)), (), False),
    ("sin(t)+sin(sqrt(2)*t)+sin(sqrt(3)*t)+sin(pi*t/2)", waves, (), False),
]


@pytest.mark.parametrize(("text", "r", "switches", "tight"), SIGNALS, ids=[row[0] for row in SIGNALS])
def test_simulated_signals_are_inside_their_enclosures(text, r, switches, tight):
    times = np.arange(0.0007, 60, 0.005)
    model, x = reference(A, B, START, text), simulate(A, B, START, r, times, switches)
    demand = np.abs(C @ x + D * np.array([r(t) for t in times]))[0]
    for signal, values in ((model.signal(), np.hypot(*x)), (model.signal(*map(printed_matrix, (C, D))), demand)):
        assert_inside(signal, times[::13], values[::13])
        if tight:
            assert values.max() <= supremum(signal, 1e-3) <= 1.01 * values.max()


def test_a_short_pulse_is_not_stepped_over():
    found = enclosure(reference([[-1]], [[1]], [1], "20*window(t,1,1.05)").signal(), np.array([1.05]))
    assert found.lo <= math.exp(-1.05) + 20 * (1 - math.exp(-0.05)) <= found.hi < found.lo + 1e-4


def test_a_model_at_rest_is_exact():
    model = reference([[-1]], [[2]], [6], "3")
    assert model.signal().rational == 6 and model.signal(fmpq_mat([[-2]]), fmpq_mat([[1]])).rational == 9
    assert model.input(fmpq_mat([[-5]])).rational == 15


ONE, TIMES = np.array([[1.0]]), np.arange(0.0007, 30, 0.05)


@pytest.fixture
def early_horizon(monkeypatch):
    monkeypatch.setattr(Response, "_enough", lambda *_: True)


@pytest.mark.parametrize(
    ("text", "r", "start"),
    [
        ("0", lambda t: 0, 3),
        ("1", lambda t: 1, 3),
        ("exp(-t)/9", lambda t: math.exp(-t) / 9, 3),
        (SIGNALS[-1][0], waves, 30),
        ("step(t-9)", lambda t: t >= 9, 0),
        ("2+cos(t)", lambda t: 2 + math.cos(t), 0),
    ],
)
@pytest.mark.usefixtures("early_horizon")
def test_any_horizon_is_sound(text, r, start):
    model, x = reference(-ONE, ONE, [start], text), simulate(-ONE, ONE, [start], r, TIMES, (9,))[0]
    assert_inside(model.signal(), TIMES, np.abs(x))
    both = model.signal(fmpq_mat([[5]]), fmpq_mat([[50]]))
    assert_inside(both, TIMES, np.abs(5 * x + 50 * np.array([r(t) for t in TIMES])))


@pytest.mark.usefixtures("early_horizon")
def test_what_is_left_of_r_counts_through_both_paths():
    model = reference(-ONE, ONE, [0], "window(t,9,25)")
    x = simulate(-ONE, ONE, [0], lambda t: 9 <= t < 25, TIMES, (9, 25))[0]
    assert_inside(model.signal(fmpq_mat([[1]]), fmpq_mat([[1]])), TIMES, x + ((TIMES >= 9) & (TIMES < 25)))


@pytest.mark.usefixtures("early_horizon")
def test_a_guess_from_the_wrong_start_is_sound(monkeypatch):
    march = marching.Marcher.cells
    monkeypatch.setattr(marching.Marcher, "cells", lambda self, z, *rest: march(self, np.where(z == 3, 1.0, z), *rest))
    assert_inside(reference(-ONE, ONE, [3], "1").signal(), TIMES, 1 + 2 * np.exp(-TIMES))


def test_a_wrong_periodic_start_is_sound(monkeypatch):
    monkeypatch.setattr(linear, "periodic_start", lambda *_: np.array([[2.0]]))
    flow = Flow(fmpq_mat([[-1]]), fmpq_mat([[1]]))
    for period in (0.01, 1.0, 30.0):
        tube = flow.periodic([expr("1")], Interval(period), 1.0)
        assert 1 <= tube.radius * flow.reach(None).hi < 3


@pytest.mark.usefixtures("early_horizon")
def test_a_periodic_tube_counts_at_the_horizon_and_again_at_each_phase(monkeypatch):
    """Its centre is moved 0.1 up in the first half period, where that hides the transient, and then down."""
    periodic = Flow.periodic

    def bent(flow, *arguments):
        tube = periodic(flow, *arguments)
        coefficients = tube.coefficients.copy()
        coefficients[:, 0, 0, 0] += np.where(tube.knots[:-1] < tube.knots[-1] / 2, 0.1, -0.1)
        return replace(tube, coefficients=coefficients, radius=tube.radius + 0.1 * float(flow.R.hi[0, 0]))

    monkeypatch.setattr(Flow, "periodic", bent)
    slow, times = ONE / 10, TIMES / 10
    x = simulate(-slow, slow, [1.1], lambda t: 1 + math.cos(5 * t), times)[0]
    assert_inside(reference(-slow, slow, [1.1], "1+cos(5*t)").signal(), times, x)


def hand_made(flow, start, knots, polynomials, forcing):
    coefficients, r = np.zeros((len(knots) - 1, ORDER + 1, 1, 1)), np.zeros((len(knots) - 1, ORDER + 1, 1))
    coefficients[:, :2, 0, 0], r[:, 0, 0] = polynomials, forcing
    radius = flow.radius(Interval([[start]]), np.array(knots, dtype=float), coefficients, Interval(r))
    return radius * float(flow.reach(None).hi)


@pytest.mark.parametrize(
    ("start", "knots", "polynomials", "forcing", "distance"),
    [
        (5, [0, 1], [[0, 0]], [0], 5),
        (0, [0, 1, 2], [[0, 0], [3, 0]], [0, 3], 3),
        (0, [0, 0.01], [[0, 0]], [100], 100 * (1 - math.exp(-0.01))),
        (0, [0, 0.01, 50], [[0, 0], [0, 0]], [100, 0], 100 * (1 - math.exp(-0.01))),
        (0, [0, 20, 40, 60], [[0, 0]] * 3, [1, 1, 1], 1 - 1e-9),
        (0, [0, 0.01], [[1, 1]], [0], 2),
        (0, list(range(301)), [[0, 0]] * 300, [0] * 299 + [1], 1 - math.exp(-1)),
    ],
)
def test_the_radius_covers_each_kind_of_defect(start, knots, polynomials, forcing, distance):
    """For x' = -x + r, with `distance` the true greatest error of the given lines."""
    found = hand_made(Flow(fmpq_mat([[-1]]), fmpq_mat([[1]])), start, knots, polynomials, forcing)
    assert distance <= found <= 2.1 * distance


def test_a_guess_that_is_not_a_number_proves_nothing():
    with pytest.raises(OverflowError):
        hand_made(Flow(fmpq_mat([[-1]]), fmpq_mat([[1]])), 0, [0, 1], [[math.nan, 0]], [0])


@pytest.mark.parametrize(("pole", "R", "sigma"), [(-1, 1.0, 1.5), (1, 1.0, -2.0), (-1, 1.0, 0.0), (-1, 0.0, 0.5)])
def test_a_wrong_rate_of_decay_is_not_taken(pole, R, sigma, monkeypatch):
    monkeypatch.setattr(linear, "contraction", lambda *_: (np.array([[R]]), sigma, 1.0))
    with pytest.raises(OverflowError):
        Flow(fmpq_mat([[pole]]), fmpq_mat([[1]]))


def peak_gain(model, C=None, D=None):
    return supremum(model.signal(*(None if M is None else printed_matrix(M) for M in (C, D))), 1e-5)


@pytest.mark.parametrize(
    ("A", "B", "C", "D", "closed_form"),
    [
        ([[-2]], [[3]], None, None, 1.5),
        ([[-2]], [[3]], [[-2]], [[0.5]], 3.5),
        ([[0, 1], [-1, -2]], [[0], [1]], [[0, 1]], None, 2 / math.e),
        ([[0, 1], [-10, -2]], [[0], [1]], [[1, 0]], None, 0.1 / math.tanh(math.pi / 6)),
        ([[0, 1], [-100.25, -1]], [[0], [100.25]], [[1, 0]], None, 1 / math.tanh(math.pi / 40)),
        ([[-1, 5], [-5, -1]], [[1, 0], [0, 1]], None, None, 1),
        ([[-1, 0], [0, -3]], [[1, 0], [0, 1]], None, [[2, 0], [0, 1]], 3),
    ],
)
def test_the_peak_to_peak_gain(A, B, C, D, closed_form):
    assert 2 * closed_form <= peak_gain(reference(A, B, [0] * len(A), r_bound=2), C, D) <= 2.01 * closed_form


def test_the_gain_of_a_model_with_several_inputs():
    rng = np.random.default_rng(0)
    A, B = rng.normal(size=(3, 3)).round(1) - 2.5 * np.eye(3), rng.normal(size=(3, 2)).round(1)
    integral = quad(lambda t: np.linalg.norm(expm(A * t) @ B, 2), 0, 40, epsabs=1e-9)[0]
    assert integral <= peak_gain(reference(A, B, [0, 0, 0], r_bound=1)) <= 1.005 * integral


def test_an_unknown_r_may_add_to_the_free_response_or_take_from_it():
    found = enclosure(reference(-ONE, ONE, [5], r_bound=1).signal(), np.array([1.0]))
    assert found.lo <= 6 / math.e - 1 and 4 / math.e + 1 <= found.hi


@pytest.mark.parametrize(("end", "shrink"), [(0.1, 1), (0.1, 0), (9, 0.9)])
def test_the_gain_covers_a_short_or_a_wrong_tube(end, shrink, monkeypatch):
    flow = Flow(fmpq_mat([[-1]]), fmpq_mat([[1]]))
    impulse = gain.Impulse(flow, fmpq_mat([[1]]))
    tube = flow.tube(Interval([[1.0]]), [expr("0")], end)
    impulse.tube = Tube(tube.knots, tube.coefficients * shrink, tube.radius + (1 - shrink) * float(flow.R.hi[0, 0]))
    assert impulse.integral(None).hi >= 1 and impulse.rough(None).hi >= 1


@pytest.mark.parametrize(("polynomial", "radius", "integral"), [([1, 0, -1], 0, 4 / 3), ([0, 0, 0], 1, 2 + 2)])
def test_the_gain_covers_curvature_and_the_radius_of_a_long_tube(polynomial, radius, integral):
    """On [0, 2]: a parabola, whose chords are below it; and a tube about 0, which then decays at the rate 1/2."""
    flow = Flow(fmpq_mat([[-1]]), fmpq_mat([[100]]))
    impulse, coefficients = gain.Impulse(flow, fmpq_mat([[100]])), np.zeros((1, ORDER + 1, 1, 1))
    coefficients[0, :3, 0, 0] = polynomial
    impulse.tube = Tube(np.array([0, 2.0]), coefficients, radius * float(flow.R.hi[0, 0]))
    assert integral <= impulse.integral(None).hi <= 1.01 * integral


def test_spectral_norms():
    stack = np.random.default_rng(1).normal(size=(20, 3, 4))
    with np.errstate(all="ignore"):
        ratios = gain.spectral_norms(Interval(stack)).hi / np.linalg.norm(stack, 2, axis=(1, 2))
        wide = gain.spectral_norms(Interval(-np.eye(2), np.eye(2))).hi, gain.spectral_norms(Interval([[0]], [[1]])).hi
    assert ratios.min() >= 1 and ratios.max() < 1.002 and min(wide) >= 1


@pytest.mark.parametrize(
    ("changes", "peak"),
    [
        ({}, 2),
        ({"reference_A": [[-0.5]]}, 4),
        ({"reference_B": [[3]]}, 3),
        ({"reference_x0": [7]}, 7),
        ({"reference_r": [2.5]}, 5),
        ({"reference_r": None, "reference_r_bound": 3}, 6),
        ({"reference_r": None, "reference_r_bound": 4}, 8),
    ],
)
def test_the_cache_tells_reference_models_apart(changes, peak):
    for base in ({"reference_r": [1]}, {"reference_r": None, "reference_r_bound": 1}):
        reference_of(problem(**base)).signal()
    stated = problem(**{"reference_r": [1]} | changes)
    assert peak <= supremum(reference_of(stated).signal(), 1e-4) <= 1.005 * peak
    assert peak <= upper(bounds.x_peak(stated)) <= 1.005 * peak


def test_the_cache_tells_signals_apart():
    model = reference([[-1]], [[2]], [6], "3")
    choices = [(None, None), ([[2]], None), (None, [[2]]), ([[2]], [[1]])]
    assert [model.signal(*(M and fmpq_mat(M) for M in pair)).rational for pair in choices] == [6, 12, 12, 15]


@pytest.mark.parametrize(
    ("text", "peak"),
    [
        ("1+2*sin(t)", 3),
        ("-1-2*sin(t)", 3),
        ("3*sin(t)-4*cos(t)", 5),
        ("t/(1+t)/3", 1 / 3),
        ("t-t*step(t-2)", 2),
        ("pi", math.pi),
    ],
)
def test_derived_peaks(text, peak):
    stated = problem(reference_r=[text], disturbance_d=[text])
    assert peak <= upper(bounds.r_peak(stated)) == upper(bounds.d_bar(stated)) <= peak * (1 + 1e-5)


def test_a_false_stated_bound_is_raised_and_a_true_one_kept():
    for stated, expected in ((0.5, [1, 2, 1]), (9, [9, 9, 9])):
        keys = dict.fromkeys(("reference_r_bound", "reference_x_bound", "controller_Kr_bound"), stated)
        found = bounds.proved(problem(reference_r=[1], **keys))
        assert [upper(value) for value in (found.r_bar, found.X_r, found.Kr_bar)] == expected


def test_the_peak_of_the_reference_goes_by_its_slowest_rate(monkeypatch):
    loosen(monkeypatch)
    stated = build(one_of_two(reference_A=[[-10, 0], [0, -1]], reference_r=[1]))
    assert 1 <= upper(bounds.x_peak(stated)) < 1.001


def test_a_periodic_tube_covers_a_wrong_start_and_a_wrong_centre_together(monkeypatch):
    """The response is 1. The centre starts from 2 and is 1/2 too high throughout, so it is off by 3/2 at first."""
    tube = Flow.tube

    def raised(flow, *arguments, **options):
        found = tube(flow, *arguments, **options)
        found.coefficients[:, 0] += 0.5
        return replace(found, radius=found.radius + 0.5 * float(flow.R.hi[0, 0]))

    monkeypatch.setattr(Flow, "tube", raised)
    monkeypatch.setattr(linear, "periodic_start", lambda *_: np.array([[2.0]]))
    flow = Flow(fmpq_mat([[-1]]), fmpq_mat([[1]]))
    assert 1.5 <= flow.periodic([expr("1")], Interval(30.0), 1.0).radius * flow.reach(None).hi < 1.51


@pytest.mark.usefixtures("early_horizon")
def test_every_radius_counts_in_the_transient():
    response = reference(-ONE, ONE, [0], "sin(t)+sin(pi*t)").response
    response.head = replace(response.head, radius=100)
    response.steady = [replace(part, tube=replace(part.tube, radius=100)) for part in response.steady]
    with np.errstate(all="ignore"):
        assert 300 <= response._transient(Interval(response.horizon)).hi < 302


@pytest.mark.parametrize("start", [0, -0.5])
def test_an_unknown_command_takes_time_to_move_the_state(start):
    """x_r' = -x_r + 2 r, with |r| <= 3, reaches |x_r(0)| exp(-t) + 6 (1 - exp(-t))."""
    bound = reference_of(problem(reference_r=None, reference_r_bound=3, reference_x0=[start])).state_bound
    t = np.array([0, 0.01, 0.1, 0.5, 1, 3, 5])
    reached = abs(start) * np.exp(-t) + 6 * (1 - np.exp(-t))
    assert (reached <= sample(bound, t)).all() and (sample(bound, t) <= 1.3 * reached + 1e-3).all()
