"""The specification that `init --plant --specification` writes. It holds the user's own values, and no others.

What a design needs and the user has not said is a blank, which no command accepts. What is optional is a comment.
"""

from typing import Any

from verifier.design.blanks import BLANK
from verifier.design.model import Document
from verifier.formats.source import Source, printable
from verifier.formats.write import toml_key, toml_lines, toml_value

_TOP = f"""\
# A specification for `verifier check`, which chooses the reference model and the controller, and proves the limits.
# Every value here is yours. Replace each "{BLANK}": until then the file is refused. A key behind a # is optional:
# to use it, delete the # and fill it in. All is in the plant's own units.
format = 1
"""
_COMMENT_COLUMN = 40
Key = tuple[str, Any, str]  # its name, its blank form, and what it means


def specification_text(source: Source) -> str:
    document = source.document
    plant = document["plant"]
    n, m = len(plant["B"]), len(plant["B"][0])
    states = plant.get("state_names") or [f"x{i + 1}" for i in range(n)]
    inputs = plant.get("input_names") or [f"u{i + 1}" for i in range(m)]
    by_state, by_input = [BLANK] * n, [BLANK] * m
    sampling = document.get("sampling", {}) | ({} if source.period is None else {"period": source.period})
    limited = document.get("actuators", {})
    parts = [
        _TOP + f"name = {toml_value(document['name'])}\n",
        "# Names for use in the matrices. A range, such as k = [low, high], is uncertain: all of it is certified.\n"
        "[parameters]\n" + toml_lines(document.get("parameters", {})),
        f"# The plant x' = A x + B u.\n[plant]\n{source.comments()}"
        + _keys(
            plant,
            optional=[
                ("state_names", by_state, "without it they are x1, x2, ..."),
                ("input_names", by_input, "without it they are u1, u2, ..."),
                ("effectiveness", [BLANK, BLANK], "the least and the greatest share of a command that is delivered"),
            ],
        ),
        f'# One entry for each actuator: {_listed(inputs)}. Write "none" where there is no limit.\n[actuators]\n'
        + _keys(
            limited,
            needed=[] if limited else [("low", by_input, "the least command"), ("high", by_input, "the greatest")],
            optional=[
                ("rate", by_input, "the most that a command may change in a unit of time"),
                ("lag", by_input, "the actuator's first-order time constant"),
            ],
        ),
        "# Each output stays between low and high, and within error of the reference. Keep the keys that you need.\n"
        "[outputs]\n" + _outputs(document.get("outputs", {}), states, source),
        "[sampling]\n"
        + _keys(
            sampling,
            optional=[
                ("period", BLANK, "the time between samples; chosen if left out"),
                ("delay", BLANK, "whole samples from a measurement to its command's acting; else 0"),
                ("noise", by_state, "a bound on the error of each measured state; else 0"),
            ],
        ),
        f"# The move, from rest at 0. Track states or outputs, at most one for each actuator: {_listed(states)}.\n"
        "[reference]\n"
        + _keys(
            {},
            needed=[("track", [BLANK], "the names of what is to be moved"), ("setpoint", [BLANK], "a value for each")],
            optional=[("settle_time", BLANK, "to within 2 % of the move; left out, the least that is certified")],
        ),
        "[initial]\n"
        + _keys(
            document.get("initial", {}),
            optional=[("within", by_state, "how far each state may start from the reference; else 0")],
        ),
    ]
    if "disturbance" in document:
        parts.append("[disturbance]\n" + toml_lines(document["disturbance"]))
    return "\n".join(parts)


def _keys(stated: Document, *, optional: list[Key], needed: list[Key] | None = None) -> str:
    lines = [_line("", *key) for key in needed or ()] + [_line("# ", *key) for key in optional if key[0] not in stated]
    return toml_lines(stated) + "".join(lines)


def _line(start: str, key: str, value: Any, meaning: str) -> str:
    return f"{f'{start}{key} = {toml_value(value)}':{_COMMENT_COLUMN - 2}}  # {meaning}\n"


def _outputs(stated: Document, states: list[str], source: Source) -> str:
    blank = dict.fromkeys(("low", "high", "error"), BLANK)
    offered: dict[str, Document] = dict.fromkeys(states, blank)
    for index, row in enumerate(source.outputs, start=1):
        if sorted(map(str, filter(None, row))) not in (["1"], ["1.0"], []):  # else it is a state, or nothing
            offered.setdefault(f"y{index}", {"C": row} | blank)
    if len(offered) == len(states):
        offered.setdefault("my_output", {"C": [BLANK] * len(states)} | blank)
    lines = (f"# {toml_key(name)} = {toml_value(value)}\n" for name, value in offered.items() if name not in stated)
    return toml_lines(stated) + "".join(lines)


def _listed(names: list[str]) -> str:
    return printable(", ".join(names))
