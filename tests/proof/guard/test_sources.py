"""Each source, and each limit's room, against closed forms."""

from fractions import Fraction

import numpy as np
import pytest
from guard_proofs import M, holding, loop

from verifier.proof.guard.rooms import Room, rooms
from verifier.proof.guard.sources import Slab, finite, start_sources
from verifier.proof.refusal import Unproved
from verifier.rational import floats
from verifier.signals.tree import const

STEADY = {"reference_r": [2], "reference_x0": [2]}  # x_r = xbar = r = 2
PLANE = {"plant_A": [[0, 0], [0, 0]], "plant_B": [[1, 0], [0, 1]], "reference_A": [[-1, 0], [0, -1]]}
PLANE |= {"reference_B": [[1], [0]], "plant_state_scale": [2, 4], "plant_input_scale": [5, 10]}
NONE = ([[0, 0], [0, 0]], [[0], [0]])


def assert_sources(found, expected):
    """A source that is only rounding may be there or not."""
    found = {name: floats(W) for name, W in found.items() if name in expected or np.abs(floats(W)).max() > 1e-9}
    assert found.keys() == expected.keys()
    for name, W in expected.items():
        assert found[name] == pytest.approx(np.reshape(W, found[name].shape), rel=2e-4, abs=1e-9), name


def slab(start=0, end=None, gains=((0, 0),), feedforward=None, sigma=0, **changes):
    return Slab(holding(loop(**changes), gains, feedforward, sigma), start, end)


def test_the_starts_in_scaled_units():
    starts = {"initial_x": [3, 1], "initial_within": [1, 3], "initial_error_bound": 0.1, "initial_u": [1, -1]}
    sampled = loop(**PLANE, **starts, reference_x0=[1, 0], sampling_delay=1, controller_barrier="0.5 + t/(1 + t)")
    expected = {"centre": [2, 0.5, 0.4, -0.2], "starts": 0.2 * np.eye(4, 2)}
    assert_sources(
        start_sources(holding(sampled, [NONE])), expected | {"within 1": [1, 0, 0, 0], "within 2": [0, 1.5, 0, 0]}
    )


def test_the_first_input_is_measured_from_each_plants_holding_input():
    sampled = loop(**STEADY, plant_effectiveness=[0.5, 1], plant_Kx_radius=0.1, actuators_lag=1, initial_u=[1])
    found = start_sources(holding(sampled, [(1, 0.5), (3, -0.5)], sigma=1))  # h is 3 or 5
    assert_sources(found, {"centre": [0, -3], "holding 1": [0, 1], "ball": [0, 0.4]})


def test_the_start_is_divided_by_no_more_than_the_barrier():
    found = start_sources(holding(loop(initial_within=[1], controller_barrier="sqrt(2)"), [(0, 0)]))
    assert found["within 1"][0, 0] ** 2 * 2 >= 1


def test_a_barrier_that_may_start_at_0_is_refused():
    with pytest.raises(Unproved, match="starts above 0"):
        start_sources(holding(loop(controller_barrier="t"), [(0, 0)]))


@pytest.mark.parametrize("bound", [np.inf, -np.inf, np.nan])
def test_a_bound_must_be_finite(bound):
    with pytest.raises(Unproved, match="A bound on it"):
        finite(bound, "it")


@pytest.mark.parametrize(("start", "end"), [(3, 3), (4, 3)])
def test_a_slab_holds_a_sample(start, end):
    with pytest.raises(Unproved, match="follow one another"):
        slab(start, end)


@pytest.mark.parametrize(
    ("barrier", "start", "end", "rho", "least"),
    [
        ("1 + exp(-t)", 0, 2, -0.5, 1 + np.exp(-1)),
        ("1 + exp(-t)", 2, None, -1 / (1 + np.e), 1),
        ("2 - exp(-t)", 2, 4, 1 / (2 * np.exp(2) - 1), 2 - np.exp(-1)),
    ],
)
def test_a_slab_takes_the_barrier_over_the_whole_of_its_samples(barrier, start, end, rho, least):
    found = slab(start, end, controller_barrier=barrier, sampling_noise=3, disturbance_bound=5)
    assert rho - 1e-3 < found.rho <= rho
    assert_sources(found.noise, {"noise 1": 3 / least})
    assert_sources(found.pushes(0, None), {"disturbance": [5 / least, 0]})


def test_a_signal_is_paired_with_the_barrier_cell_by_cell_and_rounded_up():
    found = slab(1, 4, controller_barrier=3)
    for cell in (1, 3):
        sizes = np.where(np.arange(len(found.loop.cells)) == cell, 1.0, 0.0)
        assert Fraction(1, 3) <= found.relative(sizes, "it") < 0.33334
    assert found.relative(np.r_[9, 0, 0, 0, np.full(len(sizes) - 4, 9)], "it") == 0


def test_no_signal_is_bounded_by_a_barrier_that_fades_to_0():
    fading = {"controller_barrier": "exp(-t)"}
    with pytest.raises(Unproved, match=r"A bound on the noise.*too near 0"):
        assert slab(**fading, sampling_noise=1).noise
    assert slab(**fading).unseen == {}


def test_what_the_guard_and_the_backup_cannot_see():
    changes = PLANE | {"reference_r": [2], "reference_x0": [2, 0], "plant_Kx_radius": 0.3}  # scaled, x_r = (1, 0)
    gains, feedforward = [([[3, 0], [0, 0]], [[0], [1]])], ([[1, 0], [0, 0]], [[0], [3]])
    found = slab(0, None, gains, feedforward, 1, **changes, sampling_noise=[1, 1], sampling_delay=1)
    one = np.vstack([np.zeros((2, 2)), np.eye(2), np.eye(2)])
    noise = {"noise 1": np.eye(6)[0] / 2, "noise 2": np.eye(6)[1] / 4}
    assert_sources(found.unseen, noise | {"offset 1": 2 * one[:, 0], "offset 2": 4 * one[:, 1], "ball": 0.3 * one})
    F = np.array([[1, 2, 3, 4], [5, 6, 7, 8]])
    off = F[:, 2:] - np.eye(2)
    noise = {"noise 1": F[:, 0] / 2, "noise 2": F[:, 1] / 4}
    assert_sources(
        found.misled(M(F)), noise | {"offset 1": 2 * off[:, 0], "offset 2": 4 * off[:, 1], "ball": 0.3 * off}
    )


@pytest.mark.parametrize("chain", [{"sampling_delay": 1}, {"actuators_lag": 1}, {"actuators_rate": 1}])
def test_the_change_of_the_holding_input_moves_the_chain(chain):
    changes, fall = {"reference_x0": [1], "plant_Kx_radius": 0.5}, 2 * (1 - np.exp(-0.5)) ** 2
    found = slab(gains=[(3, 0)], sigma=1, **changes, **chain).change
    assert_sources(found, {"change 1": [0, 3 * fall], "ball": [0, fall / 2]})
    assert slab(gains=[(3, 0)], sigma=1, **changes).change == {}


def test_the_last_sample_of_a_slab_is_charged_for_the_step_that_follows_it():
    changes = {"reference_r": ["step(t - 1.9)"], "sampling_delay": 1}  # r_4 is the first that is 1
    assert_sources(slab(0, 4, [(0, 1)], **changes).change, {"change 1": [0, 1]})
    assert_sources(slab(0, 3, [(0, 1)], **changes).change, {})


def test_what_pushes_the_error_between_samples():
    changes = {"plant_effectiveness": [0.5, 1], "plant_Kx_radius": 0.1, "disturbance_d": ["3*sin(t)"]}
    found = slab(gains=[(0, 1)], sigma=0.25, **STEADY, **changes, disturbance_E=[[2]], plant_B=[[3]])
    for corner, B in enumerate((1.5, 3)):
        expected = {"disturbance": [6, 0], "ball": [B * 0.3, 0], "reference": [-2 * B, 0]}
        assert_sources(found.pushes(corner, M([[-7]])), expected)
    with pytest.raises(Unproved, match="gives it no shape"):
        found.pushes(0, None)


def left(start=0, end=None, gains=((0, 0),), **changes):
    found = slab(start, end, gains, **changes)
    return {(room.name, room.key): room.left(found) for room in rooms(found.holding)}


def test_the_room_of_each_limit_in_scaled_units():
    changes = PLANE | {"reference_r": [2], "reference_x0": [2, 0], "controller_barrier": 2}
    changes |= {"actuators_low": [-10, -20], "actuators_high": [30, 50], "actuators_rate": [70, 110]}
    changes |= {"constraints_error": 3, "constraints_state": 5, "outputs_x2": {"high": 1}}
    changes |= {"outputs_y": {"C": [3, 1], "low": -7, "high": 13, "error": 17}}
    gains = [([[1, 0], [0, 0]], [[0], [-0.25]])]  # h = (1, -1/2)
    expected = {("u1", "low"): 3, ("u1", "high"): 5, ("u1", "rate"): 7, ("", "error"): 3, ("", "state"): 4}
    expected |= {("u2", "low"): 1.5, ("u2", "high"): 5.5, ("u2", "rate"): 5.5, ("x2", "high"): 1}
    expected |= {("y", "low"): 13, ("y", "high"): 7, ("y", "error"): 17}
    assert left(gains=gains, **changes) == pytest.approx({key: room / 2 for key, room in expected.items()})
    ball = changes | dict.fromkeys(["actuators_low", "actuators_high", "actuators_rate"]) | {"constraints_input": 3}
    assert left(gains=gains, **ball)["", "input"] == pytest.approx((3 - np.hypot(1, 0.5)) / 2)


def test_each_side_of_a_limit_meets_its_own_side_of_the_reference():
    found = left(gains=[(0, 1)], reference_r=["1 + 2*sin(t)"], outputs_x1={"low": -10, "high": 10})
    assert (found["u1", "low"], found["u1", "high"]) == pytest.approx((9, 7), abs=1e-3)
    swing = 2 * (1 - np.exp(-0.5)) / abs(np.exp(0.5j) - np.exp(-0.5))
    assert (found["x1", "low"], found["x1", "high"]) == pytest.approx((11 - swing, 9 - swing), abs=0.02)
    rising = left(0, 1, reference_r=[1], outputs_x1={"low": -10, "high": 10})
    assert (rising["x1", "low"], rising["x1", "high"]) == pytest.approx((10, 9 + np.exp(-0.5)), abs=1e-3)


@pytest.mark.parametrize("key", ["actuators_high", "constraints_input"])
def test_a_command_meets_the_limit_of_the_sample_in_which_it_acts(key):
    changes = {"actuators_low": None, "actuators_high": None, key: "9 - min(t, 8)", "sampling_delay": 3}
    found = left(0, 2, **changes, outputs_x1={"high": "9 - min(t, 8)"})
    assert list(found.values()) == pytest.approx([6.5, 8])


def test_the_room_is_over_the_largest_barrier_and_rounded_down():
    assert left(0, 2, controller_barrier="1 + min(t, 5)")["u1", "high"] == pytest.approx(5)
    assert Fraction(left(controller_barrier=3)["u1", "high"]) <= Fraction(10, 3)


def test_a_reference_that_passes_a_limit_for_one_sample_leaves_no_room():
    changes = {"gains": [(0, 1)], "reference_r": ["11*(step(t - 0.9) - step(t - 1.1))"]}
    assert left(**changes)["u1", "high"] < 0 < left(3, **changes)["u1", "high"]
    assert left(**changes, controller_barrier="exp(t)")["u1", "high"] < 0


def test_each_side_of_a_limit_meets_its_own_corner():
    found = left(gains=[(0, 1), (0, 3)], reference_r=[2], plant_effectiveness=[0.5, 1])
    assert (found["u1", "low"], found["u1", "high"]) == pytest.approx((12, 4))


@pytest.mark.parametrize(("limit", "barrier"), [(16, 1.75), (18, 1.125)])
def test_a_room_is_never_rounded_up(limit, barrier):
    found, random = slab(controller_barrier=barrier), np.random.default_rng(7)
    for used in random.uniform(0, 2, 300):
        room = Room("outputs", "y", "high", M([[1]]), const(limit), np.full(len(found.loop.cells), used))
        assert Fraction(room.left(found)) <= (limit - Fraction(used)) / Fraction(barrier)
