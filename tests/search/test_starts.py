"""The searches and the floor with a box of starts, and with a command that enters the plant."""

from itertools import product

import numpy as np
import pytest
from designed import load

from verifier import Design, budget, check, tighten
from verifier.search import starts


def chain(n, **initial):
    """Each state follows the next, and the input drives the last."""
    Ar = -np.eye(n) + np.eye(n, k=1)
    B = np.eye(n)[:, -1:]
    return Design((Ar + B @ B.T * 2, B), {"A": Ar, "B": B, "r": 0}, constraints={"error": 1}, initial=initial)


@pytest.mark.parametrize("condition", ["sharp", "repaired"])
def test_for_one_state_a_box_is_a_ball(condition):
    ball = load("scalar-by-hand", controller__Q=None, controller__P=None)
    box = ball.replace({"initial.error_bound": None, "initial.within": [0.05]})
    ours, theirs = (budget(design, condition=condition) for design in (box, ball))
    assert ours.peak == pytest.approx(theirs.peak, rel=1e-6)
    assert ours.floor == pytest.approx(theirs.floor, rel=1e-4)


@pytest.mark.parametrize(("condition", "share"), [("sharp", 0.9), ("repaired", 1.001)])
def test_a_flat_box_costs_no_more_than_the_ball_about_it_and_its_corners_are_held(condition, share):
    """The repaired condition prices the barrier's longest axis, which is the same for both."""
    widths = np.array([0.4, 0.01])
    box = budget(chain(2, within=widths), condition=condition, floor=False)
    ball = budget(chain(2, error_bound=float(np.linalg.norm(widths))), condition=condition, floor=False)
    assert box.certified and box.peak < share * ball.peak
    corners = np.array(list(product((-1, 1), repeat=2))) * widths
    assert 0.99 < np.einsum("ki,ij,kj->k", corners, box.controller.P, corners).max() < 1


@pytest.mark.parametrize("n", [3, 6, 10])
def test_a_cover_reaches_as_far_as_the_starts_in_every_direction(n):
    random = np.random.default_rng(n)
    centre, widths = random.normal(size=n).round(2), random.uniform(0.1, 1, n).round(2)
    cover = starts.cover(chain(n, x=centre, within=widths, error_bound=0.3)._problem)
    for direction in random.normal(size=(20, n)):
        exact = direction @ centre + np.abs(direction) @ widths + 0.3 * np.linalg.norm(direction)
        covered = max((direction @ c).item() for c in cover.centres) + sum(
            np.linalg.norm(direction @ G) for G in cover.axes
        )
        assert covered >= exact - 1e-9 and (n > 8 or covered < exact + 1e-9)


@pytest.mark.parametrize("n", [5, 9])
def test_a_box_of_many_sides_is_certified(n):
    design = chain(n, within=[0.01] * n).replace({"constraints.input": 50})
    assert check(design, witness=False, condition="sharp").verdict == "certified"


def test_the_least_envelope_holds_the_corner_of_the_box():
    design = chain(2, within=[0.3, 0.4]).replace({"constraints.input": 100})
    assert 0.5 < tighten(design).peak < 0.51


def test_the_floor_counts_a_command_that_enters_the_plant():
    """x' = x + u + 2 r is held at x_r = 1 by u = -3, and within 0.01 of it by no less than 2.99."""
    design = Design(
        {"A": 1, "B": 1, "Br": 2},
        {"A": -1, "B": 1, "r": 1, "x0": 1},
        constraints={"error": 0.01},
        simulation={"duration": 20},
    )
    result = budget(design)
    assert 2.99 < result.floor < result.peak < 3.02
