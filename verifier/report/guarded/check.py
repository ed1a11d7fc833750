"""The report of `check` for a guarded design, whose sections also serve `recheck` and the searches."""

from collections.abc import Iterable, Iterator

from verifier.design.model import Problem
from verifier.errors import Finding
from verifier.report.content import check, conditions
from verifier.report.content.design import count
from verifier.report.content.runs import FAILURES
from verifier.report.guarded import claim, limits, move, runs
from verifier.report.guarded.controller import controller
from verifier.report.guarded.design import design
from verifier.report.guarded.paper import paper
from verifier.report.guarded.signals import hardware_of, signals
from verifier.report.model import Fact, Items, Opening, Section, Table
from verifier.report.numbers import near
from verifier.report.text import Words, joined, say, typeset
from verifier.results import CheckResult

_MOST_ROWS = 9  # of the first page's table
_MOST_NAMED = 6


def loop(stated: Problem, problem: Problem) -> Iterator[Fact]:
    hardware = hardware_of(problem)
    if hardware.period is not None:
        delay = f"a delay of {count(hardware.delay, 'sample')}" if hardware.delay else "no delay"
        chosen = "chosen; " * (hardware_of(stated).period is None)
        yield Fact("Period", near(float(hardware.period), 10), f"{chosen}with {delay}")


def proved_by() -> Fact:
    return Fact("Proved by", "The guard's theorem", "matrix inequalities, checked exactly")


def proved(result: CheckResult) -> tuple[Words, Table]:
    """The claim of a certified result, in a sentence and a table."""
    stated, problem = result._stated, result._problem
    assert stated is not None and problem is not None
    text = say(
        "With the controller in this report, each signal below keeps to its limits and its proved range at all times "
        r"$t \ge 0$, between samples too. This holds for @.",
        claim.scope(problem),
    )
    found = signals(problem, result._bands())
    return joined([text, move.claim(result, found)]), limits.of_the_claim(problem, found, _MOST_ROWS)


def caveats(problem: Problem) -> tuple[Items, Items]:
    return claim.assumed(problem), claim.not_covered(problem)


def opening(result: CheckResult) -> Opening:
    stated = result._stated
    if stated is None or result.verdict == "invalid":
        return check.opening(result)
    problem, warned = result._problem or stated, check.warnings(result.findings)
    if result.verdict == "certified":
        standing = "The claim below is proved, for all time and for every case that the design admits."
        text, table = proved(result)
        facts = (*loop(stated, problem), *move.facts(result), proved_by())
        return Opening("pass", "Certified", standing, (joined([text, *warned]),), facts, caveats(problem), (table,))
    account = [typeset(line) for line in result.summary.splitlines() if not line.startswith("Try: ")]
    unproved = say(
        "**Not established:** that the loop keeps @. It was to hold for @.",
        limits.as_stated(stated, _MOST_NAMED),
        claim.scope(problem),
    )
    remedies = result.failure.remedies if result.failure else ()
    lists = (*(Items("What to try", tuple(map(typeset, remedies))),) * bool(remedies), *caveats(problem))
    said = (joined([*account, *warned]), unproved)
    if result.witness is not None:
        when = Fact(FAILURES[result.witness.kind], say("$t$ = @", near(result.witness.time)), "in the witness run")
        standing = "Not a certificate. The controller fails in a case that the design admits."
        return Opening("fail", "Refuted", standing, said, (when, *loop(stated, problem)), lists)
    standing = "Not a certificate. No proof was found, and the design is not shown to fail."
    return Opening("open", "Undecided", standing, said, (), lists)


def sections(
    result: CheckResult,
    *,
    certified: bool = True,
    stated: Problem | None = None,
    more: Iterable[Finding] = (),
    sha256: str | None = None,
) -> list[Section]:
    """`stated` is the design before a search changed it, and `more` are that search's findings."""
    certified = certified and result.verdict == "certified"
    return [
        runs.witness(result),
        *runs.at_the_corners(result, certified),
        design(stated or result._stated, result._problem or result._stated, result.bounds),
        conditions.assumptions(result, more),
        controller(result._problem, certified),
        *([check.proving(result.certificate, sha256)] if certified else []),
        *paper(result),
    ]
