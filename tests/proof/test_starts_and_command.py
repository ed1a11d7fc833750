"""initial.within and plant.Br in the continuous conditions, against closed forms and samples."""

import math
from itertools import product

import mpmath as mp
import numpy as np
import pytest
from proof_helpers import REPAIRED, assert_edge, big, one_of_two, scalar, sharp, slab, vertex

from verifier.design.build import build
from verifier.proof.starts import EXACT_SIDES, start_level
from verifier.rational import fraction
from verifier.signals.tree import within


@pytest.mark.parametrize("proof", [REPAIRED, sharp()])
def test_a_box_of_starts_adds_to_the_centre_and_the_ball(proof):
    def make(width):
        return scalar(initial_x=[-0.1], initial_error_bound=0.15, initial_within=[width]), proof

    assert_edge(make, 0.25, "below", "admitted start")


@pytest.mark.parametrize("sign", [1, -1])
def test_a_box_of_starts_is_worst_at_a_corner(sign):
    def make(width):
        return one_of_two(controller_P=[[5, 4 * sign], [4 * sign, 5]], initial_within=[width, width]), REPAIRED

    assert_edge(make, 1 / math.sqrt(18), "below", "admitted start")


def test_the_box_is_in_the_users_units():
    def make(width):
        return scalar(plant_state_scale=[10], plant_input_scale=[10], initial_within=[width]), REPAIRED

    assert_edge(make, 5, "below", "admitted start")


def test_the_classical_level_holds_the_box():
    def make(width):  # W = (2 + 1)^2, and e'Pe = 4 width^2
        design = scalar(constraints_error=None, constraints_input=100, initial_within=[width])
        return design, {"condition": "level-set", "inner": 1, "outer": 5}

    assert_edge(make, 2, "below", "z2^2 > e(0)'P e(0) + W")


@pytest.mark.parametrize("n", [2, 4, EXACT_SIDES + 1])
@pytest.mark.parametrize("spread", [0, 0.3])
@pytest.mark.parametrize("seed", range(3))
def test_no_start_is_above_the_level(n, spread, seed):
    rng = np.random.default_rng([n, seed])
    root, unit = rng.integers(-3, 4, (n, n)) * (seed > 0), np.eye(n)
    P, centre, widths = root @ root.T + unit, rng.integers(-4, 5, n) / 4, rng.integers(1, 5, n) / 4
    problem = build(
        {
            "plant": {"A": unit.tolist(), "B": unit.tolist()},
            "reference": {"A": (-unit).tolist(), "B": unit.tolist(), "r_bound": 0},
            "constraints": {"error": 1},
            "initial": {"x": centre.tolist(), "within": widths.tolist(), "error_bound": spread},
            "controller": {"P": P.tolist()},
        }
    )
    starts = corners = centre + widths * np.array(list(product((-1, 1), repeat=n)))
    for _ in range(200):
        uphill = starts @ P + 1e-12
        starts = corners + spread * uphill / np.linalg.norm(uphill, axis=1, keepdims=True)
    worst = (starts @ P * starts).sum(1).max()
    assert worst * (1 - 1e-12) <= start_level(problem, problem.P) <= worst * (1.001 if n <= EXACT_SIDES else 3)


@pytest.mark.parametrize("proof", [REPAIRED, sharp(slab(vertex(0.5001, cuts=(3.99999, 4.00001))))])
def test_a_command_that_enters_the_plant_changes_the_input_that_holds_it(proof):
    """x' = x + 2 u - 6 r rests at x_r = 2 with u = 2, where K_r = 4 in place of 1."""
    edge = 2.5001 if proof != REPAIRED else 8.75  # (R1): (l K_bar - a/b) phi + K_bar X_r + K_r r

    def make(limit):
        return scalar(plant_Br=[[-6]], reference_r=[1], reference_x0=[2], constraints_input=limit), proof

    assert_edge(make, edge, "above", "(R1)" if proof == REPAIRED else "input demand", 1e-4)


@pytest.mark.parametrize("unsaturated", [None, {"r": 1}])
def test_a_command_that_no_input_can_cancel_pushes_the_error(unsaturated):
    """e_1' = -e_1 + push r, with r = 1 and phi = 1."""
    proof = REPAIRED if unsaturated is None else sharp(slab(vertex(u=unsaturated), r=[1, 1]))

    def make(push):
        return one_of_two(plant_Br=[[push], [0]], reference_r=[1], reference_x0=[0, 1]), proof

    assert_edge(make, 1, "below", "(U)" if unsaturated else "(R0)")


@pytest.mark.parametrize("centre", [0, 0.25])
@pytest.mark.parametrize("spread", [0, 0.5])
@pytest.mark.parametrize("coupled", [False, True])
def test_a_box_of_many_sides_is_bounded_exactly_where_one_corner_is_plainly_worst(centre, spread, coupled, monkeypatch):
    def row_sum(M):  # the largest eigenvalue of these matrices, exactly, so that no slack hides a rounding
        return within(0, fraction(sum(M.tolist()[0])))

    monkeypatch.setattr("verifier.proof.starts.largest_eigenvalue", row_sum)
    n = EXACT_SIDES + 2
    unit, P = np.eye(n), np.eye(n) + coupled
    design = {
        "plant": {"A": unit.tolist(), "B": unit.tolist()},
        "reference": {"A": (-unit).tolist(), "B": unit.tolist(), "r_bound": 0},
        "constraints": {"error": 1},
        "initial": {"x": [centre] * n, "within": 2, "error_bound": spread},
        "controller": {"P": P.tolist()},
    }
    problem = build(design)
    with mp.workdps(50):
        worst = P.sum() * (centre + 2 + spread / mp.sqrt(n)) ** 2
        assert worst <= big(start_level(problem, problem.P)) <= worst * (1 + 1e-9)
