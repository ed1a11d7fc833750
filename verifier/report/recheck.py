"""The report of `recheck`: that of `check` where the certificate is proved again, and otherwise why it is not."""

from dataclasses import replace

from verifier.report.content import check, conditions
from verifier.report.kinds import of_check
from verifier.report.model import Opening, Section, Tone, section
from verifier.report.text import Words, say
from verifier.results import CheckResult, RecheckResult


def _in_full(result: RecheckResult) -> CheckResult | None:
    return result._check() if result.verdict == "certified" else None


def opening(result: RecheckResult) -> Opening:
    if (full := _in_full(result)) is not None:
        return replace(
            of_check(full).opening(full),
            standing="The claim below was proved again, from the certificate alone.",
        )
    said: tuple[Words, ...] = (
        result.summary,
        *([say("The file's SHA-256 is `@`.", result.sha256)] if result.sha256 else []),
    )
    standing = "Not a certificate. The file was rejected, which does not show that its design fails."
    tone: Tone = "open" if result.verdict == "undecided" else "fail"
    return Opening(tone, result.verdict.capitalize(), standing, said, (), check.errors(result.findings))


def sections(result: RecheckResult) -> list[Section]:
    if (full := _in_full(result)) is not None:
        return of_check(full).sections(full, sha256=result.sha256)
    return [section("Findings", conditions.findings(result.findings))]
