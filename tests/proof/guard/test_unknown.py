"""An r of which only bounds are known, against the worst one, which a linear program finds."""

from fractions import Fraction

import numpy as np
import pytest
from guard_proofs import M, held_run
from scipy.optimize import linprog

from verifier.proof.guard import unknown
from verifier.proof.guard.discrete import Discrete
from verifier.proof.guard.unknown import Unknown
from verifier.rigorous.interval import Interval

FIRST, RINGING = ([[-1]], [[1]]), ([[0, 1], [-9, -1.2]], [[0], [9]])
FADE = np.exp(-0.5)


def model_of(A, B):
    return Discrete(M(A), M(B), Fraction(1, 2))


def reach(model, row, size, change=np.inf, negligible=False):
    return Unknown(model_of(*model), size, change, negligible).reach(Interval([[row]]))[0]


def worst(model, row, size, change):
    """Of row (x_k, r_k, r_(k+1)), early and late."""
    pulse = held_run(*model, 0.5, np.zeros(len(row) - 2), np.eye(40, 1))[0][:, -1] @ row[:-2]
    found = []
    for count in (2, 3, 4, 40):
        weights, steps = np.r_[row[-1], row[-2], pulse][:count], np.diff(np.eye(count), axis=0)
        rate = np.full(2 * count - 2, min(change, 2 * size))
        found.append(-linprog(-weights, np.vstack([steps, -steps]), rate, bounds=(-size, size)).fun)
    return max(found)


@pytest.mark.parametrize("change", [np.inf, 0.5, 0.02])
@pytest.mark.parametrize("negligible", [False, True])
def test_no_admitted_r_passes_the_bound(change, negligible):
    for row in [*np.random.default_rng(3).normal(size=(3, 4)), [-1, 0, 1, 0], [0, 0, -1, 1]]:
        bound, most = reach(RINGING, row, 2, change, negligible), worst(RINGING, np.array(row), 2, change)
        assert most <= bound + 1e-9
        assert negligible or bound <= (1.01 if change == np.inf else 3) * most


@pytest.mark.parametrize(
    ("row", "change", "expected"),
    [
        ([1, 0, 0], np.inf, 2),
        ([3, -1, 0.5], np.inf, 9),
        ([0, -1, 1], 0.1, 0.1),  # the change of r itself
        ([0, 1, 1], 0.1, 4),
        ([-1, 1, 0], 0.1, 2 + 0.1 / (1 - FADE)),  # x_r' starts at r(0), and then follows the changes
        ([-1, 2, 1], 0.01, 6 + 0.01 + 0.01 / (1 - FADE)),
    ],
)
def test_closed_forms_of_a_first_order_model(row, change, expected):
    assert expected <= reach(FIRST, row, 2, change) <= expected * 1.002


def test_no_r_moves_nothing():
    assert reach(FIRST, [1, 1, 1], 0) == 0


def test_the_bound_does_not_depend_on_how_the_work_is_cut_up(monkeypatch):
    whole = reach(RINGING, [-1, 0.3, 1, 0], 2, 0.02)
    monkeypatch.setattr(unknown, "_ENTRIES", 8)
    assert reach(RINGING, [-1, 0.3, 1, 0], 2, 0.02) == pytest.approx(whole, rel=1e-12)


def test_a_response_that_is_cut_short_for_memory_is_still_covered(monkeypatch):
    monkeypatch.setattr(unknown, "_MOST_VALUES", 3)
    assert 2.2 < reach(FIRST, [1, 0, 0], 2) < 5


@pytest.mark.parametrize("samples", [0, 30])
def test_a_free_response_covers_each_start_in_an_interval(samples):
    total, peak = unknown._Free(model_of(*FIRST), Interval([[-1.0]], [[1.0]]), samples).sizes(Interval([[[1.0]]]))
    assert total.hi[0] >= 1 / (1 - FADE) and peak.hi[0] >= 1


def test_a_peak_that_comes_after_the_samples_followed_is_covered():
    model = ([[-1, 30], [0, -1]], [[0], [1]])  # from (0, 1), the first state is 30 t exp(-t)
    peak = unknown._Free(model_of(*model), Interval([[0.0], [1.0]]), 0).sizes(Interval([[[1.0, 0.0]]]))[1]
    assert peak.hi[0] >= 30 / np.e


def test_each_row_of_an_interval_is_covered():
    total, peak = unknown._Free(model_of(*FIRST), Interval([[1.0]]), 30).sizes(Interval([[[-3.0]]], [[[1.0]]]))
    assert total.hi[0] >= 3 / (1 - FADE) and peak.hi[0] >= 3
