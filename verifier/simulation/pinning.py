"""A case as edits to the design file, and the exact check that the edited design holds an admitted case."""

from dataclasses import replace
from fractions import Fraction
from typing import Any

import numpy as np
from flint import fmpq_mat

from verifier.design.build import build
from verifier.design.model import Problem
from verifier.formats.edit import edited
from verifier.rational import floats, fraction, identity, matrix, printed, q, rounded
from verifier.signals.floats import Array
from verifier.signals.numbers import plain
from verifier.simulation.cases import Case, ball_radius
from verifier.simulation.model import Loop, packed, plant_matrix
from verifier.simulation.waves import disturbances, parsed, references

_DIGITS = 8


def loop_of(nominal: Loop, case: Case) -> Loop:
    """The case in floating point, for a first look. Only its pinned form can become a witness."""
    problem = nominal.problem
    A = plant_matrix(problem, dict(case.parameters)) if case.parameters else nominal.A
    loop = replace(
        nominal,
        A=A if case.Delta is None else A - nominal.B @ case.Delta,
        x0=nominal.x0 if case.offset is None else nominal.x0 + case.offset,
        K0=nominal.K0 if case.gain is None else packed(case.gain),
        r=nominal.r if case.r is None else parsed(references(problem, case.r)),
    )
    if case.d is None:
        return loop
    one_signal = parsed(disturbances(problem, replace(case.d, direction=(1.0,))))
    return replace(loop, E=packed(nominal.stated_E @ np.array(case.d.direction)[:, None]), d=one_signal)


def pin(problem: Problem, case: Case, end: float) -> tuple[Problem, dict[str, Any]] | None:
    """The complete problem that holds this case alone, and the edits that give it; None if it is not admitted."""
    changes = _controller(problem) | {f"parameters.{name}": plain(value) for name, value in case.parameters.items()}
    Delta = fmpq_mat(problem.m, problem.n) if case.Delta is None else _short_gain(problem, case.Delta)
    if case.Delta is not None or problem.plant is None:
        changes["plant.A"] = _plant_rows(problem, problem.B * Delta)
    if case.offset is not None:
        changes["initial.x"] = moved_start(problem, case.offset)
    if case.gain is not None:
        changes["controller.Kx0"] = [[rounded(entry, _DIGITS) for entry in row] for row in case.gain.tolist()]
    if problem.r is None:
        changes["reference.r"] = [0] * problem.Br.ncols() if case.r is None else references(problem, case.r)
    if case.d is not None:
        changes["disturbance.d"] = disturbances(problem, case.d)
    changes |= removed(problem, "plant.Kx_radius", "initial.error_bound", "initial.within", "simulation.sample_time")
    changes |= {"noise": None} if "noise" in problem.document else {}
    changes["simulation.duration"] = end
    pinned = replace(build(edited(problem.document, changes)), P=problem.P)
    return (pinned, changes) if _admitted(problem, pinned, case, Delta) else None


def removed(problem: Problem, *places: str) -> dict[str, Any]:
    """The edits that delete those of these keys which the design has."""
    keys = {place: place.split(".") for place in places}
    return {place: None for place, (table, key) in keys.items() if key in problem.document.get(table, {})}


def moved_start(problem: Problem, offset: Array) -> list[Any]:
    """initial.x plus a scaled offset, as short decimals in the user's units."""
    return [
        plain(fraction(start) * scale + printed(rounded(float(step * scale), _DIGITS)))
        for start, step, scale in zip(problem.x0.entries(), offset.tolist(), problem.state_scale, strict=True)
    ]


def start_admitted(problem: Problem, start: fmpq_mat) -> bool:
    """Exactly: what lies beyond the box of initial.within is within initial.error_bound."""
    offsets = map(fraction, (start - problem.x0).entries())
    beyond = (max(abs(offset) - width, Fraction(0)) for offset, width in zip(offsets, problem.within, strict=True))
    return sum(part**2 for part in beyond) <= problem.error_bound**2


def _controller(problem: Problem) -> dict[str, Any]:
    """What was chosen for the whole design, and might be chosen otherwise for one case of it."""
    changes: dict[str, Any] = {
        "controller.rate_sign": problem.rate_sign,
        "controller.Kx_bound": plain(problem.Kx_bound),
    }
    if "Q" not in problem.document.get("controller", {}):
        changes |= {"controller.Q": None, "controller.P": floats(problem.P).tolist()}
    for key, envelope in (("controller.barrier", problem.barrier), ("reference.x_bound", problem.x_bound)):
        if envelope is not None:
            changes[key] = envelope.spec
    return changes


def _admitted(problem: Problem, pinned: Problem, case: Case, Delta: fmpq_mat) -> bool:
    ranges = {} if problem.plant is None else problem.plant.ranges
    gain = pinned.Kx0 if problem.projection == "spectral" else fmpq_mat([pinned.Kx0.entries()])
    waves = [wave for wave in (case.r, case.d) if wave is not None]
    return (
        all(low <= case.parameters[name] <= high for name, (low, high) in ranges.items())
        and _norm_within(Delta, ball_radius(problem))
        and start_admitted(problem, pinned.x0)
        and _norm_within(gain, problem.Kx_bound or Fraction(0))
        and all(sum(printed(entry) ** 2 for entry in wave.direction) <= 1 for wave in waves)
    )


def _norm_within(M: fmpq_mat, bound: Fraction) -> bool:
    """|M| <= bound, exactly: the roots of the symmetric M M' - bound^2 I are real, so their signs are read off."""
    excess = M * M.transpose() - identity(M.nrows()) * q(bound**2)
    return all(coefficient >= 0 for coefficient in excess.charpoly().coeffs())


def _short_gain(problem: Problem, gain: Array) -> fmpq_mat:
    """A nearby gain that is a short decimal in the user's units, so that the plant is a decimal too."""
    S, U = problem.state_scale, problem.input_scale
    gain = np.where(np.abs(gain) > 1e-10 * np.abs(gain).max(), gain, 0.0)
    return matrix(
        [printed(rounded(float(entry * u / s), _DIGITS)) * s / u for entry, s in zip(row, S, strict=True)]
        for row, u in zip(gain.tolist(), U, strict=True)
    )


def _plant_rows(problem: Problem, shift: fmpq_mat) -> list[list[Any]]:
    """A - shift, in the user's units."""
    S, plant = problem.state_scale, problem.plant
    rows = ((problem.Ar if plant is None else plant.fixed) - shift).tolist()
    A = [[plain(fraction(entry) * S[i] / S[j]) for j, entry in enumerate(row)] for i, row in enumerate(rows)]
    for i, j in () if plant is None else plant.varying:
        stated = problem.document["plant"]["A"][i][j]
        A[i][j] = f"({stated}) + ({A[i][j]})" if rows[i][j] else stated
    return A
