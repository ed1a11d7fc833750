"""The reports of `budget`, `tighten`, `relax` and `optimize`: the answer, and then the check of the changed design."""

from collections.abc import Iterator

from verifier.design.model import Problem
from verifier.report.content import check, claim, conditions
from verifier.report.content.design import described, design, stated_value
from verifier.report.model import Block, Fact, Heading, Items, Opening, Paragraph, Section, Table, section
from verifier.report.numbers import down, near, up
from verifier.report.plots import searches
from verifier.report.plots.demand import NAMES, PARTS
from verifier.report.text import Text, Words, joined, listed, say, typeset
from verifier.results import BudgetResult, OptimizeResult, RelaxResult, SearchResult, TightenResult

_BOUNDS = ("error", "state", "input")


def _answer(result: SearchResult) -> Problem | None:
    return result.check._stated if result.found and result.check is not None else None


def _pairs(before: Problem, after: Problem) -> Iterator[tuple[str, object, object]]:
    for name in _BOUNDS:
        if (new := stated_value(after, f"constraints.{name}")) is not None:
            yield name, stated_value(before, f"constraints.{name}"), new


def _change(before: Problem, after: Problem) -> Text:
    changes = [
        say(f"the {name} bound is now @", described(new)) for name, old, new in _pairs(before, after) if old != new
    ]
    if not changes:
        return say("**The answer:** the bounds need no change.")
    return say("**The answer:** @. No reserve has been added.", listed(changes))


def _percent(gamma: float) -> str:
    return f"{'+' * (gamma > 0)}{up(round(100 * gamma, 9), 3)} %" if gamma else "unchanged"


def _facts(result: SearchResult) -> Iterator[Fact]:
    kind = "State" if result.state is not None else "Error"
    match result:
        case BudgetResult():
            yield Fact(
                "Input bound found", up(result.peak), "at all times" if result.shape == "constant" else "at its peak"
            )
            if result.floor is not None:
                yield Fact("Floor", down(result.floor), "estimated need of any controller")
        case TightenResult():
            yield Fact("Error bound found", up(result.peak), "at its peak")
        case RelaxResult() if result.gamma:
            if result.error is not None or result.state is not None:
                yield Fact(f"{kind} bound", _percent(result.gamma["error"]), "against the stated one")
            if result.input is not None:
                yield Fact("Input bound", _percent(result.gamma["input"]), "against the stated one")
        case OptimizeResult() if result.peak:
            yield Fact("Error bound found", up(result.peak["error"]), "at its peak")
            yield Fact("Input bound found", up(result.peak["input"]), "at its peak")


def opening(result: SearchResult) -> Opening:
    before, after = result._stated, _answer(result)
    if after is None or result.check is None:
        said = joined(typeset(line) for line in result.summary.splitlines() if not line.startswith("Try: "))
        standing = "Not a certificate. The search found no answer, though one may exist."
        lists = (Items("What to try", tuple(map(typeset, result.remedies))),) * bool(result.remedies)
        return Opening("open", "No answer", standing, (said,), (), lists)
    text = (_change(before, after), joined([*claim.claim(after, result.certified), *check.warnings(result.findings)]))
    limits = claim.assumed(after), claim.not_covered(after)
    if not result.certified:
        standing = "This answer meets the paper's condition alone, which does not imply that the constraints hold."
        return Opening("open", "Not certified", standing, text, tuple(_facts(result)), limits)
    facts = (*_facts(result), *check.margin(result.check), *check.proved_by(result.check))
    if all(old == new for _, old, new in _pairs(before, after)):
        return Opening("pass", "Certified", "The claim below is proved with the bounds as stated.", text, facts, limits)
    standing = "The claim below is proved with the bounds that were found, and not with those that the file stated."
    return Opening("pass", "Certified as changed", standing, text, facts, limits)


def _goal(result: SearchResult) -> Words:
    if isinstance(result, BudgetResult | TightenResult):
        bound = "input" if isinstance(result, BudgetResult) else "error"
        return say(f"the least {bound} bound of the shape `@`", result.shape)
    assert isinstance(result, RelaxResult | OptimizeResult)
    weights = listed(f"{near(weight, 6)} for the {name}" for name, weight in result.weights.items())
    if isinstance(result, RelaxResult):
        return say(
            r"the factors $1 + \gamma$ on the bounds with the least weighted sum of $\gamma^2$ (weights: @)", weights
        )
    return say("the bounds with the least weighted sum of means, each relative to the stated one (weights: @)", weights)


def _budget(result: BudgetResult) -> Iterator[Block]:
    peaks = [
        ("The floor, an estimate of what no controller betters", result.floor, down),
        ("The input bound found", result.peak, up),
        ("What the paper's condition asks of the design as stated", result.paper_peak, up),
    ]
    rows = tuple((name, rounding(peak)) for name, peak, rounding in peaks if peak is not None)
    yield Table(("For comparison", "Peak"), rows, (70, 30))
    if result.spent:
        rows = tuple((PARTS[key][0], up(amount)) for key, amount in result.spent.items())
        yield Table(("What the input is spent on, where it is tightest", "Amount"), rows, (70, 30))


def _front(result: OptimizeResult, after: Problem) -> Iterator[Block | None]:
    if len(result.front) == 1:
        yield Paragraph(
            "The trade-off curve is a single point: no other pair was found that betters it in either bound."
        )
    elif result.front:
        peak = result.peak or {}
        error, supply = peak.get("error"), peak.get("input")
        yield Heading("The trade-off between error and input")
        yield searches.trade_off(after, result.front, (error, supply) if error and supply else None, result.certified)
        rows = tuple((described(point.state or point.error), described(point.input)) for point in result.front)
        yield Table(("State bound" if after.state else "Error bound", "Input bound"), rows, (50, 50))
        yield Paragraph(say("This report covers the answer alone. `--json` gives each pair's controller."), small=True)


def _found(result: SearchResult, after: Problem) -> Section:
    before = result._stated
    lead = say(
        "The search looked for @, under @. @",
        _goal(result),
        NAMES.get(result.condition, "the conditions for the classical law"),
        "" if result.least else "The answer is feasible, but it is not known to be the least.",
    )
    narrower = isinstance(result, RelaxResult) and result.gamma and result.gamma["error"] < 0
    why = "The error bound became narrower, which here needs less input: the error is stopped before it can grow."
    rows = tuple(
        (name.capitalize(), "none" if old is None else described(old), "unchanged" if old == new else described(new))
        for name, old, new in _pairs(before, after)
    )
    floor = result.floor / result.peak if isinstance(result, BudgetResult) and result.floor and result.peak else None
    return section(
        "The answer",
        Paragraph(joined([lead, why * bool(narrower)])),
        Table(("Bound", "As stated", "The answer"), rows, (14, 43, 43)),
        searches.before_and_after(before, after, floor),
        *(_budget(result) if isinstance(result, BudgetResult) else ()),
        *(_front(result, after) if isinstance(result, OptimizeResult) else ()),
    )


def sections(result: SearchResult) -> list[Section]:
    after = _answer(result)
    if after is None or result.check is None:
        return [design(result._stated, None, {}), section("Findings", conditions.findings(result.findings))]
    checked = check.sections(result.check, certified=result.certified, stated=result._stated, more=result.findings)
    return [_found(result, after), *checked]
