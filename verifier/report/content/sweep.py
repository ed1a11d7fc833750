"""The report of `sweep`."""

from collections import Counter
from collections.abc import Sequence
from typing import Protocol, runtime_checkable

from verifier.errors import Finding
from verifier.report.content.conditions import findings
from verifier.report.content.design import count
from verifier.report.model import Badge, Fact, Items, Opening, Paragraph, Section, Table, Tone, section
from verifier.report.numbers import NONE, down, near, up
from verifier.report.plots.sweep import Axes, Point, figures
from verifier.report.text import Words, joined, listed, say, typeset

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
    budget = "A certified point is so with the limits on the input that were found for it." * (
        result.command == "budget"
    )
    facts = tuple(
        Fact(verdict.capitalize(), f"{counts[verdict]} of {len(result.points)}", meaning)
        for verdict, meaning in _MEANINGS.items()
        if counts[verdict] or verdict == "certified"
    )
    left_out = (
        say("Any value between the points of the grid."),
        say("All that a certificate of the design leaves out, which the report of `check` lists."),
    )
    standing = say("Not a certificate. To get one, run `verifier check` on the design at a point.")
    return Opening("neutral", "Sweep", standing, (joined([text, budget]),), facts, (Items("Not covered", left_out),))


def _points(result: Sweep) -> Table:
    """A guarded design has no one margin, so the figures that no point has give way to what each result says."""
    points = result.points[:_MOST_ROWS]
    peak = "Peak of the bound found" if result.command == "budget" else "Peak of the demand"
    figures = {"Least margin": [down(point.margin) for point in points], peak: [up(point.peak) for point in points]}
    columns: dict[str, Sequence[Words]] = {head: cells for head, cells in figures.items() if set(cells) != {NONE}}
    widths = [41 / len(columns)] * len(columns) if columns else [70]
    if not columns:
        columns["Why not"] = ["" if point.verdict == "certified" else typeset(point.message) for point in points]
    rows: tuple[tuple[Words | Badge, ...], ...] = tuple(
        (", ".join(near(value, 6) for value in point.values.values()), _badge(point.verdict), *cells)
        for point, cells in zip(points, zip(*columns.values(), strict=True), strict=True)
    )
    return Table((", ".join(result.axes), "Verdict", *columns), rows, (44, 17, *widths))


def _badge(verdict: str) -> Badge:
    return Badge(verdict, _TONES.get(verdict, "neutral"))


def sections(result: Sweep) -> list[Section]:
    more = say("These are the first @ points. `--csv` writes them all.", str(_MOST_ROWS))
    return [
        section("The map", *figures(result.axes, result.points, result.command)),
        section("Findings", findings(result.findings)),
        section(
            "The points", _points(result), Paragraph(more, small=True) if len(result.points) > _MOST_ROWS else None
        ),
    ]
