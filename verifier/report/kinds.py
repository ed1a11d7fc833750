"""The two kinds of design, continuous and guarded, each have their own words for a result."""

from types import ModuleType
from typing import Any

from verifier.report.content import check
from verifier.report.guarded import check as guarded_check


def is_guarded(result: Any) -> bool:
    problem = getattr(result, "_stated", None) or getattr(result, "_problem", None)
    return problem is not None and problem.hardware is not None


def of_check(result: Any) -> ModuleType:
    """What has `opening`, `sections` and `design` for this result's kind of design."""
    return guarded_check if is_guarded(result) else check
