"""The loop's layout, its corners, and the holding inputs, against the loop written out by hand."""

from fractions import Fraction

import numpy as np
import pytest
from guard_proofs import M, cell_of, design, held_run, holding, inside, loop

from verifier import limits
from verifier.design.build import build
from verifier.proof.guard.loop import SampledLoop, scalable
from verifier.proof.refusal import Unproved
from verifier.rational import floats

TWO = {"plant_B": [[1, 2]]}
STEADY = {"reference_r": [2], "reference_x0": [2]}  # x_r = xbar = r = 2


@pytest.mark.parametrize(
    ("changes", "kept", "last"),
    [
        ({}, [0, 1], [0, 0]),
        ({"actuators_rate": 1}, [0, 1, 2, 3], [2, 3]),
        ({"sampling_delay": 2}, [0, 1, 4, 5, 6, 7], [6, 7]),
    ],
)
def test_a_sample_drops_the_command_that_ended_and_takes_in_the_new_one(changes, kept, last):
    layout = loop(**TWO, actuators_lag=[0, 0.25], **changes).layout
    z = np.arange(layout.size)
    eps = floats(layout.S) @ z
    assert eps.tolist() == kept and (floats(layout.Last) @ eps).tolist() == last
    assert (floats(layout.J) @ eps + floats(layout.G) @ [-1, -2]).tolist() == [0, 1, *z[4:], -1, -2]
    assert (floats(layout.One) @ [1, 2]).tolist() == [0, 2] + [1, 2] * (layout.size // 2 - 1)


def test_the_plant_is_moved_by_the_acting_command_or_by_its_lagged_actuator():
    layout = loop(plant_B=[[1, 1, 1]], actuators_lag=[0.5, 0, 0.25], sampling_delay=1).layout
    expected = np.zeros((9, 9))
    expected[0, :6], expected[1, :6], expected[2, :6] = [7, 1, 3, 0, 2, 0], [0, -2, 0, 2, 0, 0], [0, 0, -4, 0, 0, 4]
    assert floats(layout.flow(M([[7]]), M([[1, 2, 3]]))).tolist() == expected.tolist()


def test_the_corners_take_each_end_of_each_range_and_effectiveness():
    sampled = loop(parameters_p=[1, 2], plant_A=[["p"]], plant_B=[["p", 1]], plant_effectiveness=[[0.5, 1], [0.25, 2]])
    found = [(*floats(corner.A)[0], *floats(corner.B)[0]) for corner in sampled.corners]
    assert found == [(p, p * a, b) for p in (1, 2) for a in (0.5, 1) for b in (0.25, 2)]


@pytest.mark.parametrize(
    ("entry", "least", "most"), [("p*(3 - p)", 2, 2.25), ("1/p", 0.5, 1), ("sin(3*p)", -1, 0.1411)]
)
def test_a_range_that_enters_B_nonlinearly_is_covered_inside_too(entry, least, most):
    found = [floats(corner.B)[0, 0] for corner in loop(parameters_p=[1, 2], plant_B=[[entry]]).corners]
    assert min(found) <= least and max(found) >= most


def test_the_ball_is_widened_by_the_weakest_actuator():
    for shares in ([[0.25, 1], [0.5, 1]], [[0.5, 1], [0.25, 1]]):
        assert loop(**TWO, plant_Kx_radius=3, plant_effectiveness=shares).R == 12
    assert loop(plant_A=None, controller_Kx_bound=3, plant_effectiveness=[0.5, 1]).R == 6
    assert loop(plant_effectiveness=[0, 1]).R == 0
    with pytest.raises(OverflowError, match="may deliver nothing"):
        loop(plant_Kx_radius=1, plant_effectiveness=[0, 1])


def test_work_past_the_limits_is_refused_before_it_starts():
    with pytest.raises(Unproved, match="limits on its size"):
        loop(sampling_delay=limits.GUARD_SIZE - 1)
    with pytest.raises(Unproved, match="limits on its size"):
        loop(plant_B=[[1] * (limits.GUARD_ACTUATORS + 1)])
    with pytest.raises(Unproved, match=r"horizon is within its limit.*29970 samples"):
        loop(29_971, reference_B=[[1] * 500], reference_r=[0] * 500)
    ranges = {f"parameters_p{i}": [0, 1] for i in range(5)}
    with pytest.raises(OverflowError, match="over 12 ranges"):
        loop(**ranges, plant_A=[["p0 + p1 + p2 + p3 + p4"]], plant_B=[[1] * 8], plant_effectiveness=[0.5, 1])


@pytest.mark.parametrize(
    "changes",
    [
        {"sampling_period": None},
        {"controller_barrier": "auto"},
        dict.fromkeys(["reference_A", "reference_B", "reference_r"])
        | {"reference_track": ["x1"], "reference_setpoint": [1]},
    ],
)
def test_a_loop_that_is_left_open_is_refused(changes):
    with pytest.raises(Unproved, match="A complete controller"):
        SampledLoop(build(design(**changes)), 4)


def test_each_design_gets_its_own_reference():
    cases = [{}, {"reference_x0": [3]}, {"reference_r": [5]}, {"reference_B": [[7]]}, {"reference_A": [[-0.5]]}]
    found = [loop(**(STEADY | changes)).reference_length.max() for changes in cases]
    assert found == pytest.approx([2, 3, 5, 14, 4], rel=1e-3)
    assert loop(reference_r=None, reference_r_bound=6).reference_length.max() == pytest.approx(6, rel=1e-2)


@pytest.mark.parametrize(
    ("column", "expected"),
    [(["p", "2*p"], True), (["p", 1], False), ([1, "p"], False), (["p - 1", 0], False), (["2 - p", 0], False)],
)
def test_only_a_column_that_keeps_its_direction_may_have_its_own_holding_inputs(column, expected):
    two_states = {"plant_A": [[0, 0], [0, 0]], "reference_A": [[-1, 0], [0, -1]], "reference_B": [[1], [1]]}
    for order in (1, -1):
        B = [[0, column[0]][::order], [0, column[1]][::order]]
        sampled = loop(parameters_p=[1, 2], plant_B=B, **two_states)
        assert scalable(sampled)[::order] == [True, expected]
        holding(sampled, [([[k, 0], [0, 0]][::order], [[0], [0]]) for k in (1, 2)])
        for gains in (
            [([[0, 0], [k, 0]][::order], [[0], [0]]) for k in (1, 2)],
            [([[0, 0], [0, 0]], [[0], [k]][::order]) for k in (1, 2)],
        ):
            if expected:
                holding(sampled, gains)
            else:
                with pytest.raises(Unproved, match="can be mixed"):
                    holding(sampled, gains)


def test_a_column_that_changes_sign_is_not_scalable():
    assert scalable(loop(parameters_p=[-1, 2], plant_B=[["p"]])) == [False]


def test_sigma_is_a_share_and_each_corner_has_a_holding_input():
    for sigma in (-0.5, 1.5):
        with pytest.raises(Unproved, match="sigma"):
            holding(loop(), [(0, 0)], sigma=sigma)
    with pytest.raises(Unproved, match="each corner has a holding input"):
        holding(loop(), [(0, 0), (0, 0)])


@pytest.mark.parametrize("order", [1, -1])
def test_the_holding_input_of_a_steady_reference(order):
    sampled = loop(**STEADY, plant_effectiveness=[0.5, 1], plant_Kx_radius=0.1)
    found = holding(sampled, [(1, 0.5), (3, -0.5)][::order], (0.25, 1), sigma=0.25)  # h is 3 or 5, and u0 is 2.5
    for value, expected in [
        (found.box.lo, 3),
        (found.box.hi, 5),
        (found.first.lo, 3),
        (found.first.hi, 5),
        (found.ball, 0.1),
        (found.side(0).lo, 2.9),
        (found.side(0).hi, 5.1),
        (found.length, 5.1),
        (found.offset, 2.5),
        (found.unheld, 0.3),
        (found.change, 0),
        (found.ball_change, 0),
    ]:
        assert value == pytest.approx(expected, abs=1e-8)


@pytest.mark.parametrize("order", [1, -1])
def test_where_B_varies_the_holding_input_may_leave_the_hull_of_the_corners(order):
    """Each actuator mixes with weights of its own, so h can come near (2, 2) between (2, 0) and (0, 2)."""
    gains = [([[1], [0]], [[0], [0]]), ([[0], [0.9]], [[0], [0]])][::order]
    varying = loop(**STEADY, parameters_p=[0.001, 0.999], plant_B=[["p", "1 - p"]], plant_Kx_radius=0.5)
    assert holding(varying, gains, sigma=1).length == pytest.approx(np.hypot(2, 1.8) + 1)
    shared = loop(**STEADY, **TWO, parameters_p=[0, 1], plant_A=[["p"]])
    assert holding(shared, gains).length == pytest.approx(2)


def test_the_ball_and_the_gain_need_not_peak_together():
    """With xbar and r a quarter of a turn apart, |r| + |xbar|/c peaks near the square root of 2, and not at 2."""
    fast = {"reference_A": [[-0.05]], "reference_r": ["cos(t)"], "sampling_period": 0.05, "reference_x0": [0.025]}
    sampled = loop(400, **fast, plant_Kx_radius=1)
    r = np.cos(0.05 * np.arange(3000))[:, None]
    xbar = held_run([[-0.05]], [[1]], 0.05, [0.025], r)[1]
    found, truth, cells = holding(sampled, [(0, 1)], sigma=1), (abs(r) + abs(xbar))[:, 0], cell_of(sampled.cells, 3000)
    assert (truth <= found.length[cells]).all() and found.length.max() < 1.6
    for sign in (1, -1):
        assert inside((r + sign * xbar)[:, 0], found.side(0)[cells])
    assert found.side(0).magnitude.max() < 1.6


def test_the_sum_of_the_gain_and_a_tiny_ball_is_rounded_up():
    found = holding(loop(**STEADY, plant_Kx_radius=1e-18), [(0, 1)], sigma=1)
    alone = found.loop.held.lengths(found.loop.held.signal(None, None, M([[1]])))
    assert (found.length > alone).all()


def test_the_first_holding_input_covers_every_command_within_the_bound():
    found = holding(loop(reference_r=None, reference_r_bound=2), [(0, 3)]).first
    assert (found.lo, found.hi) == pytest.approx((-6, 6), rel=1e-6)


def test_a_holding_input_that_is_0_beside_a_ball_that_is_not():
    found = holding(loop(plant_Kx_radius=0.1, reference_x0=[1]), [(0, 1)], sigma=1)
    assert found.side(0).hi[0] == pytest.approx(0.2 * (1 - np.exp(-0.5)))


@pytest.mark.parametrize("order", [1, -1])
def test_the_change_of_the_holding_input_of_a_fading_reference(order):
    found = holding(loop(reference_x0=[1], plant_effectiveness=[0.5, 1], plant_Kx_radius=1), [(1, 0), (-3, 0)][::order])
    fall = 2 * (1 - np.exp(-0.5)) ** 2 * np.exp(-0.5 * np.arange(5))  # of xbar, from each sample to the next
    assert found.change[:5, 0] == pytest.approx(3 * fall)
    assert holding(found.loop, [(0, 0)], sigma=Fraction(1, 4)).ball_change[:5] == pytest.approx(fall / 2)


@pytest.mark.parametrize(("A", "K", "L", "Bc"), [(4, 0, 0.5, 0), (-1, 1, 0.5, 0), (-1, 0, 0.5, 7), (4, 1, 3, 7)])
def test_what_the_holding_input_leaves_of_the_reference(A, K, L, Bc):
    sampled = loop(**STEADY, plant_A=[[A]], plant_B=[[2]], plant_Br=[[Bc]])
    left = sampled.held.ranges(holding(sampled, [(K, L)]).left(0, M([[3]])))
    assert left.mid == pytest.approx(3 * 2 * (A + 2 * (K + L) + Bc))
    assert holding(loop(**STEADY, plant_A=[[-1]]), [(0, 1)]).left(0, M([[1]])) is None
