"""Large matrices, whose properties are known by construction, are called false only with evidence."""

from fractions import Fraction

import numpy as np
import pytest
from flint import fmpq, fmpq_mat

from verifier.design.build import build
from verifier.diagnosis import assumptions, disproofs, hypotheses
from verifier.rational import identity, q
from verifier.rigorous.matrices import LARGEST_EXACT

N, TINY = LARGEST_EXACT + 4, fmpq(1, 10**40)


def turned(corner, rest):
    """A block, then `rest` along the diagonal, in coordinates that a reflection has mixed."""
    M, ones = rest * identity(N), fmpq_mat(N, 1, range(1, N + 1))
    for i, row in enumerate(corner):
        for j, entry in enumerate(row):
            M[i, j] = entry
    mirror = identity(N) - 2 * ones * ones.transpose() / (ones.transpose() * ones)[0, 0]
    return mirror * M * mirror


@pytest.mark.parametrize(
    ("least", "strictly", "weakly"), [(q(-1e-9), True, True), (0, True, False), (TINY, False, False), (1, False, False)]
)
def test_definiteness(least, strictly, weakly):
    M = turned([[least]], 1)
    assert (disproofs.not_definite(M), disproofs.not_definite(M, strict=False)) == (strictly, weakly)


def test_what_floats_cannot_settle_is_a_warning():
    (finding,) = hypotheses.indefinite(turned([[TINY]], 1), "code", "place", "")
    assert finding.severity == "warning" and "could not be proved" in finding.message


def test_a_norm_that_equals_its_bound_is_not_above_it():
    M = turned([[2]], 1)
    assert disproofs.norm_above(M, Fraction(1999, 1000)) and not disproofs.norm_above(M, Fraction(2))


@pytest.mark.parametrize(
    ("corner", "unstable"),
    [
        ([[q(1e-3)]], True),
        ([[0]], True),
        ([[0, 1], [-4, 0]], True),
        ([[1, 5], [-5, 1]], True),
        ([[-TINY]], False),
        ([[-TINY, 1], [-4, -TINY]], False),
    ],
)
def test_stability(corner, unstable):
    assert disproofs.not_hurwitz(turned(corner, -1)) == unstable


def test_a_stable_model_that_floats_call_unstable_is_no_error():
    """A long Jordan block at -0.1. Rounding scatters its eigenvalues over a circle of radius 0.4."""
    n = 40
    mirror = np.eye(n) - 2 / n
    A = np.round(mirror @ (np.eye(n, k=1) - 0.1 * np.eye(n)) @ mirror, 10)
    assert np.linalg.eigvals(A).real.max() > 0
    model = {"A": A.tolist(), "B": [[1]] * n}
    problem = build({"plant": model, "reference": model | {"r_bound": 1}, "constraints": {"error": 1}})
    found = assumptions.findings(problem)
    assert {f.severity for f in found} == {"warning"} and found[0].code == "not-hurwitz"
