"""The exported code around plants that are written out again here, under the sanitizers."""

from fractions import Fraction
from types import SimpleNamespace

import numpy as np
import pytest
from exported import certificate, exported, running
from scipy.interpolate import CubicHermiteSpline
from scipy.linalg import expm

import verifier

YEAR = 366 * 86400
INF = np.inf


def valve_low(t):
    """Flat at each turning point and at the end, and along its first chord at the start."""
    return CubicHermiteSpline([0, 0.33, 2, 5], [-1.6, -1.3, -1.4, -1.1], [0.3 / 0.33, 0, 0, 0])(min(t, 5))


def case(**given):
    """x' = A x + B u, with the lagged actuators last in x. `kept` is below 1 while the states' limits hold."""
    return SimpleNamespace(**{"delay": 0, "stride": INF, "noise": 0, "radius": lambda t: INF, "scale": 1} | given)


CASES = {
    "servo": case(
        A=[[0, 1, 0], [0, 0, -7.01 * 0.7], [0, 0, -20]],
        B=[[0], [0], [20]],
        x0=[0.0001, 0, 0],
        u0=[0],
        period=Fraction("0.01"),
        delay=1,
        noise=np.array([0.0002, 0.002]),
        low=lambda t: [-0.0524],
        high=lambda t: [0.0524],
        stride=0.005,
        r=lambda t: [-0.1 * (1 - np.exp(-t / 1.2) * (1 + t / 1.2))],
        reference=([[0, 1], [-21.20525, -7.77409]], [[0], [21.20525]]),
        kept=lambda t, x, e: max(x[0] / 0.01, x[0] / -0.2, abs(x[1]) / 0.1, np.hypot(e[0] / 0.01, e[1] / 0.05)),
    ),
    "varying": case(
        A=[[0.2, 0.1, 0], [0, -0.5, 1], [0, 0, -20]],
        B=[[1, 0], [0.2, 0], [0, 20]],
        x0=[0.05, 0, -0.1],
        u0=[0.1, -0.1],
        period=Fraction("0.03"),
        delay=2,
        low=lambda t: [-1.2 - 0.1 * np.sin(0.7 * t) + 0.2 * (t >= 0.9), valve_low(t)],
        high=lambda t: [0.9 + 1.1 / (1 + 0.5 * t**1.5), 1.1 + 0.9 * np.exp(-0.3 * t)],
        r=lambda t: [0.2 * np.sin(0.5 * t), 0.4 * (1 - np.exp(-t) * (1 + t))],
        reference=([[-1, 0], [0, -1.5]], [[1, 0], [0.2, 1]]),
        kept=lambda t, x, e: max(abs(x[0]) / 1.6, np.hypot(e[0], e[1] / 2) / (0.6 + 0.4 * np.exp(-0.2 * t))),
    ),
    "ball": case(
        A=[[0.3, 0.5], [0, -0.2]],
        B=[[1, 0], [0.3, 1]],
        x0=[0.1, 0],
        u0=[0, 0],
        period=Fraction("0.01"),
        low=lambda t: [-INF, -INF],
        high=lambda t: [INF, INF],
        radius=lambda t: 1.7 + 1.3 / (1 + t),
        scale=np.array([1, 2]),
        r=lambda t: [0.3 * np.sin(3 * t)],
        reference=([[-1, 0], [0, -1]], [[1], [0.5]]),
        kept=lambda t, x, e: np.hypot(*e) / 0.5,
    ),
}
PARTS = 4  # of a sample, at each of which the states' limits are looked at
each_design = pytest.mark.parametrize("design", CASES)
each_precision = pytest.mark.parametrize("precision", ["double", "single"])


def flow(A, B, time):
    n, m = np.shape(B)
    return expm(float(time) * np.pad(np.hstack([A, B]), ((0, m), (0, 0))))[:n]


def hostile(k, m, random):
    """Long pushes each way, the adaptive command, noise of every size, and what is no number."""
    match k // 75 % 6:
        case 0 | 3:
            return np.full(m, 1e6)
        case 1:
            return None
        case 2:
            return np.full(m, -1e30)
        case 4:
            return random.standard_normal(m) * 10.0 ** random.integers(-3, 3)
    return random.choice([np.nan, INF, -INF, 3e38, 0.0], m)


def use_of_limits(case, k, u, slack):
    """Asserts the actuators' limits, at both ends of the sample in which u acts. Gives the least room that is left."""
    rooms = []
    for t in (float((k + case.delay + end) * case.period) for end in (0, 1)):
        rooms += [*(u - case.low(t)), *(case.high(t) - u), case.radius(t) - np.linalg.norm(u / case.scale)]
    assert np.isfinite(u).all() and min(rooms) >= -slack, (k, u)
    return min(rooms)


def close_the_loop(case, step, commands, samples, slack):
    """Yields each sample's inputs and outcome, and how much of the states' limits it used."""
    random, plant = np.random.default_rng(1), flow(case.A, case.B, case.period / PARTS)
    model, x, x_r = flow(*case.reference, case.period / PARTS), np.array(case.x0), np.zeros(2)
    sent = [np.array(case.u0)] * (case.delay + 1)
    for k in range(samples):
        t = float(k * case.period)
        y, r, command = x[:2] + case.noise * random.choice([-1, 1], 2), case.r(t), commands(k, len(case.u0), random)
        taken = step(y, r, command)
        use_of_limits(case, k, taken.u, slack)
        assert (np.abs(taken.u - sent[-1]) <= case.stride + slack).all()
        sent.append(taken.u)
        used = 0
        for part in range(1, PARTS + 1):
            x, x_r = plant @ np.append(x, sent[-1 - case.delay]), model @ np.append(x_r, r)
            used = max(used, case.kept(t + part * float(case.period) / PARTS, x, x[:2] - x_r))
        yield (t, y, r, command), taken, used


@each_design
@each_precision
@pytest.mark.parametrize("compiler", ["gcc", "clang"])
def test_no_limit_breaks_under_hostile_commands(design, precision, compiler):
    """Single precision rounds its limits inwards, so it gets no slack at all."""
    with running(exported(design, precision), compiler) as step:
        run = list(close_the_loop(CASES[design], step, hostile, 600, 1e-14 if precision == "double" else 0))
    assert {taken.status for _, taken, _ in run} == {0, 1}
    assert 0.2 < max(used for _, _, used in run) < 1


@each_design
def test_those_commands_break_a_limit_when_they_are_only_clipped(design):
    case, last = CASES[design], [np.array(CASES[design].u0, dtype=float)]

    def clipped(y, r, command):
        last[0] = np.minimum(last[0] + min(case.stride, 0.1), 0.05 if design == "servo" else 0.85)
        return SimpleNamespace(u=last[0])

    assert max(used for _, _, used in close_the_loop(case, clipped, hostile, 75, 1e-14)) > 1


@each_design
@pytest.mark.parametrize("commands", [hostile, lambda k, m, random: None], ids=["hostile", "adaptive"])
def test_double_precision_is_the_python_controller(design, commands):
    case, python = CASES[design], verifier.Controller(certificate(design))
    first_gain, ratios = python.gain, []
    with running(exported(design, "double")) as step:
        for (t, y, r, command), taken, _ in close_the_loop(case, step, commands, 500, 1e-14):
            assert taken.u == pytest.approx(python.step(t, y, r, float(case.period), command), abs=1e-9, rel=0)
            assert taken.x_r == pytest.approx(python.reference_state, abs=1e-9, rel=0)
            assert taken.status == python.status
            ratios.append(python.gain.ravel() / taken.K)
    assert np.allclose(ratios, ratios[0], rtol=1e-9, atol=0)  # the two differ only by their scales
    assert not np.allclose(python.gain, first_gain, rtol=1e-6, atol=0)


@each_design
@each_precision
def test_what_is_not_finite_reaches_neither_the_actuators_nor_the_gains(design, precision):
    case = CASES[design]
    with running(exported(design, precision)) as step:
        *_, ((_, y, r, _), good, _) = close_the_loop(case, step, lambda k, m, random: None, 20, 1e-14)
        k = 20
        for bad in (np.nan, INF, -INF, 1e300, 3e38, 1e14, 1e3):
            faults = [([bad, y[1]], r, None, 2)]
            if not np.isfinite(bad):
                faults += [(y, [bad, *r[1:]], None, 2), (y, r, [bad, *good.u[1:]], None)]
            for *inputs, status in faults:
                taken = step(*inputs)
                use_of_limits(case, k, taken.u, 1e-14)
                assert taken.status == status if status else taken.status != 0
                assert (taken.K == good.K).all() and (taken.Kr == good.Kr).all() and np.isfinite(taken.x_r).all()
                k += 1


@pytest.mark.parametrize("design", ["varying", "ball"])
@each_precision
def test_limits_and_r_keep_time_through_a_year_and_past_32_bits(design, precision):
    """A state far outside drives the backup to the limits, which shows where the code has them."""
    case, slack = CASES[design], {"double": 1e-8, "single": 0}[precision]
    samples = [
        *range(0, 200),
        *np.geomspace(200, float(YEAR / case.period), 100).astype(int).tolist(),
        2**31 - 1,
        2**32 - 1,
    ]
    with running(exported(design, precision)) as step:
        for k in samples:
            for x in ([1e3, 1e3], [-1e3, -1e3]):
                taken = step(x, case.r(0), sample=k)
                assert taken.status == 2 and use_of_limits(case, k, taken.u, slack) < 1e-5
            if design == "varying":
                assert taken.reference == pytest.approx(case.r(float(k * case.period)), abs=slack or 3e-7)
        if design == "varying":
            following = step(x, case.r(0)).reference
            assert following == pytest.approx(case.r(float(2**32 * case.period)), abs=slack or 3e-7)


def test_a_reference_model_in_single_precision_does_not_stall_short_of_its_goal():
    """Its steps fall below the spacing of floats some fifty spacings before the end."""
    with running(exported("ball", "single")) as step:
        for _ in range(2000):
            taken = step([0, 0], [0.25])
    assert taken.x_r == pytest.approx([0.25, 0.125], rel=3e-7)
