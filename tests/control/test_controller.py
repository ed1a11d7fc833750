"""The public controller, against the law written out afresh and against the optimality of its projection."""

import math
import sys

import numpy as np
import pytest
from simulated import case, completed

from verifier.errors import VerifierError
from verifier.formats.public import Design
from verifier.simulation.controller import SampledController
from verifier.simulation.run import simulate_problem

B = np.array([[1, 0], [0.5, 1], [0, 2]])
P = np.array([[2, 0.5, 0], [0.5, 2, 0], [0, 0, 1.5]])
GAMMA = np.array([[2, 1], [1, 2]])
K0 = np.array([[0.3, 0, -0.2], [0.1, 0.4, 0]])
X_R, R = np.array([1, 0.5, -1]), np.array([0.3, -0.2])


def controller(changes=None):
    design = Design(
        plant={"B": B},
        reference={"A": -np.eye(3), "B": 2 * B, "r_bound": 1, "x0": X_R},
        constraints={"error": "1 + exp(-t)", "input": 100},
        controller={"Kx_bound": 5, "Gamma": GAMMA, "P": P, "Kx0": K0},
    )
    return SampledController(completed(design.replace(changes or {})))


@pytest.mark.parametrize("sign", [-1, 0, 1])
@pytest.mark.parametrize("limit", [100, 0.2])
def test_one_step_is_the_law(sign, limit):
    law = controller({"controller.rate_sign": sign, "constraints.input": limit})
    e, phi = np.array([0.2, -0.1, 0.3]), 1 + math.exp(-1)
    u = law.step(1, X_R + e, R, 0.01)
    K = K0 - 0.01 * GAMMA @ np.outer(B.T @ P @ e, X_R + e) / (phi**2 - e @ P @ e)
    v = K @ (X_R + e) + 2 * R - sign * math.exp(-1) / phi * np.linalg.pinv(B) @ e
    np.testing.assert_allclose(law.gain, K)
    np.testing.assert_allclose(u, v * min(1, limit / np.linalg.norm(v)))
    np.testing.assert_allclose(law.reference_state, math.exp(-0.01) * X_R - math.expm1(-0.01) * 2 * B @ R)
    law.reset()
    np.testing.assert_array_equal(law.gain, K0)
    np.testing.assert_array_equal(law.step(1, X_R + e, R, 0.01), u)


def test_the_classical_law_has_no_barrier():
    law, e = controller({"constraints.error": None}), np.array([3, 0, 0])
    law.step(0, X_R + e, R, 0.001)
    np.testing.assert_allclose(law.gain, K0 - 0.001 * GAMMA @ np.outer(B.T @ P @ e, X_R + e))


def test_past_the_barrier_the_gain_is_extreme_or_held():
    law, e = controller(), np.array([3, 0, 0])
    g, x = B.T @ P @ e, X_R + e
    law.step(0, x, R, 0)
    extreme = -5 * np.outer(g, x) / (np.linalg.norm(g) * np.linalg.norm(x))
    np.testing.assert_allclose(law.gain, extreme)
    law.step(0, np.zeros(3), R, 0)
    np.testing.assert_allclose(law.gain, extreme)


@pytest.mark.parametrize("ball", ["spectral", "frobenius"])
@pytest.mark.parametrize("spread", [1, 3, 1e4])
@pytest.mark.parametrize("m", [1, 2, 4])
def test_the_projection_is_the_nearest_point_in_the_metric(ball, spread, m):
    """K is the projection of Y just where N = Gamma^-1 (Y - K) has <N, K> = K_bar times the dual norm of N."""
    random, order, dual = np.random.default_rng(m), *((2, "nuc") if ball == "spectral" else ("fro", "fro"))
    axes = np.linalg.qr(random.normal(size=(m, m)))[0]
    Gamma = np.eye(m) if spread == 1 else np.round(axes * np.geomspace(1, spread, m) @ axes.T, 6)
    design = Design(
        plant={"B": np.eye(5, m)},
        reference={"A": -np.eye(5), "B": np.eye(5, m), "r_bound": 1},
        constraints={"input": 1},
        controller={"Kx_bound": 1, "Gamma": Gamma, "P": 1, "projection": ball},
    )
    law, projected = SampledController(completed(design)), 0
    for _ in range(60):
        x, dt = random.normal(size=5), 10 ** random.uniform(-2, 2) / Gamma.max()
        Y = law.gain - dt * Gamma @ np.outer(x[:m], x)
        law.step(0, x, np.zeros(m), dt)
        if np.linalg.norm(Y, order) <= 1:
            np.testing.assert_allclose(law.gain, Y, atol=1e-13)
            continue
        normal, projected = np.linalg.solve(Gamma, Y - law.gain), projected + 1
        assert np.linalg.norm(law.gain, order) == pytest.approx(1, abs=1e-12)
        assert np.sum(normal * law.gain) == pytest.approx(np.linalg.norm(normal, dual), rel=1e-7)
    assert projected > 10


def test_the_callers_arrays_are_left_alone():
    law, x = controller(), X_R + 0.1
    first = law.step(0, x, R, 0.1)
    kept = first.copy()
    law.gain[:] = 0
    law.step(0.1, x, R, 0.1)
    np.testing.assert_array_equal(first, kept)
    np.testing.assert_array_equal(x, X_R + 0.1)
    assert law.gain.any()


@pytest.mark.parametrize(
    ("name", "value"),
    [("t", -1), ("t", None), ("dt", math.nan), ("x", [1, 2]), ("x", [1, 2, math.inf]), ("x", [1j, 0, 0]), ("r", "ab")],
)
def test_a_bad_argument_is_named_and_changes_nothing(name, value):
    law = controller()
    with pytest.raises(VerifierError, match=f"^{name}: "):
        law.step(**{"t": 0, "x": X_R + 0.1, "r": R, "dt": 0.1} | {name: value})
    np.testing.assert_array_equal(law.gain, K0)


def test_the_python_control_system_is_the_simulated_loop():
    control = pytest.importorskip("control")
    changes = {"simulation.sample_time": 0.01, "simulation.duration": 2, "disturbance.d": [0.01]}
    problem = case("bicycle-disturbed", changes | {"plant.state_scale": [0.5, 2], "plant.input_scale": [3]})
    law, times = SampledController(problem), np.arange(201) / 100
    response = control.input_output_response(
        law.closed_loop(), times, [np.sin(times / 2), 0.01 + 0 * times], law.initial_state
    )
    np.testing.assert_allclose(response.outputs[:2, -1], simulate_problem(problem).trajectory.x[-1], rtol=1e-7)
    with pytest.raises(VerifierError, match=r"plant\.A"):
        controller().closed_loop(0.1)
    with pytest.raises(VerifierError, match="sample time"):
        controller().closed_loop(A=-np.eye(3))


def test_a_missing_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "control", None)
    with pytest.raises(VerifierError, match="pip install control"):
        controller().closed_loop(0.1)
