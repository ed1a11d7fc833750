"""The exact model of a design, in scaled units: x / state_scale and u / input_scale."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property
from typing import Any, Literal

from flint import fmpq_mat

from verifier.design.hardware import Hardware
from verifier.errors import Finding
from verifier.signals.envelopes import Envelope, EnvelopeKind
from verifier.signals.parse import Requirement, Signal
from verifier.signals.tree import ONE, Expr

__all__ = ["Document", "Envelope", "EnvelopeKind", "Plant", "Problem"]

# A design file as plain data: keys in their documented case, matrices as lists of rows, no path to any other file.
# A float stands for its shortest decimal, `repr`; a decimal that no float prints as is kept as a string.
Document = dict[str, Any]


@dataclass(frozen=True)
class Plant:
    """The admitted plants: A(p) - B(p) Delta, for each p within the ranges and |Delta| <= the radius."""

    fixed: fmpq_mat  # the entries of A that hold no range; 0 at the others
    varying: Mapping[tuple[int, int], Expr]  # the others, in `param` nodes
    ranges: Mapping[str, tuple[Fraction, Fraction]]  # only those that A or B uses
    radius: Fraction  # Kx_radius
    domain: tuple[Requirement, ...] = ()
    varying_B: Mapping[tuple[int, int], Expr] = field(default_factory=dict)  # only in a guarded design


@dataclass(frozen=True, eq=False)
class Problem:
    """What a design states; None where it is silent.

    A problem is *complete* once P, rate_sign, Kx_bound and, unless the law is classical, `phi` are all known.
    Column vectors are n x 1 matrices.
    """

    document: Document
    name: str
    findings: tuple[Finding, ...]  # notes and warnings from reading
    parameters: Mapping[str, Expr]  # the fixed ones, for reading further envelopes

    plant: Plant | None  # None: all that is known is |K_x| <= Kx_bound
    B: fmpq_mat  # before effectiveness; 0 at an entry that holds a range
    Bc: fmpq_mat  # plant.Br, through which r enters the plant itself
    state_scale: tuple[Fraction, ...]
    input_scale: tuple[Fraction, ...]

    Ar: fmpq_mat
    Br: fmpq_mat  # acts on r in the user's units
    r: tuple[Signal, ...] | None
    r_bound: Fraction | None
    xr0: fmpq_mat
    x_bound: Envelope | None

    error: Envelope | None
    state: Envelope | None
    input: Envelope | None

    x0: fmpq_mat
    error_bound: Fraction
    within: tuple[Fraction, ...]  # the starts are x0, plus a box of these half-widths, plus a ball of error_bound

    E: fmpq_mat  # acts on d in the user's units
    d_bound: Envelope | None
    d: tuple[Signal, ...] | None

    Kx_bound: Fraction | None
    Kr_bound: Fraction | None
    Gamma: fmpq_mat  # symmetric, as are Q and P; not yet known to be definite
    Q: fmpq_mat | None
    P: fmpq_mat | None
    rate_sign: int | None
    barrier: Envelope | None
    auto_barrier: bool
    Kx0: fmpq_mat
    projection: Literal["spectral", "frobenius"]
    min_fill: Fraction | None

    noise_variance: Fraction | None  # in the user's units
    duration: Fraction | None
    sample_time: Fraction | None

    hardware: Hardware | None  # None for a continuous design
    state_names: tuple[str, ...]
    input_names: tuple[str, ...]

    @property
    def n(self) -> int:
        return int(self.B.nrows())

    @property
    def m(self) -> int:
        return int(self.B.ncols())

    @property
    def classical(self) -> bool:
        """With an input constraint alone there is no barrier, and the adaptive law is the classical one."""
        return self.error is None and self.state is None and self.hardware is None

    @property
    def phi_e(self) -> Expr | None:
        """The error envelope, where the design states it or both parts of phi_x - X_r."""
        if self.state is not None and self.x_bound is not None:
            return self.state.expr - self.x_bound.expr
        return None if self.error is None else self.error.expr

    @property
    def phi(self) -> Expr | None:
        """The envelope in the barrier, where the design fixes it."""
        if self.barrier is not None:
            return self.barrier.expr
        if self.auto_barrier:
            return None
        if self.hardware is None:
            return self.phi_e
        return ONE if self.error is None else self.error.expr

    @cached_property
    def B_plus(self) -> fmpq_mat:
        """The left inverse of B. Raises ZeroDivisionError unless B has full column rank."""
        return (self.B.transpose() * self.B).inv() * self.B.transpose()

    @cached_property
    def Kr(self) -> fmpq_mat:
        return self.B_plus * (self.Br - self.Bc)
