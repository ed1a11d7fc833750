"""Matrices that are affine in a program's unknowns, and the semidefinite program that CVXPY makes of them.

A search poses hundreds of small inequalities, many times over. CVXPY takes far longer to flatten their
expression trees than Clarabel takes to solve them, so they are flattened here, and it gets one matrix for each.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
from scipy import sparse

from verifier.deadline import Deadline
from verifier.search.solve import solve
from verifier.signals.floats import Array

_ROUNDING = 1e-14  # a coefficient this small, in an inequality that is scaled to 1, is what a cancellation left


@dataclass(frozen=True, eq=False)
class Affine:
    """constant + the sum of terms[first][i] times unknown number first + i."""

    constant: Array
    terms: dict[int, Array]
    __array_ufunc__ = None  # so that an array on the left hands the operation over

    @staticmethod
    def of(value: Affine | Array | float) -> Affine:
        return value if isinstance(value, Affine) else Affine(np.atleast_2d(np.asarray(value, dtype=float)), {})

    def mapped(self, linear: Callable[[Array], Array]) -> Affine:
        """The function acts on the last two axes."""
        return Affine(linear(self.constant), {first: linear(stack) for first, stack in self.terms.items()})

    def __add__(self, other: Affine | Array | float) -> Affine:
        other, terms = Affine.of(other), dict(self.terms)
        for first, stack in other.terms.items():
            terms[first] = terms[first] + stack if first in terms else stack
        return Affine(self.constant + other.constant, terms)

    __radd__ = __add__

    def __mul__(self, factor: Array | float) -> Affine:
        """Entry by entry; so a 1 x 1 matrix times an array is that multiple of the array."""
        return self.mapped(lambda M: M * factor)

    __rmul__ = __mul__

    def __truediv__(self, divisor: Array | float) -> Affine:
        return self * (1 / divisor)

    def __sub__(self, other: Affine | Array | float) -> Affine:
        return self + other * -1.0

    def __rsub__(self, other: Array | float) -> Affine:
        return self * -1.0 + other

    def __matmul__(self, right: Array) -> Affine:
        return self.mapped(lambda M: M @ right)

    def __rmatmul__(self, left: Array) -> Affine:
        return self.mapped(lambda M: left @ M)

    def __getitem__(self, key: tuple[slice, slice]) -> Affine:
        return self.mapped(lambda M: M[..., key[0], key[1]])

    @property
    def T(self) -> Affine:
        return self.mapped(lambda M: np.swapaxes(M, -1, -2))

    def seen_by(self, C: Array) -> Affine:
        """C M C'."""
        return self.mapped(lambda M: C @ M @ C.T)

    def trace(self) -> Affine:
        return self.mapped(lambda M: np.trace(M, axis1=-2, axis2=-1)[..., None, None])


def blocks(rows: Sequence[Sequence[Affine | Array]]) -> Affine:
    parts = [[Affine.of(part) for part in row] for row in rows]
    sizes = {first: len(stack) for row in parts for part in row for first, stack in part.terms.items()}

    def gathered(first: int) -> Array:
        zeros = (sizes[first],)
        return np.block([[p.terms.get(first, np.zeros(zeros + p.constant.shape)) for p in row] for row in parts])

    return Affine(np.block([[part.constant for part in row] for row in parts]), {i: gathered(i) for i in sizes})


@cache
def _takes_batches() -> bool:
    """Whether this CVXPY takes a stack of matrices as one constraint, which the oldest that we allow does not."""
    import cvxpy as cp

    try:
        cp.PSD(cp.Constant(np.zeros((3, 2, 2))))
    except ValueError:
        return False
    return True


class Program:
    """Unknowns and inequalities are added; after `minimise`, `value` and `price` read the solution."""

    def __init__(self) -> None:
        self._count = 0
        self._inequalities: list[tuple[Affine, Array]] = []
        self._rows: list[Affine] = []
        self._shares: list[tuple[int, Array]] = []
        self._solution: Array = np.zeros(0)
        self._duals: dict[int, Array] = {}
        self._row_duals: list[Array] = []

    def copy(self) -> Program:
        """With the same unknowns and inequalities, to which either may add without the other."""
        other = Program()
        other._count, other._shares = self._count, list(self._shares)
        other._inequalities, other._rows = list(self._inequalities), list(self._rows)
        return other

    def _unknowns(self, stack: Array) -> Affine:
        self._count += len(stack)
        return Affine(np.zeros(stack.shape[1:]), {self._count - len(stack): stack})

    def matrix(self, rows: int = 1, columns: int = 1) -> Affine:
        return self._unknowns(np.eye(rows * columns).reshape(-1, rows, columns))

    def symmetric(self, size: int) -> Affine:
        i, j = np.triu_indices(size)
        stack = np.zeros((len(i), size, size))
        stack[np.arange(len(i)), i, j] = stack[np.arange(len(i)), j, i] = 1
        return self._unknowns(stack)

    def reciprocals(self, guess: Array) -> Affine:
        """A column of 1/p, for positive weights p that add up to at most 1. They are expected near the guess."""
        if len(guess) == 1:
            return Affine.of(1.0)
        self._shares.append((self._count, guess))
        return self.matrix(len(guess)) / guess[:, None]

    def nonnegative(self, column: Affine) -> int:
        """Returns the column's number."""
        self._rows.append(column)
        return len(self._rows) - 1

    def semidefinite(self, gap: Affine, whitening: Array) -> int:
        """The whitening W should make W gap W' of the order of I. Returns the inequality's number."""
        self._inequalities.append((gap.seen_by(whitening), whitening))
        return len(self._inequalities) - 1

    def _flat(self, matrices: Sequence[Affine]) -> tuple[Any, Array]:
        """A and b, such that A x + b lists the entries of each matrix in turn, row by row."""
        rows, columns, entries, above = [np.zeros(0, int)], [np.zeros(0, int)], [np.zeros(0)], 0
        for M in matrices:
            for first, stack in M.terms.items():
                flat = stack.reshape(len(stack), -1)
                unknown, entry = np.nonzero(~(np.abs(flat) <= _ROUNDING))
                rows.append(entry + above)
                columns.append(unknown + first)
                entries.append(flat[unknown, entry])
            above += M.constant.size
        places = (np.concatenate(rows), np.concatenate(columns))
        A = sparse.csr_array((np.concatenate(entries), places), (above, self._count))
        return A, np.concatenate([M.constant.ravel() for M in matrices])

    def _batches(self) -> list[list[int]]:
        """The inequalities' numbers, by size: CVXPY takes as long over one small inequality as over a batch."""
        batches: dict[int, list[int]] = {}
        for number, (gap, _) in enumerate(self._inequalities):
            batches.setdefault(len(gap.constant) if _takes_batches() else number, []).append(number)
        return list(batches.values())

    def minimise(self, objective: Affine, deadline: Deadline, insist: bool = True) -> bool:
        import cvxpy as cp

        batches = self._batches()
        groups = [[objective], *([self._inequalities[number][0] for number in batch] for batch in batches)]
        flat = [self._flat(group) for group in (*groups, self._rows) if group]
        if not all(np.isfinite(A.data).all() and np.isfinite(b).all() for A, b in flat):
            return False
        x, cones = cp.Variable(self._count), []
        for (A, b), gaps in zip(flat[1:], groups[1:], strict=False):
            shape = gaps[0].constant.shape
            cones.append(cp.PSD(cp.reshape(A @ x + b, shape if len(gaps) == 1 else (len(gaps), *shape), order="C")))
        rules: list[Any] = list(cones)
        if self._rows:
            rules.append(flat[-1][0] @ x + flat[-1][1] >= 0)
        if self._shares:
            places = np.concatenate([first + np.arange(len(guess)) for first, guess in self._shares])
            totals = sparse.block_diag([guess[None] for _, guess in self._shares], format="csr")
            rules.append(totals @ cp.inv_pos(x[places]) <= 1)
        if solve(cp.Problem(cp.Minimize(flat[0][0].toarray()[0] @ x), rules), deadline, insist) != "solved":
            return False
        if any(rule.dual_value is None for rule in rules):
            return False
        self._solution, self._duals = np.asarray(x.value), {}
        for batch, cone in zip(batches, cones, strict=True):
            self._duals |= zip(batch, np.reshape(cone.dual_value, (len(batch), *cone.shape[-2:])), strict=True)
        if self._rows:
            ends = np.cumsum([row.constant.size for row in self._rows])
            self._row_duals = np.split(rules[len(cones)].dual_value, ends)
        return bool(np.isfinite(self._solution).all())

    def value(self, M: Affine) -> Array:
        found = (np.tensordot(self._solution[first : first + len(stack)], stack, 1) for first, stack in M.terms.items())
        return sum(found, M.constant)

    def price(self, inequality: int, M: Array) -> float:
        """How fast the objective would rise as M was taken from the top left of that inequality's gap."""
        W = self._inequalities[inequality][1][:, : len(M)]
        return max(float(np.sum(self._duals[inequality] * (W @ M @ W.T))), 0.0)

    def row_price(self, column: int) -> float:
        """How fast the objective would rise as the same was taken from each entry of that column."""
        return max(float(self._row_duals[column].sum()), 0.0)
