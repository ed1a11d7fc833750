"""The [parameters] table: fixed numbers, uncertain ranges, and expressions in one another."""

import re
from dataclasses import dataclass, field
from fractions import Fraction
from graphlib import CycleError, TopologicalSorter
from typing import Any

from verifier import limits
from verifier.design.log import Fault, Log
from verifier.signals.numbers import constant, nearest, plain, settled, shown, signal, unpacked
from verifier.signals.parse import NAME, RESERVED, Requirement, Scope, mentioned
from verifier.signals.tree import ONE, Expr, param


@dataclass
class Parameters:
    names: Scope = field(default_factory=Scope)
    ranges: dict[str, tuple[Fraction, Fraction]] = field(default_factory=dict)
    domain: list[Requirement] = field(default_factory=list)  # of the expressions in ranges

    @property
    def fixed(self) -> dict[str, Expr]:
        return {name: expr for name, expr in self.names.items() if not expr.variables}


def read_parameters(table: dict[str, Any], log: Log) -> Parameters:
    """Read the table in any order, and normalise it in place."""
    found = Parameters()
    if len(table) > limits.PARAMETERS:
        log.add("limit", "parameters", f"there are {len(table)} parameters; the limit is {limits.PARAMETERS}.")
        return found
    # A parameter that cannot be read keeps this stand-in, so that its uses are not reported as undeclared too.
    found.names = Scope(dict.fromkeys(table, ONE))
    for name in _ordered(table, log):
        with log.at(f"parameters.{name[:80]}"):
            table[name] = _read(name, table[name], found, log)
    if len(found.ranges) > limits.RANGES:
        message = f"there are {len(found.ranges)} ranges; the limit is {limits.RANGES}."
        log.add("limit", "parameters", message, "Fix the least important, or cover them with plant.Kx_radius.")
    return found


def _ordered(table: dict[str, Any], log: Log) -> list[str]:
    """Each name after those that it uses."""
    uses = {}
    for name, value in table.items():
        texts = [text for text in (value[:2] if isinstance(value, list | tuple) else [value]) if isinstance(text, str)]
        uses[name] = [
            word for text in texts for word in dict.fromkeys(mentioned(text)) if word in table and word not in RESERVED
        ]
    try:
        return list(TopologicalSorter(uses).static_order())
    except CycleError as error:
        log.add("parameter", "parameters", f"these are defined by one another: {shown(error.args[1])}.")
        return []


def _read(name: str, value: Any, found: Parameters, log: Log) -> Any:
    if name in RESERVED:
        raise Fault("parameter", f"{name!r} already has a meaning in expressions.", "Choose another name.")
    if not re.fullmatch(NAME, name) or mentioned(name) != [name] or len(name) > limits.NAME_LENGTH:
        raise Fault("parameter", "a name is made of letters, digits and '_', and does not start with a digit.")
    value = unpacked(value)
    if not isinstance(value, list | tuple):
        parsed = signal(value, found.names)
        variables = parsed.variables
        found.names[name] = parsed.expr if variables and 0 not in variables else settled(parsed)
        found.domain += parsed.domain if variables else ()
        return plain(value)
    if len(value) != 2:
        raise Fault("parameter", f"a range is [low, high], but this has {len(value)} entries.")
    ends = [constant(end, found.names) for end in value]
    low, high = map(nearest, ends)
    if low > high:
        raise Fault("parameter", f"the range runs from {float(low):g} down to {float(high):g}.", "Write [low, high].")
    if low == high:
        found.names[name] = ends[0]
    else:
        found.names[name], found.ranges[name] = param(name), (low, high)
        if any(end.rational is None for end in ends):
            log.rounded(f"parameters.{name}")
    return [plain(end) for end in value]
