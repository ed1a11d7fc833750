"""The report of any result that a time limit has cut short, or has left no time to work out in full."""

from typing import Any

from verifier.report.content.check import proving
from verifier.report.content.conditions import findings
from verifier.report.model import Items, Opening, Section, Tone, section
from verifier.report.text import typeset

_STANDING = "The time limit left no time for the plots, the design or the controller."


def is_bare(result: Any) -> bool:
    """Whether the command was cut short before it had the design's model, which every full report starts from."""
    model = getattr(result, "_stated", getattr(result, "_problem", True))
    return model is None and any(finding.code == "time-limit" for finding in result.findings)


def _verdict(result: Any) -> tuple[Tone, str]:
    verdict = getattr(result, "verdict", None)
    if verdict == "certified":
        return "pass", "Certified"
    if verdict is None and getattr(result, "certified", False):  # a search changes the design, and a margin does not
        return "pass", "Certified as changed" if hasattr(result, "remedies") else "Certified"
    if verdict in ("refuted", "invalid"):
        return "fail", verdict.capitalize()
    return "open", "Undecided" if verdict else "Not certified"


def opening(result: Any) -> Opening:
    tone, verdict = _verdict(result)
    lines = result.summary.splitlines()
    said = tuple(typeset(line) for line in lines if line.strip() and not line.startswith("Try: "))
    remedies = tuple(typeset(line.removeprefix("Try: ")) for line in lines if line.startswith("Try: "))
    standing = f"A short report. {_STANDING}" if tone == "pass" else f"Not a certificate. {_STANDING}"
    return Opening(tone, verdict, standing, said, (), (Items("What to try", remedies),) if remedies else ())


def sections(result: Any) -> list[Section]:
    return [section("Findings", findings(result.findings)), proving(getattr(result, "certificate", None))]
