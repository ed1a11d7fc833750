"""The tables and keys of a design file. `python -m verifier.design.schema` prints its JSON Schema."""

import json
from typing import Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, Field, WithJsonSchema
from pydantic.json_schema import GenerateJsonSchema

from verifier import limits
from verifier.signals.envelopes import KEYS, REQUIRED


def _object(properties: dict[str, Any], required: tuple[str, ...]) -> dict[str, Any]:
    return {"type": "object", "properties": properties, "required": list(required), "additionalProperties": False}


def _ref(name: str) -> dict[str, str]:
    return {"$ref": f"#/definitions/{name}"}


_NUMBER = _ref("number")
_LIST = {"type": "array", "items": _NUMBER, "minItems": 1}
_FILE = _object({"file": {"type": "string"}, "name": {"type": "string"}}, ("file",))
_KINDS = [
    _object(
        {"kind": {"const": kind}} | dict.fromkeys(keys, _LIST if kind == "table" else _NUMBER),
        ("kind", *REQUIRED[kind]),
    )
    for kind, keys in KEYS.items()
]
_DEFINITIONS = {
    "number": {"type": ["number", "string"]},
    "parameter": {"anyOf": [_NUMBER, _LIST | {"minItems": 2, "maxItems": 2}]},
    "matrix": {"anyOf": [_NUMBER, _LIST, {"type": "array", "items": _LIST, "minItems": 1}, _FILE]},
    "envelope": {"anyOf": [_NUMBER, *_KINDS]},
    "envelopes": {"anyOf": [_ref("envelope"), {"type": "array", "items": _ref("envelope"), "minItems": 1}, _FILE]},
    "output": _object({"C": _ref("matrix")} | dict.fromkeys(("low", "high", "error"), _ref("envelope")), ()),
}

# These values are read exactly by design/values.py, which words its own findings.
Number = Annotated[Any, WithJsonSchema({"$comment": "number"})]
Parameter = Annotated[Any, WithJsonSchema({"$comment": "parameter"})]
Matrix = Annotated[Any, WithJsonSchema({"$comment": "matrix"})]
Bound = Annotated[Any, WithJsonSchema({"$comment": "envelope"})]
Bounds = Annotated[Any, WithJsonSchema({"$comment": "envelopes"})]
Limited = Annotated[Any, WithJsonSchema({"$comment": "output"})]
Name = Annotated[str, Field(max_length=limits.NAME_LENGTH)]


def _optional(description: str) -> Any:
    return Field(default=None, description=description)


class Table(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True, defer_build=True)


class PlantTable(Table):
    """The plant x' = A x + B u + Br r + E d."""

    A: Matrix = _optional("n x n; entries may hold ranges. Without it, all that is known is |K_x| <= Kx_bound.")
    B: Matrix = Field(description="The input matrix, n x m. A range in it makes the design guarded.")
    Br: Matrix = _optional("How the command r enters the plant, as with integral action. Default 0.")
    effectiveness: Matrix = _optional("The share of its command that an actuator delivers: a range, or one for each.")
    Kx_radius: Number = _optional("Also admit every plant A - B Delta with |Delta| within this.")
    state_scale: Matrix = _optional("Norms are taken of x / state_scale.")
    input_scale: Matrix = _optional("Norms are taken of u / input_scale.")
    state_names: list[Name] = _optional("A label for each state.")
    input_names: list[Name] = _optional("A label for each input.")


class ReferenceTable(Table):
    """The reference model x_r' = A x_r + B r."""

    A: Matrix = _optional("The reference model's state matrix, n x n and Hurwitz.")
    B: Matrix = _optional("The reference model's input matrix, with a column for each entry of r.")
    r: Matrix = _optional("The reference signal: expressions in t.")
    r_bound: Number = _optional("A bound on |r|. Without r, the certificate is for every signal within it.")
    x0: Matrix = _optional("The reference model's start. Default 0.")
    x_bound: Bound = _optional("An envelope of |x_r|. Derived if left out.")
    r_rate: Number = _optional("With r_bound alone, in a guarded design: a bound on the rate of r.")
    track: list[Name] = _optional("In place of A, B and r: the outputs or states to be moved.")
    setpoint: Matrix = _optional("The values to which the tracked outputs move, from x0.")
    settle_time: Number = _optional("By when the reference is within 2 % of the move. Default: the least certified.")


class ConstraintsTable(Table):
    """What must hold for all time: error or state, and input."""

    error: Bound = _optional("|x - x_r| stays below this envelope.")
    state: Bound = _optional("|x| stays below this envelope.")
    input: Bound = _optional("|u| stays within this envelope.")


class InitialTable(Table):
    """The admitted starts."""

    x: Matrix = _optional("The plant's start. Default reference.x0.")
    error_bound: Number = _optional("Admit every start within this distance of x. Default 0.")
    within: Matrix = _optional("Admit every start within this box about x. It adds to error_bound.")
    u: Matrix = _optional("In a guarded design, the input before the first command acts. Default 0.")


class DisturbanceTable(Table):
    """The disturbance E d."""

    E: Matrix = _optional("How d enters the plant. Default I.")
    bound: Bound = _optional("An envelope of |d|. The certificate is for every d within it.")
    d: Matrix = _optional("The disturbance in simulations: expressions in t.")


class ControllerTable(Table):
    """The adaptive controller, in scaled units."""

    Kx_bound: Number = _optional("The radius of the projection ball. Derived from plant.A if left out.")
    Kr_bound: Number = _optional("A bound on |K_r|. Derived if left out.")
    Gamma: Matrix = _optional("The adaptation gain, m x m, or a multiple of I. Default 1.")
    Gamma_r: Number = _optional("In a guarded design, the adaptation gain of K_r. 0 holds it.")
    Q: Matrix = _optional("P solves A_r'P + P A_r = -Q. With neither Q nor P, P is searched for.")
    P: Matrix = _optional("The barrier's matrix, in place of Q.")
    rate_sign: Literal[-1, 0, 1] = _optional("The sign of the rate term. Default: the better of 1 and 0.")
    barrier: Bound = _optional('An envelope inside the error envelope, or "auto". Default: the error envelope.')
    Kx0: Matrix = _optional("The first gain in simulations, m x n. Default 0.")
    projection: Literal["spectral", "frobenius"] = _optional("The norm of the projection ball. Default spectral.")
    min_fill: Number = _optional("A searched barrier holds a ball of this share of its envelope.")


class ActuatorsTable(Table):
    """Each actuator's limits. A key holds one value for all, or a list with one for each; "none" is no limit."""

    low: Bounds = _optional("The least command.")
    high: Bounds = _optional("The greatest command.")
    rate: Matrix = _optional("A command differs from the last by at most rate * period.")
    lag: Matrix = _optional("A first-order time constant; 0 is none.")


class SamplingTable(Table):
    """How the controller measures and acts."""

    period: Number = _optional("The time between samples. Chosen if left out.")
    delay: Number = _optional("Whole samples from a measurement to its command's acting. Default 0.")
    noise: Matrix = _optional("A bound on the error of each measured state. Default 0.")


class GuardTable(Table):
    """The guard, in scaled units, as --out writes it. Without this table, one is searched for."""

    K0: Matrix = Field(description="The feedforward's gain on the reference state.")
    L0: Matrix = Field(description="The feedforward's gain on r.")
    F: Matrix = Field(description="The backup's gain.")
    X0: Matrix = Field(description="The matrix of the safe set.")
    gamma: Number = Field(description="The level, from 0 to 1, within which a command passes.")
    hint: Matrix = _optional("Where the search for a proof starts. It is no part of the controller.")


class NoiseTable(Table):
    """Measurement noise, in simulations."""

    variance: Number = Field(description="The variance of the noise on each measured state, at each sample.")


class SimulationTable(Table):
    """How the closed loop is run."""

    duration: Number = _optional("Default: from the design's own time scales.")
    sample_time: Number = _optional("With it the controller is sampled and held; without, continuous.")
    A: Matrix = _optional("In a guarded design, the plant to run. Default: the middle of those admitted.")
    B: Matrix = _optional("The same for B, with the effectiveness multiplied in.")
    sensor_error: Matrix = _optional("For each state, an expression in t. Default: random, within sampling.noise.")


class DesignFile(Table):
    """A design for model reference adaptive control with time-varying state and input constraints."""

    format: Literal[1] = _optional("The version of this format.")
    name: Name = _optional("The title of summaries and reports. Default: the file's name.")
    parameters: dict[str, Parameter] = _optional("Names for numbers, and for ranges [low, high] in the plant.")
    plant: PlantTable
    reference: ReferenceTable
    constraints: ConstraintsTable = _optional("What must hold for all time.")
    actuators: ActuatorsTable = _optional("Each actuator's limits.")
    outputs: dict[str, Limited] = _optional("Limits on single states and outputs, by name.")
    sampling: SamplingTable = _optional("How the controller measures and acts.")
    initial: InitialTable = _optional("The admitted starts.")
    disturbance: DisturbanceTable = _optional("The disturbance E d.")
    controller: ControllerTable = _optional("The adaptive controller, in scaled units.")
    guard: GuardTable = _optional("The guard, as --out writes it.")
    noise: NoiseTable = _optional("Measurement noise, in simulations.")
    simulation: SimulationTable = _optional("How the closed loop is run.")


TABLES: dict[str, type[Table]] = {
    key: field.annotation
    for key, field in DesignFile.model_fields.items()
    if key != "parameters" and isinstance(field.annotation, type) and issubclass(field.annotation, Table)
}


def json_schema() -> dict[str, Any]:
    """The schema for editors, without the titles and null defaults that Pydantic adds."""

    def tidied(node: Any) -> Any:
        if not isinstance(node, dict):
            return node
        kept = {key: tidied(value) for key, value in node.items() if key not in ("title", "default", "$comment")}
        return kept | (_ref(node["$comment"]) if "$comment" in node else {})

    schema = tidied(DesignFile.model_json_schema(ref_template="#/definitions/{model}"))
    definitions = schema.pop("$defs") | _DEFINITIONS
    return {"$schema": GenerateJsonSchema.schema_dialect, "title": "Design", **schema, "definitions": definitions}


if __name__ == "__main__":
    print(json.dumps(json_schema(), indent=2))
