"""A guarded design as it was stated, with its actuators and outputs by name."""

from collections.abc import Collection, Iterator, Mapping
from typing import Any

import numpy as np

from verifier.design.model import Envelope, Problem
from verifier.rational import floats
from verifier.report.content import design as common
from verifier.report.content.design import count, described, stated_value
from verifier.report.content.matrices import matrix
from verifier.report.guarded.claim import delivered
from verifier.report.guarded.signals import hardware_of
from verifier.report.model import Block, Matrices, Matrix, Paragraph, Section, Table, formulas, section
from verifier.report.names import is_scaled
from verifier.report.numbers import NONE, near
from verifier.report.text import Words, code, joined, say

_LABELS = dict(common.ROWS) | {
    "sampling.period": "Period $T$",
    "sampling.delay": "Delay, in samples",
    "reference.track": "What is to be moved",
    "reference.setpoint": "Setpoint",
    "reference.settle_time": "Settling time",
    "reference.r_rate": "Bound on the rate of $r$",
    "initial.u": "Input before the first command",
}
_FIRST = ("sampling.period", "sampling.delay")
# The tables of actuators and states give these, and the controller's own section gives its settings.
_ELSEWHERE = ("plant.state_", "plant.input_names", "initial.x", "initial.within", "controller.")
_ROWS = tuple((key, _LABELS[key]) for key in dict.fromkeys([*_FIRST, *_LABELS]) if not key.startswith(_ELSEWHERE))
_MATRICES = {"plant.A": "A", "plant.B": "B", "plant.Br": "B_c", "disturbance.E": "E"}
_MODEL = {"reference.A": "A_r", "reference.B": "B_r"}


def _limit(envelope: Envelope | None) -> Words:
    return NONE if envelope is None else described(envelope.spec)


def _actuators(problem: Problem) -> Table | None:
    actuators = hardware_of(problem).actuators
    if not any(each.low or each.high or each.rate or each.lag or each.effectiveness != (1, 1) for each in actuators):
        return None
    rows = tuple(
        (
            each.name,
            _limit(each.low),
            _limit(each.high),
            NONE if each.rate is None else near(float(each.rate), 15),
            near(float(each.lag), 15) if each.lag else NONE,
            delivered(each.effectiveness),
        )
        for each in actuators
    )
    return Table(("Actuator", "Low", "High", "Rate", "Lag", "Delivers"), rows, (19, 22, 22, 11, 10, 16))


def _states(problem: Problem) -> Table:
    """In the design's units, which the radius of the starts is not."""
    scales = np.array(problem.state_scale, dtype=float)
    columns = {
        "Nominal start": floats(problem.x0)[:, 0] * scales,
        "Box of starts, ±": np.array(problem.within, dtype=float) * scales,
        "Ellipsoid of starts, ±": float(problem.error_bound) * scales,
        "Sensor error, ±": np.array(hardware_of(problem).noise, dtype=float) * scales,
        "Scale": scales * is_scaled(problem),
    }
    kept = {head: column for head, column in columns.items() if column.any() or head == "Nominal start"}
    rows = zip(problem.state_names, *([near(entry, 12) for entry in column] for column in kept.values()), strict=True)
    return Table(("State", *kept), tuple(rows), (19, *[81 / len(kept)] * len(kept)))


def _outputs(problem: Problem) -> Table | None:
    stated = problem.document.get("outputs", {})
    rows = tuple(
        (
            each.name,
            *map(_limit, (each.low, each.high, each.error)),
            described(stated[each.name]["C"]) if "C" in stated[each.name] else "the state of this name",
        )
        for each in hardware_of(problem).outputs
    )
    return Table(("Output", "Low", "High", "Error", say("Row $C$")), rows, (19, 18, 18, 18, 27)) if rows else None


def _limits_by_key(problem: Problem) -> Iterator[tuple[str, Any]]:
    hardware = hardware_of(problem)
    for table, parts in (("actuators", hardware.actuators), ("outputs", hardware.outputs)):
        for each in parts:
            limits = {key: getattr(each, key, None) for key in ("low", "high", "error")}
            yield from ((f"{table}.{each.name}.{key}", limit.spec) for key, limit in limits.items() if limit)


def _matrices(stated: Problem, problem: Problem) -> Iterator[Matrix]:
    for key, symbol in (_MATRICES | _MODEL).items():
        if common.is_matrix(rows := stated_value(problem, key)):
            yield matrix(symbol, rows, joined([code(key), "chosen" * (stated_value(stated, key) != rows)], ", "))


def _equations(problem: Problem) -> Iterator[Block]:
    hardware = hardware_of(problem)
    plant = r"(A - B\Delta)" if problem.plant and problem.plant.radius else "A"
    weak = any(each.effectiveness != (1, 1) for each in hardware.actuators)
    terms = [f"{plant}x", "B" + r"\Lambda " * weak + ("a" if hardware.lagged else "u")]
    terms += ["B_c r"] * (stated_value(problem, "plant.Br") is not None)
    terms += ["Ed"] * (problem.d is not None or problem.d_bound is not None)
    lead: list[Words] = [
        f"The plant has {count(problem.n, 'state')} and {count(problem.m, 'actuator')}, and is to follow a reference "
        "model.",
        say("The commands $u$ and $r$ are held over each sample."),
        say(r"The diagonal $\Lambda$ holds the share that each actuator delivers.") if weak else "",
        say("$a$ is $u$ after each actuator's lag.") if hardware.lagged else "",
        "A norm or a radius is of the states or inputs over their scales; all else is in the design's own units."
        if is_scaled(problem)
        else "All values are in the design's own units.",
    ]
    yield Paragraph(joined(lead))
    yield formulas((r"\dot{x} = " + " + ".join(terms), r"\dot{x}_r = A_r x_r + B_r r", "e = x - x_r"))


def design(
    stated: Problem | None, problem: Problem | None, bounds: Mapping[str, float], chosen: Collection[str] = ()
) -> Section:
    """`problem` is the design once all that `stated` leaves open is filled in. The limits are those of `problem`."""
    if stated is None:
        return section("The design")
    problem = problem or stated
    return section(
        "The design",
        *_equations(problem),
        _actuators(problem),
        _outputs(problem),
        _states(problem),
        *common.quantities(stated, problem, bounds, chosen, _ROWS, dict(_limits_by_key(problem))),
        Matrices(tuple(_matrices(stated, problem))),
    )
