"""Reads the keys of a guarded design."""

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

Scale = tuple[Fraction, ...]
NO_LIMIT = "none"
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
        return value.strip().lower() in (NO_LIMIT, "-inf" if key == "low" else "inf")
    return value is None or (isinstance(value, float) and value == (-math.inf if key == "low" else math.inf))


def _limits(values: Values, key: str, m: Size) -> list[Envelope | None]:
    """One for each actuator."""
    place, count = f"actuators.{key}", m[0] or 1
    stated = values.get(place)
    with values.log.at(place):
        shared = values.is_scalar(place) or stated is None or (isinstance(stated, Mapping) and "file" not in stated)
        entries = [stated] if shared else [entry for row in values.notation.rows(stated, place) for entry in row]
        if not shared and len(entries) != count:
            raise Fault("shape", f"its length is {len(entries)}, but must be {count}: one entry for each input.")
        found = [None if _unlimited(entry, key) else envelope(entry, values.parameters.names) for entry in entries]
        if key == "rate" and any(rate and (rate.kind != "constant" or nearest(rate.expr) <= 0) for rate in found):
            raise Fault("sign", "a rate limit is a positive constant.")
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
        values.log.add("sign", place, "a range [low, high] needs 0 <= low <= high, with high above 0.")
    return [(row[0], row[-1]) for row in (rows * count)[:count]]


def _actuators(values: Values, m: Size) -> tuple[Actuator, ...]:
    lows, highs, rates = (_limits(values, key, m) for key in ("low", "high", "rate"))
    if values.has("constraints.input") and any(lows + highs + rates):
        message = "it bounds the norm of all inputs, which excludes actuators.low, high and rate."
        values.log.add("conflict", "constraints.input", message, "Keep one or the other.")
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
    if not isinstance(stated, Mapping) or len(name) > limits.NAME_LENGTH:
        raise Fault("value", "an output is a short name and a table, as in pitch = { low = -1, high = 1 }.")
    keys = {"C" if key in ("c", "C") else str(key).lower(): value for key, value in stated.items()}
    if unknown := [key for key in keys if key not in ("C", "low", "high", "error")]:
        raise Fault("value", f"the key {shown(unknown[0])} is not known.", "The keys here are C, low, high, error.")
    if len(keys) < len(stated):
        raise Fault("duplicate-key", "a key is given twice, in different letter case.", "Keep one.")
    C, table[name] = _state_row(values, name, S), {}
    if keys.get("C") is not None:
        rows = values.notation.rows(keys["C"], f"outputs.{name}")
        table[name]["C"] = entries = [plain(entry) for row in rows for entry in row]
        if len(entries) != len(S) or min(len(rows), len(rows[0])) > 1:
            raise Fault("shape", f"C is one row of {len(S)} numbers, one for each state.")
        row = [nearest(constant(entry, values.parameters.names)) for entry in entries]
        C = matrix([[c * scale for c, scale in zip(row, S, strict=True)]])
    if C is None:
        listed = ", ".join(names(values, "state", len(S))[:20])
        raise Fault("missing-key", "it names no single state, and has no C.", f"The states are {listed}.")
    bounds = {
        key: envelope(keys[key], values.parameters.names)
        for key in ("low", "high", "error")
        if not _unlimited(keys.get(key), key)
    }
    table[name] |= {key: bound.spec for key, bound in bounds.items()}
    return Output(name, C, bounds.get("low"), bounds.get("high"), bounds.get("error"))


def _move(values: Values, outputs: tuple[Output, ...], S: Scale) -> Move | None:
    track = values.get("reference.track")
    if track is None:
        return None
    named = {output.name: output.C for output in outputs}
    rows = {name: named[name] if name in named else _state_row(values, name, S) for name in track}
    if unknown := [name for name, row in rows.items() if row is None]:
        listed = ", ".join(dict.fromkeys([*named, *names(values, "state", len(S))[:20]]))
        values.log.add("value", "reference.track", f"{shown(unknown[0])} is no output or state.", f"Name {listed}.")
    elif len(rows) != len(track) or not rows:
        values.log.add("value", "reference.track", "it names at least one output or state, and none twice.")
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
