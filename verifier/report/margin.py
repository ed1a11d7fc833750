"""The report of `margin`: each figure beside the stated value, and then the check of the design as stated."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

from verifier.design.model import Document
from verifier.report import chart
from verifier.report.chart import Axis, Panel, Style, dots, line
from verifier.report.content.conditions import findings
from verifier.report.content.design import count, described, is_matrix
from verifier.report.kinds import of_check
from verifier.report.model import Figure, Items, Opening, Paragraph, Section, Table, section
from verifier.report.numbers import NONE, exact
from verifier.report.text import Words, code, joined, say, typeset
from verifier.results import CheckResult, Margin, MarginResult

_ASKS = {
    "period": "Longest period",
    "delay": "Longest delay",
    "effectiveness": "Weakest actuator",
    "noise": "Most noise",
    "disturbance": "Largest disturbance",
    "uncertainty": "Widest uncertainty",
    "command": "Largest command",
}
_TICKS = {"effectiveness": "effect.", "disturbance": "disturb.", "uncertainty": "uncert."}  # to fit beside an axis
_MULTIPLES = ("noise", "disturbance", "uncertainty", "command")
_CHOSEN = ("controller", "guard")  # tables that change with the figure, and are not what it is about
_REFUSED = Style(chart.VERMILION, marker="cross")


def _amount(name: str, value: float | None) -> str:
    if value is None:
        return NONE
    if name == "delay":
        return count(int(value), "sample")
    if name == "effectiveness":
        return f"{exact(round(100 * value, 10))}\xa0%"
    return f"{exact(value)}\xa0×" if name in _MULTIPLES else exact(value)


def _figure(name: str, margin: Margin) -> Words:
    if margin.value is None:
        return "does not apply" if margin.ended == "inapplicable" else "none found"
    ended = {"range": "; none further was tried", "time": "; then the time ran out"}.get(margin.ended, "")
    return say("**@**@", _amount(name, margin.value), ended)


def _table(result: MarginResult) -> Table:
    rows = tuple(
        (_ASKS[name], _amount(name, each.stated), _figure(name, each), _amount(name, each.refused))
        for name, each in result.details.items()
    )
    return Table(("Margin", "Stated", "Certified at", "Not certified at"), rows, (26, 18, 36, 20), "limits")


def _certified(result: MarginResult) -> CheckResult | None:
    checked = result._check() if result.certified else None
    return checked if checked is not None and checked.verdict == "certified" else None


def opening(result: MarginResult) -> Opening:
    if not result.details:
        return Opening("open", "No answer", "Not a certificate. No margin was found.", (typeset(result.summary),))
    held = all(each.held for each in result.details.values() if each.value is not None)
    reading = joined(
        [
            "Each figure changes one thing and leaves the rest as stated, and is a design that was proved.",
            "Each is for the controller that the design states."
            if held
            else "As a rule it has a controller made for it, so it does not say how far this report's one reaches.",
            "“Not certified” means that no proof was found, and not that the design fails.",
        ]
    )
    together = Items("Not covered", ("Two or more of these changes at once.",))
    if (checked := _certified(result)) is None:
        standing = "Not a certificate. No proof was found for the design as stated."
        return Opening("open", "Not certified as stated", standing, (reading,), (), (together,), (_table(result),))
    own: Opening = of_check(result).opening(checked)
    lists = tuple(
        replace(each, entries=(*together.entries, *each.entries)) if each.title == together.title else each
        for each in own.lists
    )
    standing = "The design is proved as stated. These are its margins."
    return Opening("pass", "Certified, with margins", standing, (reading,), (), lists, (_table(result),))


def _plot(details: Mapping[str, Margin]) -> Figure | None:
    shown = {name: each for name, each in reversed(list(details.items())) if each.stated and each.value}
    if not shown:
        return None
    marks = [line([1, 1], [-1, len(shown)], chart.LIMIT, "As stated")]
    for row, each in enumerate(shown.values()):
        assert each.stated and each.value
        marks.append(line([1, each.value / each.stated], row, chart.GUIDE))
        marks.append(dots(each.value / each.stated, row, chart.SIGNAL, "Certified" * (row == 0)))
    refused = [(m.refused / m.stated, row) for row, m in enumerate(shown.values()) if m.refused and m.stated]
    if refused:
        marks.append(dots([x for x, _ in refused], [row for _, row in refused], _REFUSED, "Not certified"))
    rows = tuple((float(row), _TICKS.get(name, name)) for row, name in enumerate(shown))
    axes = Axis("Times the stated value (logarithmic axis)", log=True), Axis("", (-0.6, len(rows) - 0.4), ticks=rows)
    caption = "For effectiveness, further left is better; for the others, further right."
    return Figure("The margins", caption * ("effectiveness" in shown), (Panel(*axes, tuple(marks), "medium"),))


def _flat(document: Document) -> dict[str, Any]:
    tables = ((name, table) for name, table in document.items() if isinstance(table, Mapping) and name not in _CHOSEN)
    return {f"{name}.{key}": value for name, table in tables for key, value in table.items()}


def _changed(before: Document, after: Document) -> Iterator[Words]:
    old = _flat(before)
    for key, value in _flat(after).items():
        if value != old.get(key):
            yield say("`@` = @", key, "a changed matrix" if is_matrix(value) and len(value) > 3 else described(value))


def _accounts(result: MarginResult, stated: Document) -> Table:
    def account(name: str, margin: Margin) -> Words:
        if name not in result.designs:
            return typeset(margin.note)
        changes = joined(_changed(stated, result.designs[name]._problem.document), "; ")
        return joined([say("Proved with @.", changes) if changes else "Proved as stated.", typeset(margin.note)])

    rows = tuple((_ASKS[name], account(name, margin)) for name, margin in result.details.items())
    return Table(("Margin", "What was proved, and what stands in the way"), rows, (22, 78))


def _margins(result: MarginResult, checked: CheckResult | None) -> Section:
    stated = (checked and checked._stated) or result._stated
    if stated is None or not result.details:
        return section("The margins")
    digests = tuple((_ASKS[name], code(each.sha256)) for name, each in result.certificates.items())
    again = say(
        "Each figure has a certificate of its own. `verifier margin --of NAME --certificate FILE --out FILE` writes "
        "it, with its design and controller. The rest of this report is about the design as stated."
    )
    return section(
        "The margins",
        _plot(result.details),
        _accounts(result, stated.document),
        *((Paragraph(again), Table(("Certificate", "SHA-256"), digests, (22, 78))) if digests else ()),
    )


def sections(result: MarginResult) -> list[Section]:
    words, checked = of_check(result), _certified(result)
    if checked is None:
        rest = [words.design(result._stated, None, {}), section("Findings", findings(result.findings))]
        return [_margins(result, None), *rest]
    own = words.opening(checked)
    claim = section("The claim as stated", *map(Paragraph, own.claim), *own.tables)
    return [_margins(result, checked), claim, *words.sections(checked, stated=result._stated, more=result.findings)]
