"""From the result of any command to its report."""

import os
from datetime import UTC, datetime
from types import ModuleType
from typing import Any, NamedTuple

from verifier import results
from verifier._version import __version__
from verifier.errors import VerifierError
from verifier.report import margin, recheck
from verifier.report.content import check, derive, searches, short, simulate, sweep
from verifier.report.guarded import check as guarded_check
from verifier.report.guarded import searches as guarded_searches
from verifier.report.guarded import simulate as guarded_simulate
from verifier.report.kinds import is_guarded
from verifier.report.model import Opening, Report, Section
from verifier.simulation.results import SimulationResult


class _Kind(NamedTuple):
    """Each module has `opening` and `sections`."""

    result: type
    words: ModuleType
    guarded: ModuleType | None = None  # where a guarded design has words of its own


_KINDS = {
    "check": _Kind(results.CheckResult, check, guarded_check),
    "recheck": _Kind(results.RecheckResult, recheck),
    "derive": _Kind(results.DeriveResult, derive),
    "simulate": _Kind(SimulationResult, simulate, guarded_simulate),
    "budget": _Kind(results.BudgetResult, searches, guarded_searches),
    "tighten": _Kind(results.TightenResult, searches, guarded_searches),
    "relax": _Kind(results.RelaxResult, searches, guarded_searches),
    "optimize": _Kind(results.OptimizeResult, searches, guarded_searches),
    "margin": _Kind(results.MarginResult, margin),
    "sweep": _Kind(sweep.Sweep, sweep),
}


def _date() -> str:
    epoch = os.environ.get("SOURCE_DATE_EPOCH")
    try:
        return (datetime.fromtimestamp(int(epoch), UTC) if epoch else datetime.now(UTC)).date().isoformat()
    except (ValueError, OverflowError, OSError):
        raise VerifierError(f"SOURCE_DATE_EPOCH is a whole number of seconds since 1970, not {epoch!r}.") from None


def _command(result: Any) -> str:
    for command, kind in _KINDS.items():
        if isinstance(result, kind.result):
            return command
    raise VerifierError(f"A report is written of a command's result, not of {type(result).__name__}.")


def _report(result: Any, opening: Opening, sections: list[Section]) -> Report:
    kept = tuple(section for section in sections if section.blocks)
    return Report(result.name or "Unnamed design", _command(result), opening, kept, __version__, _date())


def build(result: Any, opening_only: bool = False) -> Report:
    """The opening alone takes no simulation and no derivation."""
    kind = _KINDS[_command(result)]
    if short.is_bare(result):
        return build_short(result)
    words = kind.guarded if kind.guarded and is_guarded(result) else kind.words
    return _report(result, words.opening(result), [] if opening_only else words.sections(result))


def build_short(result: Any) -> Report:
    """From the result's own fields, with nothing more worked out."""
    return _report(result, short.opening(result), short.sections(result))
