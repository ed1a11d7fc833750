"""The assumptions of a continuous design, and the P that its Q fixes, against closed forms."""

import math

import numpy as np
import pytest
from proof_helpers import one_of_two, scalar

from verifier.design.build import build
from verifier.diagnosis import assumptions, disproofs, lyapunov
from verifier.rational import printed_matrix


def test_p_solves_the_equation_and_not_its_transpose():
    stated = build(one_of_two(reference_A=[[0, 1], [-1, -2]], controller_P=None))
    assert lyapunov.from_Q(stated) == pytest.approx(np.array([[1.5, 0.5], [0.5, 0.5]]) / (1 - math.sqrt(0.5)))


@pytest.mark.parametrize(
    ("rows", "hurwitz"),
    [
        ([[0, 1], [-1, 0]], False),
        ([[0, 1], [-600, -70]], True),
        ([[0, 1], [-1, 2]], False),
        ([[-1e-6, 0], [0, -1e6]], True),
        ([[0, 0], [0, -1]], False),
        ([[0, 1, 0], [0, 0, 1], [-1, -1, -1]], False),
        ([[0, 1, 0], [0, 0, 1], [-0.999999999999, -1, -1]], True),
    ],
)
def test_hurwitz_on_the_edge(rows, hurwitz):
    assert disproofs.is_hurwitz(printed_matrix(rows)) is hurwitz


def test_hurwitz_against_eigenvalues():
    rng = np.random.default_rng(0)
    for size in [*range(1, 8)] * 8:
        A = (rng.normal(size=(size, size)) - size**0.5 * 0.8 * np.eye(size)).round(3)
        assert disproofs.is_hurwitz(printed_matrix(A)) == (np.linalg.eigvals(A).real.max() < 0)


STATE = {"constraints_error": None, "constraints_state": 1.5, "reference_r": [1]}


@pytest.mark.parametrize(
    ("design", "codes", "failing"),
    [
        (scalar(), [], []),
        (scalar(controller_P=[[0.5]]), ["p-scaled"], []),
        (scalar(controller_P=None, controller_Q=[[-1]]), ["q-not-positive-definite"], ["Lyapunov matrix"]),
        (one_of_two(plant_A=[[-2, 0], [0, 1]]), ["matching"], ["Matching"]),
        (one_of_two(reference_B=[[1], [1]]), ["matching"], ["Matching"]),
        (scalar(**STATE), ["reference-outside"], ["Envelopes"]),
        (scalar(controller_P=None, initial_x=[1]), ["initial-set"], ["Initial set"]),
        (scalar(controller_barrier="auto", initial_x=[0.5]), ["initial-set"], ["Initial set"]),
        (
            scalar(controller_Gamma=[[-1]], constraints_error="1+step(t-1)"),
            ["gamma-not-positive-definite", "envelope-not-smooth"],
            ["Gamma", "Smoothness"],
        ),
        (
            one_of_two(
                plant_A=[[0, 1], [-1, 2]], reference_A=[[0, 1], [-1, 2]], controller_P=[[-1.5, 0.5], [0.5, -0.5]]
            ),
            ["not-hurwitz", "p-not-positive-definite"],
            ["Hurwitz", "Lyapunov matrix"],
        ),
    ],
)
def test_assumptions_are_reported_together(design, codes, failing):
    stated = build(design)
    found = assumptions.findings(stated)
    assert [finding.code for finding in found if finding.code != "barrier-narrower"] == codes
    assert [item.name for item in assumptions.checklist(stated, found) if item.holds is False] == failing
