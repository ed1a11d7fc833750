"""The admitted plants, enclosed by the convex hull of finitely many corners and a ball about each.

A matrix that is affine in each parameter taken alone lies in the hull of its values at the corners of their box. Any
part of an entry that is not so, such as 1/m or w^2, becomes one more parameter, free within its proved range.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache
from itertools import product

from flint import fmpq_mat

from verifier import limits
from verifier.design.model import Plant, Problem
from verifier.rational import printed, q, rounded
from verifier.rigorous.ranges import enclose_over
from verifier.signals.tree import Expr, factors, fold, terms

Polynomial = dict[frozenset[Expr], Fraction]  # multi-affine: each monomial is a set of atoms
_MOST_TERMS = 256


@dataclass(frozen=True)
class Corner:
    A: fmpq_mat
    K: fmpq_mat  # B+ (A_r - A), the gain that comes nearest to matching
    values: Mapping[str, Fraction]  # of the ranges that enter as themselves

    @property
    def label(self) -> str:
        return (
            "the plant"
            + " with " * bool(self.values)
            + ", ".join(f"{k} = {float(v):g}" for k, v in self.values.items())
        )


def _polynomial(node: Expr, args: list[Polynomial]) -> Polynomial:
    atom = {frozenset([node]): Fraction(1)}
    if node.op in ("const", "sum"):
        offset, inner = terms(node)
        total: Polynomial = {frozenset(): offset} if offset else {}
        for (_, weight), part in zip(inner, args, strict=True):
            for monomial, coefficient in part.items():
                total[monomial] = total.get(monomial, Fraction(0)) + weight * coefficient
        return total
    if node.op != "product":
        return atom
    result: Polynomial = {frozenset(): Fraction(1)}
    for (base, exponent), part in zip(factors(node), args, strict=True):
        part = part if exponent == 1 else {frozenset([base**exponent]): Fraction(1)}
        if frozenset().union(*result) & frozenset().union(*part) or len(result) * len(part) > _MOST_TERMS:
            return atom
        result = {a | b: x * y for a, x in result.items() for b, y in part.items()}
    return result


def _ends(atom: Expr, plant: Plant) -> tuple[Fraction, Fraction]:
    if atom.op == "param":
        return plant.ranges[atom.data]
    found = enclose_over(atom, plant.ranges)
    if not math.isfinite(found.magnitude):
        raise OverflowError("an entry of plant.A has no bound over the parameters' ranges")
    return printed(rounded(Fraction(float(found.lo)), 14, "down")), printed(
        rounded(Fraction(float(found.hi)), 14, "up")
    )


def matrices(plant: Plant, B: fmpq_mat) -> list[tuple[fmpq_mat, fmpq_mat, dict[str, Fraction]]]:
    """A and B at each corner, and the values there of the ranges that enter as themselves."""
    entries = {
        (side, place): fold(expr, _polynomial)
        for side, varying in enumerate((plant.varying, plant.varying_B))
        for place, expr in varying.items()
    }
    atoms = sorted({atom for entry in entries.values() for monomial in entry for atom in monomial}, key=_order)
    if len(atoms) > limits.RANGES:
        raise OverflowError(
            f"enclosing plant.A takes {len(atoms)} independent ranges, and the limit is {limits.RANGES}"
        )
    found = []
    for ends in product(*(_ends(atom, plant) for atom in atoms)):
        pair, values = (fmpq_mat(plant.fixed), fmpq_mat(B)), dict(zip(atoms, ends, strict=True))
        for (side, place), entry in entries.items():
            pair[side][place] = q(sum(c * math.prod(values[atom] for atom in term) for term, c in entry.items()))
        found.append((*pair, {atom.data: value for atom, value in values.items() if atom.op == "param"}))
    return found


def _order(atom: Expr) -> tuple[bool, str]:
    return (False, atom.data) if atom.op == "param" else (True, atom.key)


@lru_cache(maxsize=8)
def corners(problem: Problem) -> list[Corner]:
    """With the ranges in the order of their names, the last changing fastest, and the low end of each first."""
    found = [(problem.Ar, problem.B, {})] if problem.plant is None else matrices(problem.plant, problem.B)
    return [Corner(A, problem.B_plus * (problem.Ar - A), values) for A, _, values in found]


def radius(problem: Problem) -> Fraction:
    """R: each plant A - B Delta with |Delta| <= R is admitted too. With no A at all, R is the whole gain bound."""
    return problem.plant.radius if problem.plant is not None else problem.Kx_bound or Fraction(0)


def mismatch(problem: Problem, A: fmpq_mat, K: fmpq_mat) -> fmpq_mat:
    return A + problem.B * K - problem.Ar


def input_mismatch(problem: Problem) -> fmpq_mat:
    return problem.B * problem.Kr + problem.Bc - problem.Br
