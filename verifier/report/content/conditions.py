"""The assumptions, the derivation, and the three conditions side by side."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from math import isclose

from verifier.errors import Finding
from verifier.methods.table import named
from verifier.report.model import Badge, Block, Heading, Paragraph, Section, Step, Table, Tone, formulas, section
from verifier.report.numbers import NONE, down, near, up
from verifier.report.plots.demand import NAMES, compared
from verifier.report.text import Text, Words, code, joined, math, say, typeset
from verifier.results import CheckResult, ConditionResult
from verifier.symbolic import steps

_SEVERITIES: dict[str, Tone] = {"error": "fail", "warning": "open", "note": "neutral"}
COEFFICIENTS = {"alpha1": r"\alpha_1", "alpha2": r"\alpha_2", "beta": r"\beta"}
_FORM = (
    r"A closed-form condition asks that $\phi_u > \alpha_1 \phi + \alpha_2 |\dot{\phi}| + \beta$ at all times: "
    r"$\alpha_1$ prices the width of the error envelope $\phi$, $\alpha_2$ its rate of change, and $\beta$ the "
    "reference and the disturbance."
)
_INTRODUCTION = (
    "The controller is that of Ghosh and Bhasin, “Model Reference Adaptive Control with Time-Varying State and Input "
    "Constraints”. The paper's condition is evaluated as printed, but some designs meet it and still break their "
    "constraints, so it never certifies."
)
_SOUND = (
    "The repaired condition closes its gaps and keeps its form. The sharp condition uses matrix inequalities, and as a "
    "rule needs less input. Either of these two is enough for a certificate."
)
_SOUND_CLASSICAL = (
    "With an input constraint alone there is no barrier. What certifies is then a level set of the Lyapunov function, "
    "or a Lyapunov matrix that all the plants share."
)


_PAIRS = (
    "Each sound condition has two parts. (R0) and (U) ask that the error turns back from the barrier while the input "
    "is free. (R1) and (S) ask that it still does when the input is saturated, and so set the demand on the input."
)
_ROUNDING = "A margin is the input bound less the demand. Margins are rounded down, and demands and coefficients up."
_OTHER_P = (
    "The repaired column is for the Lyapunov matrix that suits that condition best, and the derivation above for the "
    "controller's, so their coefficients differ."
)


def when(time: float | None) -> Text:
    return say(r"as $t \to \infty$") if time is None else say("at $t = @$", near(time))


def findings(found: Iterable[Finding]) -> Table | None:
    order = list(_SEVERITIES)
    rows = tuple(
        (
            Badge(f.severity, _SEVERITIES[f.severity]),
            code(f.place) if f.place else NONE,
            joined([f.message, f.remedy]),
        )
        for f in sorted(dict.fromkeys(found), key=lambda f: order.index(f.severity))
    )
    return Table(("Finding", "Place", "What was found"), rows, (11, 27, 62)) if rows else None


def assumptions(result: CheckResult, more: Iterable[Finding] = ()) -> Section:
    states = {True: Badge("holds", "pass"), False: Badge("fails", "fail"), None: Badge("not settled", "open")}
    rows = tuple(
        (
            each.name,
            typeset(each.statement, True),
            Badge("not exact", "open") if each.name == "Matching" and each.holds is False else states[each.holds],
        )
        for each in result.assumptions
    )
    return section(
        "Assumptions and findings",
        Table(("Assumption", "What was checked", "Result"), rows, (20, 66, 14)) if rows else None,
        findings([*more, *result.findings]),
    )


def _steps(by_condition: Mapping[str, tuple[steps.Step, ...]]) -> Iterator[Block]:
    for key, listed in by_condition.items():
        yield Heading(NAMES[key].capitalize() + ("" if named(key).certifies else ", which does not certify"))
        for step in listed:
            yield Step(typeset(step.title, True), typeset(step.reason, True), formulas(step.latex))


def derivation(found: steps.Derivation | None) -> Section:
    title = "The derivation for this design"
    if found is None or not found.specific:
        return section(title)
    lead = (
        "The closed-form conditions come from differentiating a Lyapunov function along the closed loop. These are the "
        "steps with this design's numbers, rounded to the nearest; the last section has them in general."
    )
    return section(title, Paragraph(lead), *_steps(found.specific))


def general(found: steps.Derivation | None) -> Section:
    return section("The derivation in general", *(_steps(found.general) if found else ()))


def coefficients(found: steps.Derivation) -> Section:
    rows = tuple(
        (
            NAMES[key].capitalize(),
            math(symbol),
            up(each[name].value, 6),
            math(each[name].latex) if each[name].exact and len(each[name].latex) < 140 else NONE,
        )
        for key, each in found.coefficients.items()
        for name, symbol in COEFFICIENTS.items()
    )
    table = Table(("Condition", "Coefficient", "Rounded up", "Closed form"), rows, (26, 14, 16, 44))
    return section("The coefficients", Paragraph(say(_FORM)), table)


def _standing(key: str, condition: ConditionResult) -> Badge:
    if condition.holds is None:
        return Badge("not settled", "open")
    method = named(key)
    if not method.certifies:
        return Badge("holds, not enough", "open") if condition.holds else Badge("fails", "fail")
    if condition.holds:
        return Badge("holds", "pass")
    return Badge("fails", "fail") if method.closed_form else Badge("no proof found", "open")


_FIGURES: dict[str, Callable[[ConditionResult], Words]] = {
    "Least margin": lambda c: down(c.margin),
    "Where it is least": lambda c: NONE if c.margin is None else when(c.worst_time),
    "Margin in the steady state": lambda c: down(c.steady_margin),
    "Peak of the demand": lambda c: up(c.demand_peak),
    "Margin of (R0)": lambda c: down(c.margin_r0),
    r"$\alpha_1$": lambda c: up(c.alpha1, 6),
    r"$\alpha_2$": lambda c: up(c.alpha2, 6),
    r"$\beta$, at its largest": lambda c: up(c.beta, 6),
}


def _for_another_P(result: CheckResult) -> bool:
    found, listed = result._derivation(), result.conditions["repaired"].alpha1
    if found is None or listed is None or "repaired" not in found.coefficients:
        return False
    return not isclose(found.coefficients["repaired"]["alpha1"].value, listed, rel_tol=1e-5)


def side_by_side(shown: Mapping[str, ConditionResult]) -> Table:
    rows: list[tuple[Words | Badge, ...]] = [
        ("Inequalities", *(each.variant for each in shown.values())),
        ("Can it certify?", *("yes" if named(key).certifies else "no" for key in shown)),
        ("Result", *(_standing(key, each) for key, each in shown.items())),
    ]
    for label, figure in _FIGURES.items():
        cells = [figure(each) for each in shown.values()]
        if any(cell != NONE for cell in cells):
            rows.append((say(label), *cells))
    return Table(("", *(key.capitalize() for key in shown)), tuple(rows), (31, *[23] * len(shown)))


def conditions(result: CheckResult) -> Section:
    title, shown = "The three conditions", {key: result.conditions[key] for key in NAMES if key in result.conditions}
    if all(each.holds is None and each.margin is None for each in shown.values()):
        return section(title)
    classical = result._stated is not None and result._stated.classical
    accounts = [say("**@.** @", NAMES[key].capitalize(), typeset(each.explanation)) for key, each in shown.items()]
    if (alpha := result.conditions.get("paper_alpha_form")) and alpha.margin is not None and not classical:
        note = r"The paper's $\alpha$ and $\beta$ belong to its alpha form, which as printed differs from C1."
        accounts.insert(1, joined([say(note), typeset(alpha.explanation)]))
    return section(
        title,
        Paragraph(joined([_INTRODUCTION, _SOUND_CLASSICAL if classical else _SOUND])),
        None if classical else Paragraph(say(_FORM)),
        None if classical else Paragraph(_PAIRS),
        side_by_side(shown),
        Paragraph(joined([_ROUNDING, _OTHER_P * _for_another_P(result)]), small=True),
        *map(Paragraph, accounts),
        compared(result._stated, result._profile()) if result._stated else None,
    )
