"""The report of `sweep`."""

from collections import Counter
from collections.abc import Sequence
from typing import Protocol, runtime_checkable

from verifier.errors import Finding
from verifier.report.content.conditions import findings
from verifier.report.content.design import count
from verifier.report.model import Badge, Fact, Items, Opening, Paragraph, Section, Table, Tone, section
from verifier.report.numbers import down, near, up
from verifier.report.plots.sweep import Axes, Point, figures
from verifier.report.text import joined, listed, say

_TONES: dict[str, Tone] = {"certified": "pass", "refuted": "fail", "undecided": "open", "invalid": "fail"}
_MEANINGS = {
    "certified": "proved, each for itself",
    "refuted": "a failing case was found",
    "undecided": "no proof, and no failing case",
    "invalid": "the design is not valid there",
    "failed": "the work broke off",
}
_MOST_ROWS = 250


@runtime_checkable
class Sweep(Protocol):
    """What is read of a sweep's result, whose class lives with its command."""

    name: str
    findings: tuple[Finding, ...]
    command: str
    axes: Axes
    points: Sequence[Point]


def opening(result: Sweep) -> Opening:
    counts = Counter(point.verdict for point in result.points)
    spans = [
        say("`@` (@ from @ to @)", key, count(len(values), "value"), near(min(values), 6), near(max(values), 6))
        for key, values in result.axes.items()
    ]
    text = say("`verifier @` was run at @, over @.", result.command, count(len(result.points), "point"), listed(spans))
    budget = "A certified point is so with the input bound that was found for it." * (result.command == "budget")
    facts = tuple(
        Fact(verdict.capitalize(), f"{counts[verdict]} of {len(result.points)}", meaning)
        for verdict, meaning in _MEANINGS.items()
        if counts[verdict] or verdict == "certified"
    )
    left_out = (
        say("Any value between the points of the grid."),
        say("All that no certificate covers, such as sampling, noise, and uncertainty in $B$."),
    )
    standing = say("Not a certificate. To get one, run `verifier check` on the design at a point.")
    return Opening("neutral", "Sweep", standing, (joined([text, budget]),), facts, (Items("Not covered", left_out),))


def sections(result: Sweep) -> list[Section]:
    rows = tuple(
        (
            ", ".join(near(value, 6) for value in point.values.values()),
            Badge(point.verdict, _TONES.get(point.verdict, "neutral")),
            down(point.margin),
            up(point.peak),
        )
        for point in result.points[:_MOST_ROWS]
    )
    peak = "Peak of the bound found" if result.command == "budget" else "Peak of the demand"
    head = (", ".join(result.axes), "Verdict", "Least margin", peak)
    more = say("These are the first @ points. `--csv` writes them all.", str(_MOST_ROWS))
    return [
        section("The map", *figures(result.axes, result.points, result.command)),
        section("Findings", findings(result.findings)),
        section(
            "The points",
            Table(head, rows, (44, 15, 17, 24)),
            Paragraph(more, small=True) if len(result.points) > _MOST_ROWS else None,
        ),
    ]
