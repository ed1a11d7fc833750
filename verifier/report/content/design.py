"""The design as it was stated, with what was derived or chosen marked as such."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import Any

from verifier.design.model import Problem
from verifier.formats.write import toml_value
from verifier.report.content.matrices import entry, matrix
from verifier.report.model import Badge, Block, Listing, Matrices, Matrix, Paragraph, Section, Table, formulas, section
from verifier.report.names import is_scaled
from verifier.report.numbers import near, up
from verifier.report.text import Text, Words, code, joined, math, say
from verifier.signals.envelopes import convergence_time

ROWS = (
    ("constraints.error", r"Error bound $\phi_e$"),
    ("constraints.state", r"State bound $\phi_x$"),
    ("constraints.input", r"Input bound $\phi_u$"),
    ("plant.state_names", "States"),
    ("plant.input_names", "Inputs"),
    ("plant.Kx_radius", r"Bound on $\|\Delta\|$"),
    ("plant.state_scale", "Scale of each state"),
    ("plant.input_scale", "Scale of each input"),
    ("reference.r", "Reference $r$"),
    ("reference.r_bound", r"Reference bound $\bar{r}$"),
    ("reference.x0", "Reference start $x_r(0)$"),
    ("reference.x_bound", "Reference state bound $X_r$"),
    ("initial.x", "Start $x(0)$"),
    ("initial.error_bound", "Radius of the starts"),
    ("initial.within", "Box of the starts"),
    ("disturbance.bound", r"Disturbance bound $\bar{d}$"),
    ("disturbance.d", "Disturbance $d$"),
    ("controller.Kx_bound", r"Gain bound $\bar{K}_x$"),
    ("controller.Kr_bound", r"Feedforward bound $\bar{K}_r$"),
    ("controller.Gamma", r"Adaptation gain $\Gamma$"),
    ("controller.Q", "Lyapunov weight $Q$"),
    ("controller.P", "Lyapunov matrix $P$"),
    ("controller.rate_sign", "Sign of the rate term $s$"),
    ("controller.barrier", r"Barrier envelope $\phi$"),
    ("controller.projection", "Norm of the gain bound"),
    ("controller.min_fill", "Least fill of the barrier"),
    ("controller.Kx0", r"First gain $\hat{K}(0)$"),
    ("noise.variance", "Noise variance"),
    ("simulation.sample_time", "Sample time"),
    ("simulation.duration", "Length of a run"),
)
_MATRICES = {
    **{
        "plant.A": "A",
        "plant.B": "B",
        "plant.Br": "B_c",
        "reference.A": "A_r",
        "reference.B": "B_r",
        "disturbance.E": "E",
    },
    **{"controller.Gamma": r"\Gamma", "controller.Q": "Q", "controller.Kx0": r"\hat{K}(0)"},
}
_DERIVED = {
    "reference.r_bound": "r_bound",
    "reference.x_bound": "x_bound",
    "controller.Kr_bound": "Kr_bound",
    "disturbance.bound": "d_bound",
}
_DEFAULTS: dict[str, Words] = {
    "reference.x0": "0",
    "initial.x": math("x_r(0)"),
    "controller.Gamma": "1",
    "controller.projection": "spectral",
}
_FAMILIES = {
    "ppf": r"A performance function from $a$ to $b$ is $b + (a - b)/(1 + \kappa t^\nu)$.",
    "exponential": r"An exponential from $a$ to $b$ at the rate $c$ is $b + (a - b)\exp(-ct)$.",
    "table": "A table's points are joined smoothly and without overshoot, and its last value is held.",
}
_SYMBOLS = {"kappa": "κ = @", "nu": "ν = @"}
Labels = Sequence[tuple[str, str]]  # a key of the file, and what a report calls it
_LONGEST = 400  # characters of a value in a table or a sentence. A longer one is listed in full under the design.


def stated_value(problem: Problem, key: str) -> Any:
    table, name = key.split(".")
    return problem.document.get(table, {}).get(name)


def is_matrix(value: Any) -> bool:
    return isinstance(value, list) and bool(value) and isinstance(value[0], list)


def _too_long(value: Any) -> bool:
    return not is_matrix(value) and len(str(value)) > _LONGEST


def described(value: Any) -> Text:
    """A number, an expression, a vector or an envelope."""
    if _too_long(value) and not (isinstance(value, Mapping) and value["kind"] == "table"):
        return say("`@` … (in full under the design's table)", toml_value(value)[:60])
    if isinstance(value, list):
        return say("(@)", joined(map(described, value), ", ")) if len(value) != 1 else described(value[0])
    if not isinstance(value, Mapping):
        return code(value) if isinstance(value, str) else joined([entry(value)])
    if value["kind"] == "table":
        ends = described(value["value"][0]), described(value["value"][-1])
        return say("a table of @ points, from @ to @", str(len(value["t"])), *ends)
    family = "a performance function" if value["kind"] == "ppf" else "an exponential"
    rest = [
        say(_SYMBOLS.get(key, key.replace("_", " ") + " @"), described(number))
        for key, number in value.items()
        if key not in ("kind", "initial", "final")
    ]
    return joined([say("@ from @ to @", family, described(value["initial"]), described(value["final"])), *rest], ", ")


def _settling(problem: Problem, key: str) -> Words:
    envelope = getattr(problem, key.split(".")[1]) if key.startswith("constraints.") else None
    found = envelope and convergence_time(envelope)
    return say("it reaches @ at $t = @$", near(found[1]), near(found[0])) if found else ""


def _rows(
    stated: Problem, problem: Problem, bounds: Mapping[str, float], chosen: Collection[str], labels: Labels
) -> Iterator[tuple[Words | Badge, ...]]:
    with_controller = problem is not stated
    for name, value in stated.document.get("parameters", {}).items():
        shown = say("any value from @ to @", *map(described, value)) if isinstance(value, list) else described(value)
        yield say("Parameter `@`", name), code("parameters"), shown, "stated"
    for key, label in labels:
        given, used = stated_value(stated, key), stated_value(problem, key)
        if key == "controller.rate_sign" and given is None and problem.classical:
            continue
        value = given if used is None else used
        origin: Words | Badge = "stated"
        if value != given or key in chosen:
            derived = key == "controller.P" and key not in chosen and (stated.Q is not None or stated.P is not None)
            origin = Badge("derived" if derived else "chosen", "neutral")
        if is_matrix(value):
            shown = say(
                "given with the controller" if key == "controller.P" and with_controller else "the matrix below"
            )
        elif key.endswith(("_names", ".track")) and value and not _too_long(value):
            shown = joined(value, ", ")
        elif value is not None:
            shown = joined([value]) if key == "controller.projection" else described(value)
            shown = joined([shown, _settling(problem, key)], "; ")
        elif bounds.get(_DERIVED.get(key, "")):
            shown, origin = joined([up(bounds[_DERIVED[key]])]), Badge("derived", "neutral")
        elif key in _DEFAULTS:
            shown, origin = joined([_DEFAULTS[key]]), Badge("default", "neutral")
        else:
            continue
        yield say(label), code(key), shown, origin


def _matrices(stated: Problem) -> Iterator[Matrix]:
    for key, symbol in _MATRICES.items():
        if is_matrix(value := stated_value(stated, key)):
            yield matrix(symbol, value, code(key))


def _under_the_table(values: Mapping[str, Any]) -> Iterator[Block]:
    """What the families of envelopes mean, and each value that was too long for its cell."""
    kinds = {key: value["kind"] for key, value in values.items() if isinstance(value, Mapping)}
    if kinds:
        yield Paragraph(joined(say(text) for kind, text in _FAMILIES.items() if kind in kinds.values()), small=True)
    in_full = [key for key, value in values.items() if _too_long(value) or kinds.get(key) == "table"]
    if in_full:
        yield Listing(tuple(f"{key} = {toml_value(values[key])}" for key in in_full))


def quantities(
    stated: Problem,
    problem: Problem,
    bounds: Mapping[str, float],
    chosen: Collection[str],
    labels: Labels = ROWS,
    more: Mapping[str, Any] | None = None,
) -> Iterator[Block]:
    """The table of values, with its notes. `more` are values that another table has shown, by key."""
    rows = tuple(_rows(stated, problem, bounds, chosen, labels))
    yield Table(("Quantity", "Key in the file", "Value", "Origin"), rows, (28, 25, 37, 10), "design")
    yield Paragraph(
        "A derived value follows from what the file states, and a derived bound is given at its largest. "
        "A chosen one was left open or searched for, and the result holds for that choice alone.",
        small=True,
    )
    values = {f"parameters.{name}": value for name, value in problem.document.get("parameters", {}).items()}
    yield from _under_the_table(values | {key: stated_value(problem, key) for key, _ in labels} | dict(more or {}))


def count(number: int, thing: str) -> str:
    return f"{number} {thing}{'s' * (number != 1)}"


def design(
    stated: Problem | None, problem: Problem | None, bounds: Mapping[str, float], chosen: Collection[str] = ()
) -> Section:
    """`problem` is the design once all that `stated` leaves open is filled in; `chosen` names any further such keys."""
    if stated is None:
        return section("The design")
    disturbed = stated.d is not None or stated.d_bound is not None
    commanded = stated_value(stated, "plant.Br") is not None
    plant = "(A - B\\Delta)" if stated.plant and stated.plant.radius else "A"
    units = (
        r"Norms are Euclidean, and are taken after each state and input is divided by its scale. The bounds $\phi$, the"
        " radii and the controller's settings are in those scaled units; matrices and signals are in the design's own."
        if is_scaled(stated)
        else "Norms are Euclidean, and all values are in the design's own units."
    )
    lead = (
        f"The plant has {count(stated.n, 'state')} and {count(stated.m, 'input')}, and is to follow a reference model."
    )
    matrices = list(_matrices(stated))
    if problem in (None, stated) and is_matrix(P := stated_value(stated, "controller.P")):
        matrices.append(matrix("P", P, code("controller.P"), symmetric=True))
    return section(
        "The design",
        Paragraph(joined([lead, say(units)])),
        formulas(
            (
                rf"\dot{{x}} = {plant}x + Bu{' + B_c r' * commanded}{' + Ed' * disturbed}",
                r"\dot{x}_r = A_r x_r + B_r r",
                "e = x - x_r",
            )
        ),
        *quantities(stated, problem or stated, bounds, chosen),
        Matrices(tuple(matrices)),
    )
