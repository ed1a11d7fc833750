"""The report of `check`, whose sections also serve `recheck` and the searches."""

from collections.abc import Iterable, Iterator

from verifier._version import __version__
from verifier.design.model import Problem
from verifier.errors import Finding
from verifier.methods import table
from verifier.proof.certificate import Certificate
from verifier.proof.guard.data import GuardProof
from verifier.report.content import claim, conditions, runs
from verifier.report.content.conditions import when
from verifier.report.content.controller import controller
from verifier.report.content.design import count, design
from verifier.report.model import Download, Fact, Items, Listing, Opening, Paragraph, Section, Table, section
from verifier.report.numbers import down, near, up
from verifier.report.plots import demand
from verifier.report.text import Words, code, joined, say, typeset
from verifier.results import CheckResult, ConditionResult

_MOST_LISTED = 5
_FILE = "certificate.json"


def deciding(result: CheckResult) -> ConditionResult | None:
    """The sound condition that certifies, or else the one whose failure is reported."""
    keys = [key for key, method in reversed(table.continuous().items()) if method.certifies]
    keys.sort(key=lambda key: key != result.certified_by)
    sound = [result.conditions[key] for key in keys if key in result.conditions]
    wanted = result.verdict == "certified"
    return next((each for each in sound if each.holds is wanted), None)


def margin(result: CheckResult) -> Iterator[Fact]:
    found = deciding(result)
    if found is None:
        return
    if found.margin is not None and (found.holds or found.margin <= 0):
        under = "of input to spare" if found.holds else f"under {found.variant}"
        yield Fact("Least input margin", down(found.margin), joined([under, when(found.worst_time)], ", "))
    elif found.holds and found.margin_r0 is not None:
        yield Fact("Least margin of (R0)", down(found.margin_r0), "there is no input bound to have a margin on")
    elif found.holds:
        yield Fact("Input margin", "none needed", "the proof asks nothing of the input")
    elif result.failure is not None and result.failure.amount is not None:
        note = joined([f"of {result.failure.inequality},", when(result.failure.time)])
        yield Fact("Shortfall", up(result.failure.amount), note)


def proved_by(result: CheckResult) -> Iterator[Fact]:
    if result.certified_by:
        method = table.named(result.certified_by)
        yield Fact("Proved by", method.label, method.how)


def _facts(result: CheckResult) -> Iterator[Fact]:
    if result.witness is not None:
        yield Fact(runs.FAILURES[result.witness.kind], say("$t$ = @", near(result.witness.time)), "in the witness run")
    yield from margin(result)
    found = deciding(result)
    if found is not None and found.demand_peak is not None:
        yield Fact(
            "Peak input demand",
            up(found.demand_peak),
            "at the times sampled" if found.holds else f"under {found.variant}",
        )
    yield from proved_by(result)
    if result.certified_by:
        return
    for key, method in table.continuous().items():
        other = result.conditions.get(key)
        if not method.certifies and other is not None and other.holds is not None:
            note = "which proves nothing" if other.holds or other.margin is None else f"margin {down(other.margin)}"
            yield Fact(method.label, "holds" if other.holds else "fails", note)


def shortlist(title: str, entries: Iterable[Words]) -> tuple[Items, ...]:
    listed = list(entries)
    if len(listed) > _MOST_LISTED:
        listed[_MOST_LISTED - 1 :] = [f"And {len(listed) - _MOST_LISTED + 1} more, given below."]
    return (Items(title, tuple(listed)),) if listed else ()


def errors(findings: Iterable[Finding]) -> tuple[Items, ...]:
    return shortlist("What to mend", (str(f) for f in findings if f.severity == "error"))


def warnings(findings: Iterable[Finding]) -> tuple[Words, ...]:
    number = len({f for f in findings if f.severity == "warning"})
    return (say("**@**: see the findings.", count(number, "warning")),) if number else ()


def opening(result: CheckResult) -> Opening:
    stated, facts = result._stated, tuple(_facts(result))
    if result.verdict == "invalid" or stated is None:
        standing = "Not a certificate. The design cannot be read, or its controller is not defined."
        return Opening("fail", "Invalid", standing, (result.summary,), facts, errors(result.findings))
    limits = claim.assumed(stated), claim.not_covered(stated)
    if result.verdict == "certified":
        standing = "The claim below is proved, for all time and for every case that the design admits."
        text = (joined([*claim.claim(stated, True), *warnings(result.findings)]),)
        return Opening("pass", "Certified", standing, text, facts, limits)
    account = [typeset(line) for line in result.summary.splitlines() if not line.startswith("Try: ")]
    remedies = result.failure.remedies if result.failure else ()
    lists = (*(Items("What to try", tuple(map(typeset, remedies))),) * bool(remedies), *limits)
    said = (joined([*account, *warnings(result.findings)]), *claim.claim(stated, False))
    if result.verdict == "refuted":
        standing = "Not a certificate. The controller fails in a case that the design admits."
        return Opening("fail", "Refuted", standing, said, facts, lists)
    standing = "Not a certificate. No proof was found, and the design is not shown to fail."
    return Opening("open", "Undecided", standing, said, facts, lists)


def _margins(result: CheckResult) -> Section:
    profile, stated = result._profile(), result._stated
    if profile is None or stated is None:
        return section("The input margin")
    shown = result.conditions.get(profile.condition) or deciding(result)
    figures = demand.demand(stated, profile), demand.margin(stated, profile, shown)
    if figures[0] is None:
        return section("The input margin")
    note = "These curves are samples over a finite time. The verdict does not rest on them."
    return section("The input margin", *figures, Paragraph(note, small=True))


def proving(certificate: Certificate | None, sha256: str | None = None) -> Section:
    title = "How to prove it again"
    if certificate is None:
        return section(title)
    rows: list[tuple[Words, Words]] = [("SHA-256", code(sha256 or certificate.sha256))]
    if sha256 not in (None, certificate.sha256):
        rows.append(("SHA-256 of the copy", joined([code(certificate.sha256), "(the same data, laid out afresh)"])))
    rows += [("Proof", table.named(certificate.proof.condition).contents(certificate.proof))]
    rows += [("Written by", certificate.written_by or "not recorded"), ("Checked by", f"mrac-verifier {__version__}")]
    lead = (
        "The certificate holds the whole design and the data of its proof. The checker rebuilds every inequality from "
        "that file, and proves it in rational and interval arithmetic, with no solver. "
    )
    return section(
        title,
        Paragraph(lead),
        Download(_FILE, certificate.text()),
        Listing((f"sha256sum {_FILE}", f"verifier recheck {_FILE}")),
        Table(("Certificate", ""), tuple(rows), (20, 80)),
        Paragraph(
            say(
                "The second command must answer “certified”. In the verifier's documentation, `@` has "
                "the theorems, `docs/certificate.md` the file's format, and `docs/paper.md` the departures from "
                "the paper.",
                "docs/guard.md" if isinstance(certificate.proof, GuardProof) else "docs/theorem.md",
            )
        ),
    )


def sections(
    result: CheckResult,
    *,
    certified: bool = True,
    stated: Problem | None = None,
    more: Iterable[Finding] = (),
    sha256: str | None = None,
) -> list[Section]:
    """`stated` is the design before a search changed it, and `more` are that search's findings."""
    derivation, certified = result._derivation(), certified and result.verdict == "certified"
    return [
        runs.witness(result),
        _margins(result),
        runs.illustration(result),
        design(stated or result._stated, result._problem or result._stated, result.bounds),
        conditions.assumptions(result, more),
        conditions.derivation(derivation),
        conditions.conditions(result),
        controller(result, certified),
        *([proving(result.certificate, sha256)] if certified else []),
        conditions.general(derivation),
    ]
