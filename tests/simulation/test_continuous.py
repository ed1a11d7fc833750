"""The continuous loop, against closed forms and against SciPy's integrators on the law written out afresh."""

import math

import numpy as np
import pytest
from scipy.integrate import quad, solve_ivp
from scipy.linalg import expm
from scipy.optimize import brentq
from simulated import case, completed

from verifier.deadline import Deadline
from verifier.formats.public import Design
from verifier.rational import floats
from verifier.simulation.continuous import run_continuous
from verifier.simulation.model import nominal_loop
from verifier.simulation.recorder import MOST_ROWS
from verifier.simulation.run import simulate_problem

A = np.array([[-1, 1, 0], [0.5, 0.3, 1], [0, 1, -1]])
B = np.array([[0, 0], [1, 0], [0.5, 1]])
AR = np.array([[-1, 1, 0], [-1, -2, 0], [0, 0, -3]])
GAMMA = np.array([[2, 1], [1, 2]])
START = [0.15, -0.1, 0.1]


def three_states(**changes):
    design = Design(
        plant={"A": A, "B": B},
        reference={"A": AR, "B": B, "r": ["sin(t)", "0.5*cos(2*t)"]},
        constraints={"error": "0.5 + 0.5*exp(-t)", "input": 1.1},
        controller={"Kx_bound": 50, "Gamma": GAMMA, "rate_sign": 1},
        initial={"x": START},
        disturbance={"d": ["0.05*sin(3*t)", 0, 0.02]},
        simulation={"duration": 8},
    )
    return completed(design.replace({key.replace("__", "."): value for key, value in changes.items()}))


def by_scipy(P, sign=1, barrier=True, limit=1.1, bound=math.inf):
    """The law of the paper, with the tangent-cone projection on a Frobenius ball in the metric of Gamma."""

    def slope(t, z):
        x, x_r, K = z[:3], z[3:6], z[6:].reshape(2, 3)
        e, r, phi = x - x_r, np.array([np.sin(t), 0.5 * np.cos(2 * t)]), 0.5 + 0.5 * np.exp(-t)
        v = K @ x + r + sign * (-0.5 * np.exp(-t) / phi) * np.linalg.pinv(B) @ e
        push = -GAMMA @ np.outer(B.T @ P @ e, x) / (phi**2 - e @ P @ e if barrier else 1)
        if np.linalg.norm(K) >= bound and (outward := np.sum(K * push)) > 0:
            push -= GAMMA @ K * outward / np.sum(K * (GAMMA @ K))
        u = v * min(1, limit / np.linalg.norm(v))
        return np.concatenate([A @ x + B @ u + [0.05 * np.sin(3 * t), 0, 0.02], AR @ x_r + B @ r, push.ravel()])

    return solve_ivp(
        slope, (0, 8), np.append(START, np.zeros(9)), "DOP853", dense_output=True, rtol=1e-11, atol=1e-13
    ).sol


def assert_follows(run, solution, tolerance):
    ours = np.hstack([run.x, run.x_r, run.gain.reshape(len(run.t), -1)])
    assert run.t[-1] == 8
    np.testing.assert_allclose(ours, solution(run.t).T, atol=tolerance, rtol=0)


@pytest.mark.parametrize("sign", [-1, 0, 1])
def test_agrees_with_scipy_through_saturation(sign):
    problem = three_states(controller__rate_sign=sign, constraints__input=1.4)
    result, solution = simulate_problem(problem), by_scipy(floats(problem.P), sign, limit=1.4)
    assert result.max_input_ratio == pytest.approx(1)
    assert_follows(result.trajectory, solution, 1e-6)
    t = np.linspace(0, 8, 80001)
    z = solution(t)
    peak = (np.linalg.norm(z[:3] - z[3:6], axis=0) / (0.5 + 0.5 * np.exp(-t))).max()
    assert result.max_error_ratio == pytest.approx(peak, rel=1e-6)


def test_agrees_with_scipy_along_the_ball():
    problem = three_states(controller__Kx_bound=2.4, controller__projection="frobenius", constraints__input=9)
    run = simulate_problem(problem).trajectory
    assert (np.linalg.norm(run.gain, axis=(1, 2)) > 2.4 - 1e-9).mean() > 0.1
    assert_follows(run, by_scipy(floats(problem.P), limit=9, bound=2.4), 1e-5)


def test_classical_law_and_classical_mrac_agree_with_scipy():
    problem = three_states(constraints__error=None, constraints__input=2)
    result = simulate_problem(problem, classical=True)
    assert_follows(result.trajectory, by_scipy(floats(problem.P), 0, False, 2), 1e-6)
    assert_follows(result.classical.trajectory, by_scipy(floats(problem.P), 0, False, math.inf), 1e-6)
    assert result.held
    assert result.max_error_ratio is result.trajectory.h is result.p_avg is None
    assert result.classical.max_input_ratio > 1
    assert not result.classical.held


@pytest.mark.parametrize(
    ("name", "time"),
    [
        ("gap-disturbance", -math.log(0.8)),
        ("gap-underactuated", brentq(lambda t: 0.9 * math.exp(-t) - 0.05 - 0.95 / (1 + 20 * t), 0, 0.1)),
        ("trap-pulse", 50 - math.log(1 - 0.0005)),
        ("stable-by-hand", math.log(2)),
    ],
)
def test_violations_match_closed_forms(name, time):
    result = simulate_problem(case(name))
    assert result.first_violation == pytest.approx(time, abs=1e-6)
    assert result.completed
    assert not result.held


def test_the_run_goes_on_past_the_barrier():
    result = simulate_problem(case("gap-negative-alpha"))
    assert result.barrier_time == pytest.approx(math.log(0.45 / 0.2), abs=1e-6)
    assert result.held
    assert result.trajectory.e[-1, 0] == pytest.approx(-0.45 * (1 - math.exp(-5)))
    assert result.trajectory.h[-1] == pytest.approx(0.25 - 4 * result.trajectory.e[-1, 0] ** 2)
    assert result.p_avg == pytest.approx(result.barrier_time / 5, abs=1e-5)
    assert simulate_problem(case("gap-negative-alpha"), window=(0.5, 1)).p_avg == pytest.approx(0.62186, abs=1e-4)


@pytest.mark.parametrize("Gamma", [1e-2, 1e-6, 1e-60])
def test_a_deep_bounce_has_the_depth_and_the_exit_that_the_law_gives(Gamma):
    """At the barrier x = 1.5 stands still, so log h is the integral of h' dtau = h' dK/(-Gamma g x) as K falls."""
    result = simulate_problem(case("stiff-barrier", {"controller.Gamma": Gamma}))
    depth = quad(lambda K: (4.5 + min(1.5 * K + 1, 6)) / (Gamma * 0.75), -11 / 3, 5, points=[10 / 3])[0]
    assert result.held
    assert result.barrier_time is None
    assert 0.999 < result.max_error_ratio <= 1 + 1e-12
    assert result.trajectory.log_h.min() == pytest.approx(-depth, rel=0.05)
    assert result.trajectory.gain.min() == pytest.approx(-5)


def test_bounces_agree_with_scipy_in_logarithmic_coordinates():
    """With one state, e = sqrt(phi^2 - h), and in the time tau the loop is smooth however small h is."""
    changes = {
        "controller.Kx_bound": 50,
        "controller.Kx0": [[-2.8]],
        "constraints.input": None,
        "simulation.duration": 0.2,
    }
    run = simulate_problem(case("stiff-barrier", changes)).trajectory

    def slope(tau, z):
        _, log_h, K = z
        e = math.sqrt(max(0.25 - math.exp(log_h), 0))
        return [math.exp(log_h), -2 * e * ((3 + K) * (1 + e) + 1), -0.01 * e * (1 + e)]

    def ended(tau, z):
        return z[0] - 0.2

    ended.terminal = True
    exact = solve_ivp(
        slope, (0, 1e6), [0, math.log(0.09), -2.8], "DOP853", events=ended, rtol=1e-11, atol=1e-13, max_step=0.5
    )
    assert exact.y[1].min() < -40
    assert run.log_h.min() == pytest.approx(exact.y[1].min(), rel=0.05)  # no step need end at the very bottom
    assert [run.log_h[-1], run.gain[-1, 0, 0]] == pytest.approx(exact.y[1:, -1], rel=1e-5)


def test_a_huge_gamma_at_the_barrier_ends():
    result = simulate_problem(case("stiff-barrier", {"controller.Gamma": 1e6, "initial.x": [1.4999995]}))
    assert result.held
    assert result.barrier_time is None
    assert result.trajectory.gain[-1, 0, 0] == pytest.approx(-4, abs=0.05)


@pytest.mark.parametrize("seed", range(12))
def test_matched_loops_with_free_input_never_cross(seed):
    """(R0) holds for a constant envelope, so any crossing would be the integrator's."""
    random = np.random.default_rng(seed)
    M, inputs, ideal = random.normal(size=(3, 3)), random.normal(size=(3, 2)), 2 * random.normal(size=(2, 3))
    model = M - (np.linalg.eigvals(M).real.max() + 1) * np.eye(3)
    controller = {"Kx_bound": 1.01 * np.linalg.norm(ideal), "Kx0": -ideal, "Gamma": 10.0 ** (seed // 2 - 5) * GAMMA}
    design = Design(
        plant={"A": model - inputs @ ideal, "B": inputs},
        reference={"A": model, "B": inputs, "r": ["sin(t)", "square(2*t)"]},
        constraints={"error": 0.2},
        controller=controller | {"projection": ["spectral", "frobenius"][seed % 2]},
        simulation={"duration": 6},
    )
    result = simulate_problem(completed(design))
    assert result.held
    assert result.barrier_time is None
    assert result.trajectory.log_h.min() < math.log(0.04 / 2)


def driven(d, error=0.5, duration=100, start=0):
    """x1' = -x1 + d, which no input reaches."""
    changes = {"disturbance.d": [d, 0], "constraints.error": error, "simulation.duration": duration}
    return simulate_problem(case("trap-pulse", changes | {"initial.x": [start, 0]}))


def test_a_short_window_is_not_stepped_over():
    run = driven("20*window(t, 1, 1.05)", error=5, start=1).trajectory
    assert run.x[run.t == 1.05, 0] == pytest.approx(math.exp(-1.05) + 20 * (1 - math.exp(-0.05)))


@pytest.mark.parametrize(
    ("d", "area"),
    [
        ("1000*exp(-((t - 37.1234)/0.00015)^2)", 0.15 * math.sqrt(math.pi)),
        ("1000*step(1e-8 - (t - 37.1234)^2)", 0.2),
        ("1000*step(sin(t/30) - cos(0.000004))", 0.24),
    ],
)
def test_narrow_features_with_no_listed_switch_are_found(d, area):
    assert driven(d).max_error_ratio == pytest.approx(area / 0.5, rel=1e-3)


@pytest.mark.parametrize(("excess", "breaks"), [(1e-5, True), (-1e-5, False), (0, False)])
def test_a_violation_inside_one_step_is_found_and_a_touch_is_not_one(excess, breaks):
    """x1 = t exp(-t) peaks at 1/e. It is above the envelope for 9 ms, in a run whose steps may last a second."""
    result = driven("exp(-t)", error=f"exp(-1)/(1 + {excess:f})", duration=1000)
    assert (result.first_violation is not None) == (result.barrier_time is not None) == breaks
    if breaks:
        assert result.first_violation == pytest.approx(1 - math.sqrt(2e-5), abs=2e-4)


def test_sliding_past_the_barrier_holds_g_at_zero():
    changes = {"disturbance.d": [0.5, 0.01], "simulation.duration": 6}
    result = simulate_problem(case("gap-disturbance", changes))
    assert result.completed
    assert result.trajectory.x[-1] == pytest.approx([0.5 * (1 - math.exp(-6)), 0], abs=1e-7)
    assert result.trajectory.u[-1] == pytest.approx([-0.01], abs=1e-5)


def test_time_scales_twelve_orders_apart():
    model = np.diag([-1e-6, -1e6])
    design = Design(
        plant={"A": model, "B": [0, 1]},
        reference={"A": model, "B": [0, 1], "r": [1]},
        constraints={"error": 1},
        controller={"Kx_bound": 1, "P": 1},
        initial={"x": [0.5, 0.1]},
    )
    result = simulate_problem(completed(design))
    assert result.held
    assert result.duration == 1e7
    np.testing.assert_allclose(result.trajectory.x[:, 0], 0.5 * np.exp(-1e-6 * result.trajectory.t), atol=1e-7)
    assert result.trajectory.x_r[-1, 1] == pytest.approx(1e-6)


def test_a_stiff_plant_follows_its_matrix_exponential():
    plant = np.array([[-0.5, 3, 1], [-3, -0.5, 0], [4e4, 0, -2e4]])
    design = Design(
        plant={"A": plant, "B": [0, 1, 0]},
        reference={"A": -np.eye(3), "B": [0, 1, 0], "r": [0]},
        constraints={"error": 9},
        controller={"Kx_bound": 1e-12, "P": 1},
        initial={"x": [1, 0, 0]},
        simulation={"duration": 5},
    )
    run = simulate_problem(completed(design)).trajectory
    assert len(run.t) < 3000
    np.testing.assert_allclose(run.x[::20], [expm(plant * t)[:, 0] for t in run.t[::20]], atol=2e-6)


def test_milliseconds_give_the_same_run():
    changes = {"plant.A": [[-1e-3]], "plant.B": [[1e-3]], "reference.A": [[-1e-3]], "reference.B": [[1e-3]]}
    slow = case("stable-by-hand", changes | {"simulation.duration": 1e4})
    assert simulate_problem(slow).first_violation == pytest.approx(1000 * math.log(2), rel=1e-6)


def test_a_run_cut_short_is_not_called_safe():
    problem = case("stiff-barrier", {"controller.Gamma": 1e6})
    result = simulate_problem(problem, time_limit=0)
    assert (result.held, result.completed, result.first_violation, result.p_avg) == (False, False, None, None)
    assert "cut-short" in [finding.code for finding in result.findings]
    assert "cut short" in result.summary
    assert "too fast" in run_continuous(nominal_loop(problem), 10, Deadline(), most_work=1e3).stopped


def test_a_runaway_is_a_failure_and_overflow_ends_the_run():
    result = simulate_problem(case("gap-input-only", {"simulation.duration": 1000, "initial.x": [0.3]}))
    run = result.trajectory
    assert not result.held
    assert not result.completed
    assert result.runaway_time == run.t[np.argmax(5 * np.abs(run.x[:, 0]) > 3)]


def test_a_long_run_is_thinned_and_keeps_its_peaks():
    result = driven("0.1*sin(40*t) + 300*window(t, 71, 71.001)", duration=400)
    run = result.trajectory
    assert len(run.t) <= MOST_ROWS
    assert (np.diff(run.t) >= 0).all()
    assert (run.error_norm / run.phi_e).max() == pytest.approx(result.max_error_ratio, rel=1e-12)
    assert result.max_error_ratio == pytest.approx(0.6, abs=0.01)
