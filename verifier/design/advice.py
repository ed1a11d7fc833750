"""What to write in place of a key or a value that other tools, or habit, suggest."""

from collections.abc import Mapping
from typing import Any

_PERIOD = "The time between samples is [sampling] period."
_MEANT = {
    "actuators": {
        "min lower lo u_min umin": "Did you mean 'low'?",
        "max upper hi u_max umax": "Did you mean 'high'?",
        "limit limits saturation range bound": "Give the two ends as low and high.",
        "slew slew_rate rate_limit max_rate": "Did you mean 'rate'?",
        "tau time_constant bandwidth": "The time constant is lag.",
    },
    "sampling": {
        "ts dt t h sample_time step": _PERIOD,
        "rate frequency fs hz": "Give its inverse, the time between samples, as period.",
        "latency": "Did you mean 'delay'?",
    },
    "plant": {
        "ts dt sample_time": (
            f"The plant is in continuous time: verifier init --plant converts a sampled one. {_PERIOD}"
        ),
        "c d": "An output to be limited goes in [outputs], as in y = { C = [1, 0], high = 2 }.",
        "e m": "For E x' = A x + B u, give inv(E) A and inv(E) B. A disturbance's E belongs in [disturbance].",
    },
    "noise": {"bound": "A bound that is to be certified is [sampling] noise."},
}
_RATES = ("input_rate", "rate", "u_rate", "input_slew", "slew", "slew_rate", "rate_limit", "du", "du_max")
_HIGHS = ("u_max", "umax", "input_max", "max_input")
_LOWS = ("u_min", "umin", "input_min", "min_input")
_FORMS = {
    "actuators": "Write one table, with a list for each key: [actuators] low = [-5, -20], high = [5, 20].",
    "outputs": "Write one table, with a line for each output: [outputs] pitch = { low = -1, high = 1 }.",
    "sampling": "Write [sampling], and under it period = 0.01.",
}
_LONGEST = 200  # characters of the user's value that are shown again


def for_key(table: str, key: str, value: Any) -> str:
    """For a key that is not known; nothing if there is no more to say than its spelling."""
    key = key.lower()
    if table == "constraints":
        for keys, meant in ((_RATES, "rate"), (_HIGHS, "high"), (_LOWS, "low")):
            if key in keys:
                return f"Limits on each actuator have a table of their own: [actuators] {meant} = {_written(value)}."
    if table == "actuators" and isinstance(value, Mapping) and "kind" not in value:
        return _FORMS[table]
    return next((advice for keys, advice in _MEANT.get(table, {}).items() if key in keys.split()), "")


def for_table(name: str) -> str:
    """For a table that is given as something else."""
    return _FORMS.get(name, "")


def for_list(place: str, entries: Any) -> str:
    """For a list in place of a bound on a norm."""
    if place == "constraints.input":
        if all(_is_pair(entry) for entry in entries) and entries:
            low, high = ([entry[side] for entry in entries] for side in (0, 1))
        elif _is_pair(entries) and entries[0] <= 0:
            low, high = entries
        else:
            low, high = [-x if _is_number(x) else f"-({x})" for x in entries], list(entries)
        return f"To limit each input, write in its place: [actuators] low = {_written(low)}, high = {_written(high)}."
    if place in ("constraints.state", "constraints.error"):
        keys = "low = -1, high = 1" if place.endswith("state") else "error = 1"
        return f"To limit each state, name it in a table: [outputs] x1 = {{ {keys} }}."
    return ""


def _is_number(value: Any) -> bool:
    return type(value) in (int, float)


def _is_pair(value: Any) -> bool:
    return isinstance(value, list | tuple) and len(value) == 2 and all(map(_is_number, value))


def _written(value: Any) -> str:
    entries = value if isinstance(value, list) else [value]
    if not all(isinstance(entry, str) or (_is_number(entry) and abs(entry) < 1e100) for entry in entries):
        return "..."
    text = ", ".join(f'"{entry}"' if isinstance(entry, str) else str(entry) for entry in entries)
    return "..." if len(text) > _LONGEST else f"[{text}]" if isinstance(value, list) else text
