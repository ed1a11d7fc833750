"""The guarded `Controller`, against its definition worked out by brute force."""

import math

import numpy as np
import pytest
from guarded_by_hand import everything, scalar
from simulated import load

from verifier import Controller, Design, VerifierError, simulate

X0 = np.array([[1, 0.2, -0.5, 0], [0.2, 1, 0, -0.6], [-0.5, 0, 2, 0.3], [0, -0.6, 0.3, 1.5]])
F = np.array([[-1.5, 0.2], [0, -2]])


def plain(limits):
    """With no delay, lag or reference, zeta is (x, u)."""
    return Design(
        plant={"A": np.eye(2), "B": np.eye(2)},
        reference={"A": -np.eye(2), "B": np.eye(2), "r": [0, 0]},
        outputs={"x1": {"high": 5}},
        sampling={"period": 0.1},
        guard={"K0": 0, "L0": 0, "F": F, "X0": X0, "gamma": 0.8},
    ).replace(limits)


@pytest.mark.parametrize(
    ("limits", "clip"),
    [
        ({"actuators.low": [-1, -0.5], "actuators.high": 1.2}, lambda u: np.clip(u, [-1, -0.5], 1.2)),
        ({"constraints.input": 1}, lambda u: u / max(np.linalg.norm(u), 1)),
    ],
)
def test_the_command_is_the_safe_point_nearest_to_the_wish(limits, clip):
    controller, random, seen = Controller(plain(limits)), np.random.default_rng(0), set()
    for _ in range(200):
        x, wish = 0.5 * random.standard_normal(2), random.standard_normal(2)
        segment = np.linspace(clip(F @ x), clip(wish), 2001)
        zeta = np.hstack([np.tile(x, (2001, 1)), segment])
        levels = np.sqrt(np.vecdot(zeta @ np.linalg.inv(X0), zeta))
        expected = segment[max(np.flatnonzero(levels <= 0.8), default=0)]
        u = controller.step(0, x, [0, 0], 0.1, command=wish)
        np.testing.assert_allclose(u, expected, atol=2e-3)
        assert controller.status == (2 if levels[0] > 1.2 else 0 if (u == wish).all() else 1)
        seen.add(controller.status.name)
    assert seen == {"PASSED", "CHANGED", "OUTSIDE"}


def test_a_limit_is_that_of_the_sample_in_which_the_command_acts():
    controller = Controller(everything({"guard.X0": 1e6}))
    commands = [controller.step(k / 20, [0, 0], 0, 0.05, command=[9, -9]) for k in range(12)]
    expected = [[min(0.1 + 0.2 * (k + 1), 0.5 + math.exp(-(k + 3) / 20)), -2] for k in range(12)]
    np.testing.assert_allclose(commands, expected)


@pytest.mark.parametrize("bad", [math.nan, math.inf, -1e300])
def test_what_is_not_finite_gives_a_command_within_the_limits(bad):
    controller = Controller(scalar("scalar"))
    assert controller.step(0, 0.2, 0, 0.01, command=bad) == pytest.approx(-0.4)
    assert controller.status == 1
    gain = controller.gain
    for x, r in ((bad, 0), (0.1, bad)):
        assert abs(controller.step(0.01, x, r, 0.01)) <= 1
        assert controller.status == 2
    np.testing.assert_array_equal(controller.gain, gain)


@pytest.mark.parametrize(
    "high", ["exp(t)/(1 + exp(t))", "log(1 + exp(t))/(1 + t)", "min(2, sqrt(exp(2*t))/(3 + exp(t)))"]
)
def test_a_limit_still_holds_once_its_expression_overflows(high):
    controller = Controller(scalar("scalar", {"actuators.high": high}))
    assert controller.step(1e6, 0, 0, 0.01, command=3) == pytest.approx(1, abs=1e-5)


def test_reset_repeats_the_run():
    controller = Controller(everything())
    first = [controller.step(k / 20, [0.2, 0.1], 1, 0.05) for k in range(5)]
    controller.reset()
    assert controller.status is None
    np.testing.assert_array_equal([controller.step(k / 20, [0.2, 0.1], 1, 0.05) for k in range(5)], first)


def test_the_gain_does_not_wind_up_at_a_limit():
    controller = Controller(scalar("scalar", {"actuators.low": -0.1}))
    for k in range(100):
        assert controller.step(k / 100, 0.3, 0, 0.01) == -0.1
    assert controller.gain == pytest.approx(-2)


def test_what_does_not_fit_is_refused():
    controller = Controller(scalar("scalar"))
    with pytest.raises(VerifierError, match=r"dt: .* period of 0.01, not 0.02"):
        controller.step(0, 0, 0, 0.02)
    with pytest.raises(VerifierError, match="command: it has shape"):
        controller.step(0, 0, 0, 0.01, command=[1, 2])
    continuous = load("scalar-by-hand", {"controller.rate_sign": 1})
    with pytest.raises(VerifierError, match="command: this design has no guard"):
        Controller(continuous).step(0, 0, 0, 0.01, command=1)


def test_closed_loop_is_the_simulated_loop():
    control = pytest.importorskip("control")
    design, k = everything({"disturbance.d": [0, 0.1]}), np.arange(81)
    controller, inputs = Controller(design), [0.5 * np.sin(k / 20) + 0.3 * (k >= 20), 0 * k, 0 * k + 0.1]
    response = control.input_output_response(controller.closed_loop(), k / 20, inputs, controller.initial_state)
    np.testing.assert_allclose(response.outputs[:2, -1], simulate(design).trajectory.x[-1], atol=1e-8)
