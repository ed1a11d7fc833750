"""Exact facts about matrices, the corners of the plants, and the ball of starts."""

from fractions import Fraction

import mpmath as mp
import numpy as np
import pytest
from flint import fmpq_mat
from proof_helpers import I2, big, loosen, one_of_two, problem
from scipy.optimize import linprog

from verifier.design.build import build
from verifier.proof import plants, starts
from verifier.rational import floats, identity, printed_matrix, q
from verifier.rigorous import matrices
from verifier.rigorous.enclose import lower, upper
from verifier.rigorous.matrices import definite
from verifier.rigorous.ranges import enclose_over


def padded(rows, size):
    """With an identity beside it, and mixed by an exact congruence, so that it keeps its signs."""
    M, mix = identity(size), identity(size)
    for (i, j), entry in np.ndenumerate(np.array(rows, dtype=float)):
        M[i, j] = printed_matrix(entry)[0, 0]
    for i in range(size - 1 if size > len(rows) else 0):
        mix[i, i + 1] = 1
    return mix.transpose() * M * mix


@pytest.mark.parametrize("size", [2, 12])
@pytest.mark.parametrize(
    ("rows", "strictly", "weakly"),
    [
        ([[1, 1], [1, 0.999999999999]], False, False),
        ([[1, 1], [1, 1.000000000001]], True, True),
        ([[0, 0], [0, -1]], False, False),
        ([[0, 1], [1, 0]], False, False),
        ([[1, 1], [1, 1]], False, True),
        ([[0, 0], [0, 1]], False, True),
        ([[1, 5], [0, 1]], False, False),
        ([[1e-90, 0], [0, 1e90]], True, True),
    ],
)
def test_definiteness(rows, strictly, weakly, size):
    assert (definite(padded(rows, size)), definite(padded(rows, size), strict=False)) == (strictly, weakly)


@pytest.mark.parametrize("size", [4, 12, 64])
def test_a_shift_too_small_for_floats_decides(size):
    for seed in range(1 if size > 60 else 6):
        factor = fmpq_mat(np.random.default_rng(seed).integers(-9, 10, (size, size - 1)).tolist())
        singular, tiny = factor * factor.transpose(), q(Fraction(1, 10**25)) * identity(size)
        assert not definite(singular) and not definite(singular - tiny, strict=False)
        assert definite(singular + (tiny if size < 60 else identity(size)))


def test_a_large_matrix_with_a_row_of_zeros():
    M = identity(12)
    M[3, 3] = 0
    assert definite(M, strict=False) and not definite(M)
    M[5, 5] = -1
    assert not definite(M, strict=False)


@pytest.mark.parametrize(
    "rows", [[[1, 2], [2, 1]], [[1, -2], [-2, 1]], [[1, 1], [1, 1]], [[1, 0], [0, -1]], [[-1]], [[3, 2], [2, 1]]]
)
@pytest.mark.parametrize("guess", [np.eye, lambda n: np.zeros((n, n))])
def test_a_wrong_congruence_proves_nothing_false(rows, guess, monkeypatch):
    monkeypatch.setattr(matrices, "whitener", lambda P: guess(len(P)))
    M = identity(10)
    for (i, j), entry in np.ndenumerate(rows):
        M[i, j] = int(entry)
    assert not definite(M) and not definite(fmpq_mat(10, 10, M.entries()[::-1]))


@pytest.mark.parametrize("size", [1, 2, 4, 10])
def test_eigenvalues_and_norms_against_mpmath(size):
    rng = np.random.default_rng(size)
    A, F = rng.integers(-9, 10, (2, size, size))
    M, P = A + A.T, F @ F.T + np.eye(size, dtype=int)
    exact = {name: fmpq_mat(X.tolist()) for name, X in (("A", A), ("M", M), ("P", P))}
    with mp.workdps(50):
        L, a = mp.cholesky(mp.matrix(P.tolist())).T, mp.matrix(A.tolist())
        values = mp.eigsy(L.T**-1 * mp.matrix(M.tolist()) * L**-1, eigvals_only=True)
        for found, value in (
            (matrices.largest_eigenvalue(exact["M"], exact["P"]), max(values)),
            (matrices.least_eigenvalue(exact["M"], exact["P"]), min(values)),
            (matrices.norm(exact["A"]), max(mp.svd_r(a, compute_uv=False))),
            (matrices.norm(exact["A"], exact["P"], exact["P"]), max(mp.svd_r(L * a * L**-1, compute_uv=False))),
            (matrices.frobenius(exact["A"]), mp.mnorm(a, "f")),
        ):
            assert big(lower(found)) - 1e-40 <= value <= big(upper(found)) + 1e-40
            assert big(upper(found) - lower(found)) <= 1e-9 * (1 + abs(value))


def test_a_rational_eigenvalue_is_exact_only_if_it_is_the_largest():
    assert matrices.largest_eigenvalue(fmpq_mat([[2, 1], [1, 2]])).rational == 3
    assert lower(matrices.largest_eigenvalue(fmpq_mat([[1, 0, 0], [0, 1, 1], [0, 1, 2]]))) > 2.6


def test_a_wrong_eigenvalue_guess_proves_nothing_false(monkeypatch):
    monkeypatch.setattr(np.linalg, "eigh", lambda M: (np.array([0, 2.6]), np.eye(2)))
    found = matrices.largest_eigenvalue(fmpq_mat([[1, 1], [1, 2]]))
    assert lower(found) < (3 + 5**0.5) / 2 < upper(found)


def test_a_norm_may_equal_its_bound():
    M = fmpq_mat([[3, 4]])
    assert matrices.norm_at_most(M, Fraction(5)) and matrices.norm_at_most(M.transpose(), Fraction(5))
    assert not matrices.norm_at_most(M, 5 - Fraction(1, 10**30)) and not matrices.norm_at_most(M, Fraction(-6))


@pytest.mark.parametrize(
    ("entries", "function"),
    [
        (["a*b", "a+2*b-1"], lambda a, b: [a * b, a + 2 * b - 1]),
        (["a^2", "a"], lambda a, b: [a**2, a]),
        (["a*(1-a)+b", "0"], lambda a, b: [a * (1 - a) + b, 0]),
        (["(a+b)*(b-a)", "a/b"], lambda a, b: [b**2 - a**2, a / b]),
        (["sin(3*a)", "pi*b"], lambda a, b: [np.sin(3 * a), np.pi * b]),
    ],
)
def test_every_plant_is_in_the_hull_of_the_corners(entries, function):
    found = plants.corners(build(one_of_two(plant_A=[[-1, 0], entries], parameters_a=[-1, 2], parameters_b=[1, 3])))
    points = np.array([[*floats(corner.A)[1], 1] for corner in found]).T
    for a in (-1, 0, 0.5, 2):
        for b in (1, 3):
            assert linprog(np.zeros(len(found)), A_eq=points, b_eq=[*function(a, b), 1]).success


def test_corners_are_exact_where_the_entries_are_multi_affine():
    found = plants.corners(problem(plant_A=[["a*b+a"]], parameters_b=[1, 3], parameters_a=[-1, 2]))
    assert [corner.A[0, 0] for corner in found] == [-2, -4, 4, 8]
    assert found[1].label == "the plant with a = -1, b = 3"
    assert all(fmpq_mat([[-1]]) == corner.A + 2 * corner.K for corner in found)


@pytest.mark.parametrize("ends", [(3, 7), (7, 9), (1.5, 3)])
def test_enclosed_ranges_are_rounded_outward(ends):
    low, high = (corner.A[0, 0] for corner in plants.corners(problem(plant_A=[["1/m"]], parameters_m=list(ends))))
    least, most = q(1 / Fraction(ends[1])), q(1 / Fraction(ends[0]))
    assert least - q(1e-12) < low <= least and most <= high < most + q(1e-12)


def test_a_range_includes_ends_that_are_not_floats():
    plant = problem(plant_A=[["a"]], parameters_a=["1/10", "1/3"]).plant
    found = enclose_over(plant.varying[0, 0], plant.ranges)
    assert float(found.lo) <= Fraction(1, 10) and float(found.hi) >= Fraction(1, 3)


@pytest.mark.parametrize(("start", "spread"), [([1, 0.5], 0), ([0, 0], 0.3), ([1, 0.5], 0.3), ([0.01, -0.02], 2)])
def test_the_level_of_the_starts_is_their_maximum(start, spread, monkeypatch):
    loosen(monkeypatch)
    P, shift = np.array([[3, 1], [1, 2]]), np.array([1, 2])
    starting = {"initial_x": (shift + start).tolist(), "reference_x0": shift.tolist(), "initial_error_bound": spread}
    stated = build(one_of_two(controller_P=P.tolist(), **starting))
    angles = np.linspace(0, 2 * np.pi, 20001)
    errors = np.array(start)[:, None] + spread * np.array([np.cos(angles), np.sin(angles)])
    most = (errors * (P @ errors)).sum(0).max()
    assert most - 1e-13 <= starts.start_level(stated, stated.P) <= most * (1 + 1e-6)


def test_a_wrong_multiplier_for_the_starts_proves_nothing_false(monkeypatch):
    monkeypatch.setattr(starts, "best_multiplier", lambda *_: 0.5)
    stated = build(one_of_two(controller_P=I2, initial_x=[1, 0], initial_error_bound=1))
    with pytest.raises(OverflowError):
        starts.start_level(stated, stated.P)


def test_ranges_in_the_input_matrix_have_corners_too():
    stated = problem(plant_A=[["a"]], plant_B=[["a*b"]], parameters_a=[1, 2], parameters_b=[3, 5], sampling_period=1)
    found = [(A[0, 0], B[0, 0]) for A, B, _ in plants.matrices(stated.plant, stated.B)]
    assert found == [(1, 3), (1, 5), (2, 6), (2, 10)]
