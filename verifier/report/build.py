"""From the result of any command to its report."""

import os
from datetime import UTC, datetime

from verifier._version import __version__
from verifier.errors import VerifierError
from verifier.report.content import check, runs
from verifier.report.model import Report
from verifier.results import CheckResult, DeriveResult, RecheckResult
from verifier.simulation.results import SimulationResult


def _date() -> str:
    epoch = os.environ.get("SOURCE_DATE_EPOCH")
    try:
        return (datetime.fromtimestamp(int(epoch), UTC) if epoch else datetime.now(UTC)).date().isoformat()
    except (ValueError, OverflowError, OSError):
        raise VerifierError(f"SOURCE_DATE_EPOCH is a whole number of seconds since 1970, not {epoch!r}.") from None


def build(result: object) -> Report:
    match result:
        case CheckResult():
            command, (opening, sections) = "check", check.check(result)
        case RecheckResult():
            command, (opening, sections) = "recheck", check.recheck(result)
        case DeriveResult():
            command, (opening, sections) = "derive", check.derive(result)
        case SimulationResult():
            command, (opening, sections) = "simulate", runs.simulation(result)
        case _:
            raise VerifierError(f"A report is written of a command's result, not of {type(result).__name__}.")
    kept = tuple(section for section in sections if section.blocks)
    return Report(result.name or "Unnamed design", command, opening, kept, __version__, _date())
