"""From a plant alone to a whole design: a matched reference model, units, a signal, and envelopes with room."""

import copy
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np
import scipy.linalg
from flint import fmpq_mat

from verifier.design.model import Document, Plant
from verifier.errors import Finding, VerifierError
from verifier.formats import gains
from verifier.formats.gains import Array, to_digits
from verifier.formats.read import read_problem
from verifier.formats.source import Source
from verifier.formats.starter import MADE_UP, STARTER
from verifier.formats.write import toml_lines, toml_value
from verifier.rational import floats, fraction, printed_matrix, q, rounded
from verifier.signals.numbers import nearest, plain
from verifier.signals.tree import const, param, substitute

_ERROR = 0.2  # the error envelope, in units in which the reference model's states are about 1
_ROOM = 1.5  # of the input bound over what the repaired condition asks at most
_MATCHED = 1e-9


@dataclass(frozen=True)
class Proposal:
    document: Document
    method: str  # how the reference model was found, in words
    findings: tuple[Finding, ...]
    added: tuple[str, ...]  # the keys of [plant] that are not the user's


def propose(source: Source, poles: Sequence[complex] | None) -> Proposal:
    path, document, findings = source.path, copy.deepcopy(source.document), tuple[Finding, ...]()
    stated = document["plant"]
    own = set(stated)
    unscaled = {key: value for key, value in stated.items() if not key.endswith("_scale")}
    problem = read_problem(document | {"plant": unscaled}, partial=True)
    assert problem.plant is not None
    if "Br" in stated or problem.hardware is not None:
        what = "a command that enters the plant, Br" if "Br" in stated else "an uncertain B"
        remedy = "Leave it out and add it afterwards." if "Br" in stated else "Add --specification."
        raise VerifierError(f"{path}: no reference model is proposed for a plant with {what}. {remedy}")
    if problem.B.rank() < problem.m:
        raise VerifierError(f"{path}: the columns of B are dependent. Drop or merge inputs until they are not.")
    middle = _at(problem.plant, [(low + high) / 2 for low, high in problem.plant.ranges.values()])
    A, B = floats(middle), floats(problem.B)
    if problem.plant.radius:  # it is in scaled units, so new scales would admit other plants
        stated.setdefault("state_scale", [1] * problem.n)
        stated.setdefault("input_scale", [1] * problem.m)
    scales = read_problem(document, partial=True)
    given = {
        key: np.array(getattr(scales, key), dtype=float) for key in ("state_scale", "input_scale") if key in stated
    }
    try:
        K, S, U = _gain_and_units(A, B, poles, given.get("state_scale"), given.get("input_scale"))
        Ar = floats(middle + problem.B * printed_matrix(K)) * S / S[:, None]
        frequency = rounded(gains.rate(Ar) / 4, 2)
        size = _reference_peak(Ar, (B * U / S[:, None]).sum(axis=1), frequency)
    except (np.linalg.LinAlgError, ValueError, OverflowError):
        raise VerifierError(f"{path}: the plant is too badly scaled to design for. Give it a state_scale.") from None

    amplitude = rounded(1 / size, 2)
    spread, matched = _spread(problem.plant, middle, B * U / S[:, None], S)
    if not matched:
        message = "a range moves A in a direction that B does not reach, so no reference model matches every plant."
        findings += (Finding("matching", "warning", message, "plant.A"),)
    gain = float(np.linalg.norm(K * S / U[:, None], 2)) + spread + float(problem.plant.radius)
    demand = gain * (_ERROR + amplitude * size) + amplitude * np.sqrt(problem.m)
    stated.setdefault("state_scale", S.tolist())
    stated.setdefault("input_scale", U.tolist())
    document["reference"] = {
        "A": _rows(middle + problem.B * printed_matrix(K)),
        "B": _rows(problem.B * printed_matrix(np.diag(U))),
        "r": [f"{amplitude}*sin({frequency}*t)"] * problem.m,
    }
    document["constraints"] = {"error": _ERROR, "input": rounded(_ROOM * float(demand), 2, "up")}
    method = "LQR, with unit weights on the scaled states and inputs" if poles is None else "placing the given poles"
    return Proposal(document, method, findings, tuple(key for key in stated if key not in own))


def proposal_text(source: Source, proposal: Proposal) -> str:
    """The design file, in which each value that is not the user's says so."""
    document = proposal.document
    plant = {key: value for key, value in document["plant"].items() if key not in proposal.added}
    reference = document["reference"]
    marked = "".join(f"{key} = {toml_value(document['plant'][key])}  # {MADE_UP}\n" for key in proposal.added)
    return STARTER.substitute(
        name=toml_value(document["name"]),
        parameters="[parameters]\n" + toml_lines(document.get("parameters", {})),
        plant=source.comments() + toml_lines(plant) + marked,
        origin=f"# This one is {MADE_UP}, from {proposal.method}.\n# Its long decimals keep the match exact.\n",
        reference=toml_lines({key: reference[key] for key in "AB"})
        + f"r = {toml_value(reference['r'])}  # {MADE_UP}\n",
        mark=f"{MADE_UP}: ",
        **document["constraints"],
    )


def _at(plant: Plant, point: Sequence[Any]) -> fmpq_mat:
    values = {param(name): const(value) for name, value in zip(plant.ranges, point, strict=True)}
    A = fmpq_mat(plant.fixed)
    for (i, j), expr in plant.varying.items():
        try:
            A[i, j] = q(nearest(substitute(expr, values)))
        except (ArithmeticError, VerifierError):
            raise VerifierError(f"plant.A: row {i + 1}, column {j + 1} has no value within the ranges.") from None
    return A


def _gain_and_units(
    A: Array, B: Array, poles: Sequence[complex] | None, S: Array | None, U: Array | None
) -> tuple[Array, Array, Array]:
    """K in the user's units and with few digits, and the scales. Those not given make the states about equal."""
    if U is None:
        units = scipy.linalg.matrix_balance(A, permute=False, separate=True)[1][0] if S is None else S
        U = gains.rate(A) / np.linalg.norm(B / units[:, None], axis=0)
        U = to_digits(U / U.max() if S is None else U, 2)
    wanted = None if poles is None else gains.checked_poles(poles, len(A))
    units = to_digits(gains.reach(A, B * U), 2) if S is None else S
    for last in (S is not None, True):
        scaled = A * units / units[:, None], B * U / units[:, None]
        K = U[:, None] * (gains.lqr(*scaled) if wanted is None else gains.place(*scaled, wanted)) / units
        if last:
            break
        units = to_digits(gains.reach(A + B @ K, B * U), 2)  # the closed loop shows the states' sizes better
    unit_gain = np.abs(K * units / U[:, None])
    K[unit_gain < 1e-13 * unit_gain.max()] = 0
    target = np.linalg.eigvals(A + B @ K).astype(complex) if wanted is None else wanted
    for digits in range(3, 16):
        closed = A + B @ to_digits(K, digits)
        if np.linalg.eigvals(closed).real.max() < 0 and gains.has_poles(
            closed, target, 1e-2 if poles is None else 1e-9
        ):
            break
    return to_digits(K, digits), units, U


def _reference_peak(Ar: Array, b: Array, frequency: float) -> float:
    """About the largest |x_r| under x_r' = Ar x_r + b sin(frequency t), from rest: the wave's and the transient's."""
    wave = np.linalg.solve(1j * frequency * np.eye(len(Ar)) - Ar, b)
    speeds = np.linalg.eigvals(Ar)
    first = 0.1 / np.abs(speeds).max()
    step, transient, largest = scipy.linalg.expm(Ar * first), wave.imag, float(np.linalg.norm(wave.imag))
    for _ in range(int(np.log2(10 / abs(speeds.real.max()) / first)) + 1):  # the step doubles after every ten
        for _ in range(10):
            transient = step @ transient
            largest = max(largest, float(np.linalg.norm(transient)))
        step = step @ step
    return float(np.linalg.norm(np.column_stack([wave.real, wave.imag]), 2)) + largest


def _spread(plant: Plant, middle: fmpq_mat, B: Array, S: Array) -> tuple[float, bool]:
    """How far the ranges move the ideal gain, summed over the ranges, and whether they keep the plant matched."""
    centre = [(low + high) / 2 for low, high in plant.ranges.values()]
    moves, matched = np.zeros(len(centre)), True
    for (index, span), side in product(enumerate(plant.ranges.values()), (0, 1)):
        change = floats(_at(plant, [*centre[:index], span[side], *centre[index + 1 :]]) - middle) * S / S[:, None]
        gain = np.linalg.lstsq(B, change)[0]
        moves[index] = max(moves[index], np.linalg.norm(gain, 2))
        matched &= bool(np.linalg.norm(B @ gain - change) <= _MATCHED * np.linalg.norm(change))
    return float(moves.sum()), matched


def _rows(M: fmpq_mat) -> list[list[Any]]:
    return [[plain(fraction(entry)) for entry in row] for row in M.tolist()]
