"""Reads the keys of a guarded design."""

import difflib
import math
from collections.abc import Mapping
from dataclasses import replace
from fractions import Fraction
from typing import Any

from flint import fmpq_mat

from verifier import limits
from verifier.design.hardware import Actuator, Guard, Hardware, Move, Output, Simulated
from verifier.design.log import Fault
from verifier.design.values import ANY, Size, Values, diagonal
from verifier.rational import fraction, matrix, q
from verifier.signals.envelopes import Envelope, envelope
from verifier.signals.numbers import constant, nearest, plain, shown
from verifier.signals.parse import ExpressionError, typed

Scale = tuple[Fraction, ...]
NO_LIMIT = "none"
_LIKE_PER_CENT = 10  # an effectiveness from here on is more likely in per cent
_TABLES = ("sampling", "actuators", "outputs", "guard")
_ONLY_GUARDED = (
    "initial.u",
    "reference.r_rate",
    "controller.Gamma_r",
    "simulation.A",
    "simulation.B",
    "simulation.sensor_error",
)


def is_guarded(values: Values) -> bool:
    uncertain_B = values.has("plant.effectiveness") or bool(values.varying["plant.B"])
    return uncertain_B or values.has("reference.track") or any(table in values.document for table in _TABLES)


def read_hardware(values: Values, S: Scale, U: Scale, references: Size) -> Hardware | None:
    """None for a continuous design. S and U are the scales of the states and of the inputs."""
    if not is_guarded(values):
        for place in filter(values.has, _ONLY_GUARDED):
            values.log.add("conflict", place, "only a sampled controller has it.", "Add [sampling], or drop it.")
        return None
    n, m = (len(S), "state"), (len(U), "input")
    if not _names_are_usable(values):
        return None
    if isinstance(stated := values.get("sampling.period"), str) and stated.strip().lower() == "auto":
        del values.document["sampling"]["period"]
    period, simulated = (values.number(place, positive=True) for place in ("sampling.period", "simulation.sample_time"))
    if period and simulated and period != simulated:
        values.log.add("conflict", "simulation.sample_time", "it differs from sampling.period.", "Leave it out.")
    outputs = _outputs(values, S)
    start = values.vector("initial.u", m)
    hardware = Hardware(
        actuators=_actuators(values, m),
        outputs=outputs,
        period=period or simulated,
        delay=_delay(values),
        noise=tuple(a / s for a, s in zip(values.sizes("sampling.noise", n), S, strict=True)),
        u0=fmpq_mat(len(U), 1) if start is None else diagonal([q(1 / s) for s in U]) * start,
        r_rate=values.number("reference.r_rate"),
        Gamma_r=values.number("controller.Gamma_r"),
        move=_move(values, outputs, S),
        guard=None,
        simulated=_simulated(values, S, U),
    )
    return replace(hardware, guard=_guard(values, hardware, n, references))


def names(values: Values, kind: str, count: int) -> list[str]:
    """Of the states or of the inputs."""
    stated = values.get(f"plant.{kind}_names") or ()
    return list(stated) if len(stated) == count else [f"{'x' if kind == 'state' else 'u'}{i + 1}" for i in range(count)]


def _simulated(values: Values, S: Scale, U: Scale) -> Simulated:
    n, m = (len(S), "state"), (len(U), "input")
    A, B = values.matrix("simulation.A", n, n), values.matrix("simulation.B", n, m)
    shrink = diagonal([q(1 / s) for s in S])
    return Simulated(
        A=None if A is None else shrink * A * diagonal([q(s) for s in S]),
        B=None if B is None else shrink * B * diagonal([q(u) for u in U]),
        sensor_error=values.signals("simulation.sensor_error", n),
    )


def _names_are_usable(values: Values) -> bool:
    """Outputs and results go by these names, so a fault in them is not merely one of labels."""
    for place in ("plant.state_names", "plant.input_names"):
        stated = values.get(place) or []
        if twice := [name for index, name in enumerate(stated) if name in stated[:index] or not name.strip()]:
            values.log.add("value", place, f"the name {shown(twice[0])} is empty or given twice.", "Give each its own.")
    usable = not any(x.place.endswith("_names") and x.severity == "error" for x in values.log.findings)
    values.log.blocked |= not usable
    return usable


def _delay(values: Values) -> int:
    delay = values.number("sampling.delay") or Fraction(0)
    if delay.denominator > 1:
        remedy = "Divide the time by the period; a delay between two whole numbers is not covered."
        values.log.add("value", "sampling.delay", "it counts whole samples.", remedy)
    elif delay > limits.DELAY:
        values.log.add("limit", "sampling.delay", f"the limit is {limits.DELAY} samples.")
    return min(int(delay), limits.DELAY)


def _unlimited(value: Any, key: str) -> bool:
    """Whether it is the word for no limit, or the infinity on this key's side."""
    if isinstance(value, str):
        word = typed(value[:100]).strip().lower().removeprefix("+").removesuffix("inity")
        return word in (NO_LIMIT, "-inf" if key == "low" else "inf")
    return value is None or (isinstance(value, float) and value == (-math.inf if key == "low" else math.inf))


def _limits(values: Values, key: str, m: Size) -> list[Envelope | None]:
    """One for each actuator."""
    place, count = f"actuators.{key}", m[0] or 1
    stated = values.get(place)
    with values.log.at(place):
        values.refuse_by_name(place, m)
        shared = values.is_scalar(place) or stated is None or (isinstance(stated, Mapping) and "file" not in stated)
        entries = [stated] if shared else [entry for row in values.notation.rows(stated, place) for entry in row]
        if not shared and len(entries) != count:
            remedy = "" if key == "rate" else "The two ends of a range are the keys low and high."
            raise Fault(
                "shape", f"its length is {len(entries)}, but must be {count}: one entry for each input.", remedy
            )
        found = [None if _unlimited(entry, key) else envelope(entry, values.parameters.names) for entry in entries]
        if key == "rate" and any(rate and (rate.kind != "constant" or nearest(rate.expr) <= 0) for rate in found):
            raise Fault("sign", "a rate limit is a positive constant.", f'For no limit, write "{NO_LIMIT}".')
        if stated is not None:
            specs = [NO_LIMIT if limit is None else limit.spec for limit in found]
            values.put(place, specs[0] if shared else specs)
        return found * count if shared else found
    return [None] * count


def _effectiveness(values: Values, m: Size) -> list[tuple[Fraction, Fraction]]:
    place, count = "plant.effectiveness", m[0] or 1
    M = values.rows(place)
    rows = [[Fraction(1)]] if M is None else [[fraction(entry) for entry in row] for row in M.tolist()]
    if len(rows[0]) > 2 or len(rows) not in (1, count):
        values.log.add("shape", place, "it is a range [low, high], or a list with one range for each input.")
    elif not all(0 <= row[0] <= row[-1] and row[-1] > 0 for row in rows):
        remedy = "For several actuators, give each its range, as in [[0.9, 1], [0.7, 1]]." if count > 1 else ""
        values.log.add("sign", place, "a range [low, high] needs 0 <= low <= high, with high above 0.", remedy)
    elif (highest := max(row[-1] for row in rows)) >= _LIKE_PER_CENT:
        message = f"it is a share, so {float(highest):g} means that many times the command."
        values.log.add("ambiguous", place, message, "For 70 %, write 0.7.", severity="warning")
    elif len(rows[0]) == 1 and (share := min(rows)[0]) != 1:
        message = "one number is exactly that share, so an actuator that is any stronger or weaker is not covered."
        remedy = f"For a range, write [{min(float(share), 1):g}, {max(float(share), 1):g}]."
        values.log.add("ambiguous", place, message, remedy, severity="warning")
    return [(row[0], row[-1]) for row in (rows * count)[:count]]


def _actuators(values: Values, m: Size) -> tuple[Actuator, ...]:
    lows, highs, rates = (_limits(values, key, m) for key in ("low", "high", "rate"))
    if values.has("constraints.input") and any(lows + highs + rates):
        message = "it bounds the norm of all inputs, which excludes actuators.low, high and rate."
        values.log.add("conflict", "constraints.input", message, "Keep one or the other.")
    if isinstance(lag := values.get("actuators.lag"), str) and lag.strip().lower() == NO_LIMIT:
        values.put("actuators.lag", 0)
    columns = (lows, highs, [rate and nearest(rate.expr) for rate in rates], values.sizes("actuators.lag", m))
    return tuple(map(Actuator, names(values, "input", len(lows)), *columns, _effectiveness(values, m)))


def _state_row(values: Values, name: str, S: Scale) -> fmpq_mat | None:
    known = names(values, "state", len(S))
    if known.count(name) != 1:
        return None
    return matrix([[scale * (other == name) for other, scale in zip(known, S, strict=True)]])


def _outputs(values: Values, S: Scale) -> tuple[Output, ...]:
    table, found = values.document.get("outputs", {}), []
    if len(table) > limits.STATES:
        values.log.add("limit", "outputs", f"there are {len(table)} outputs; the limit is {limits.STATES}.")
        return ()
    for name in table:
        with values.log.at(f"outputs.{name[:80]}"):
            found.append(_output(values, name, table, S))
    return tuple(found)


def _output(values: Values, name: str, table: dict[str, Any], S: Scale) -> Output:
    stated = table[name]
    if not isinstance(stated, Mapping) or not name.strip() or len(name) > limits.NAME_LENGTH:
        raise Fault("value", "an output is a short name and a table, as in pitch = { low = -1, high = 1 }.")
    keys = {"C" if key in ("c", "C") else str(key).lower(): value for key, value in stated.items()}
    if unknown := [key for key in stated if str(key).lower() not in ("c", "low", "high", "error")]:
        remedy = "An output is C x, with no D u." if unknown[0] == "D" else "The keys here are C, low, high, error."
        raise Fault("value", f"the key {shown(unknown[0])} is not known.", remedy)
    if len(keys) < len(stated):
        raise Fault("duplicate-key", "a key is given twice, in different letter case.", "Keep one.")
    place, state, table[name] = f"outputs.{name[:80]}", _state_row(values, name, S), {}
    C = state
    if keys.get("C") is not None:
        table[name]["C"], C = _output_row(values, keys["C"], place, S)
    if C is None:
        raise Fault("missing-key", "it names no state, and has no C.", _nearest(name, names(values, "state", len(S))))
    if state is not None and state != C:
        message = "it has the name of a state but another C, so its limits are not that state's."
        values.log.add("ambiguous", place, message, "Give it a name of its own.", severity="warning")
    bounds = {
        key: _bound(values, key, keys[key]) for key in ("low", "high", "error") if not _unlimited(keys.get(key), key)
    }
    if not bounds and "C" not in table[name]:
        values.log.add("unused", place, "it sets no limit.", "Add low, high or error.", severity="warning")
    table[name] |= {key: bound.spec for key, bound in bounds.items()}
    return Output(name, C, bounds.get("low"), bounds.get("high"), bounds.get("error"))


def _output_row(values: Values, stated: Any, place: str, S: Scale) -> tuple[list[Any], fmpq_mat]:
    """C as the document holds it, and from the scaled state."""
    rows = values.notation.rows(stated, place)
    entries = [entry for row in rows for entry in row]
    if len(entries) != len(S) or min(len(rows), len(rows[0])) > 1:
        raise Fault("shape", f"C is one row of {len(S)} numbers, one for each state.")
    try:
        row = [constant(entry, values.parameters.names) for entry in entries]
    except ExpressionError as error:
        raise ExpressionError(f"in C, {error}") from None
    if not any(map(nearest, row)):
        raise Fault("value", "C is all zeros, so the output is always 0.")
    if any(entry.rational is None for entry in row):
        values.log.rounded(place)
    return list(map(plain, entries)), matrix([[nearest(c) * scale for c, scale in zip(row, S, strict=True)]])


def _bound(values: Values, key: str, stated: Any) -> Envelope:
    if isinstance(stated, list | tuple):
        raise Fault("value", f"{key} is one number or envelope, not a list.", "The two ends are the keys low and high.")
    try:
        return envelope(stated, values.parameters.names)
    except ExpressionError as error:
        raise ExpressionError(f"in {key}, {error}") from None


def _nearest(name: str, known: list[str]) -> str:
    near = [other for other in known if other.lower() == name.lower()] + difflib.get_close_matches(name[:80], known, 1)
    return f"Did you mean {near[0][:80]!r}?" if near else f"The names are {', '.join(x[:40] for x in known[:20])}."


def _move(values: Values, outputs: tuple[Output, ...], S: Scale) -> Move | None:
    track = values.get("reference.track")
    if track is None:
        return None
    named = {output.name: output.C for output in outputs}
    rows = {name: named[name] if name in named else _state_row(values, name, S) for name in track}
    if unknown := [name for name, row in rows.items() if row is None]:
        if unknown[0] not in values.document.get("outputs", {}):  # else that output has a finding of its own
            remedy = _nearest(unknown[0], list(dict.fromkeys([*named, *names(values, "state", len(S))])))
            values.log.add("value", "reference.track", f"{shown(unknown[0])} is no output or state.", remedy)
    elif len(rows) != len(track) or not rows:
        values.log.add("value", "reference.track", "it names at least one output or state, and none twice.")
        return None
    setpoint = values.vector("reference.setpoint", (len(track), "name in reference.track"))
    settle_time = values.number("reference.settle_time", positive=True)
    if setpoint is None or values.log.blocked:
        return None
    C = fmpq_mat([row.entries() for row in rows.values() if row is not None])
    return Move(tuple(track), C, tuple(map(fraction, setpoint.entries())), settle_time)


def _guard(values: Values, hardware: Hardware, n: Size, references: Size) -> Guard | None:
    if "guard" not in values.document:
        return None
    if hardware.period is None or values.has("reference.track"):
        message = "a guard is made for one period and one reference model, and the design leaves one of them open."
        values.log.add("conflict", "guard", message, "Delete [guard] to have one found.")
    m, own = len(hardware.actuators), (n[0] or 0) + len(hardware.lagged)
    what = "state, lagged actuator and stored command. If those have changed, delete [guard] to have one found"
    K0, L0 = (values.matrix(f"guard.{key}", (m, "input"), width) for key, width in (("K0", n), ("L0", references)))
    F = values.matrix("guard.F", (m, "input"), (own + m * hardware.remembered, what))
    X0 = values.symmetric("guard.X0", (own + m * (hardware.delay + 1), what))
    gamma, hint = values.number("guard.gamma"), values.vector("guard.hint", ANY)
    if gamma is not None and gamma > 1:
        values.log.add("sign", "guard.gamma", "it is a share, so it is at most 1.")
    if K0 is None or L0 is None or F is None or X0 is None or gamma is None:
        return None
    return Guard(K0, L0, F, X0, gamma, () if hint is None else tuple(float(fraction(x)) for x in hint.entries()))
