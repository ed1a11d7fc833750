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
from verifier.signals.numbers import plain, signal
from verifier.signals.tree import Expr, fold
from verifier.simulation.cases import Case, Wave, ball_radius
from verifier.simulation.model import Loop, packed, plant_matrix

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
        r=nominal.r if case.r is None else _parsed(_references(problem, case.r)),
    )
    if case.d is None:
        return loop
    one_signal = _parsed(_disturbances(problem, replace(case.d, direction=(1.0,))))
    return replace(loop, E=packed(nominal.stated_E @ np.array(case.d.direction)[:, None]), d=one_signal)


def pin(problem: Problem, case: Case, end: float) -> tuple[Problem, dict[str, Any]] | None:
    """The complete problem that holds this case alone, and the edits that give it; None if it is not admitted."""
    changes = _controller(problem) | {f"parameters.{name}": plain(value) for name, value in case.parameters.items()}
    Delta = fmpq_mat(problem.m, problem.n) if case.Delta is None else _short_gain(problem, case.Delta)
    if case.Delta is not None or problem.plant is None:
        changes["plant.A"] = _plant_rows(problem, problem.B * Delta)
    if case.offset is not None:
        changes["initial.x"] = [
            plain(fraction(start) * scale + printed(rounded(float(step * scale), _DIGITS)))
            for start, step, scale in zip(problem.x0.entries(), case.offset.tolist(), problem.state_scale, strict=True)
        ]
    if case.gain is not None:
        changes["controller.Kx0"] = [[rounded(entry, _DIGITS) for entry in row] for row in case.gain.tolist()]
    if problem.r is None:
        changes["reference.r"] = [0] * problem.Br.ncols() if case.r is None else _references(problem, case.r)
    if case.d is not None:
        changes["disturbance.d"] = _disturbances(problem, case.d)
    for table, key in (("plant", "Kx_radius"), ("initial", "error_bound"), ("simulation", "sample_time")):
        if key in problem.document.get(table, {}):
            changes[f"{table}.{key}"] = None
    changes |= {"noise": None} if "noise" in problem.document else {}
    changes["simulation.duration"] = end
    pinned = replace(build(edited(problem.document, changes)), P=problem.P)
    return (pinned, changes) if _admitted(problem, pinned, case, Delta) else None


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
        and _norm_within((pinned.x0 - problem.x0).transpose(), problem.error_bound)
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


def _references(problem: Problem, wave: Wave) -> list[Any]:
    return _components(wave, problem.r_bound or Fraction(0), "1")


def _disturbances(problem: Problem, wave: Wave) -> list[Any]:
    assert problem.d_bound is not None
    bound = problem.d_bound.expr
    if bound.op == "table":  # no expression can name a table; its least value is within it
        return _components(wave, min(piece[0] for piece in bound.data.pieces), "1")
    if bound.rational is not None:
        return _components(wave, bound.rational, "1")
    return _components(wave, Fraction(1), fold(bound, _written))


def _components(wave: Wave, size: Fraction, envelope: str) -> list[Any]:
    factors = "".join(f"*{factor}" for factor in (envelope, wave.shape) if factor != "1")
    amplitudes = [plain(printed(entry) * size) for entry in wave.direction]
    return [f"{amplitude}{factors}" if amplitude and factors else amplitude for amplitude in amplitudes]


def _parsed(components: list[Any]) -> tuple[Expr, ...]:
    return tuple(signal(component, {}).expr for component in components)


def _written(node: Expr, args: list[str]) -> str:
    """A node as text that is read back as the same value, and can stand as a factor."""
    match node.op:
        case "const":
            return f"({plain(node.data)})"
        case "var" | "pi":
            return "t" if node.op == "var" else "pi"
        case "sum":
            terms = [arg if w == 1 else f"({plain(w)})*{arg}" for w, arg in zip(node.data[1], args, strict=True)]
            return f"({' + '.join([str(plain(node.data[0])), *terms] if node.data[0] else terms)})"
        case "product":
            return f"({'*'.join(arg if p == 1 else f'{arg}^({p})' for arg, p in zip(args, node.data, strict=True))})"
    return f"{node.op}({', '.join(args)})"
