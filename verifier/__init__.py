"""A design verifier for model reference adaptive control with time-varying state and input constraints.

These are the public names; docs/python.md describes each. They are imported on first use, so that the command starts
quickly.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from verifier import reportable as _reportable
from verifier._version import __version__

if TYPE_CHECKING:
    from verifier.commands.budget import budget
    from verifier.commands.check import check
    from verifier.commands.controller import Controller
    from verifier.commands.derive import derive
    from verifier.commands.export import ExportResult, export
    from verifier.commands.init import InitResult, init
    from verifier.commands.margin import margin
    from verifier.commands.optimize import optimize
    from verifier.commands.recheck import recheck
    from verifier.commands.relax import relax
    from verifier.commands.simulate import simulate
    from verifier.commands.tighten import tighten
    from verifier.errors import Finding, InvalidDesign, VerifierError
    from verifier.formats.public import Design
    from verifier.results import (
        BudgetResult,
        CheckResult,
        DeriveResult,
        MarginResult,
        OptimizeResult,
        RecheckResult,
        RelaxResult,
        TightenResult,
    )
    from verifier.simulation.results import SimulationResult
    from verifier.sweeping.command import SweepResult, sweep

__all__ = [
    "BudgetResult",
    "CheckResult",
    "Controller",
    "DeriveResult",
    "Design",
    "ExportResult",
    "Finding",
    "InitResult",
    "InvalidDesign",
    "MarginResult",
    "OptimizeResult",
    "RecheckResult",
    "RelaxResult",
    "SimulationResult",
    "SweepResult",
    "TightenResult",
    "VerifierError",
    "__version__",
    "budget",
    "check",
    "derive",
    "export",
    "init",
    "margin",
    "optimize",
    "recheck",
    "relax",
    "simulate",
    "sweep",
    "tighten",
]

_HOMES = {
    "Controller": "commands.controller",
    "Design": "formats.public",
    "ExportResult": "commands.export",
    "InitResult": "commands.init",
    "SimulationResult": "simulation.results",
    "SweepResult": "sweeping.command",
    "sweep": "sweeping.command",
    **dict.fromkeys(("Finding", "InvalidDesign", "VerifierError"), "errors"),
}

_reportable.present_with(lambda: import_module("verifier.report.presenter"))


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module 'verifier' has no attribute {name!r}")
    home = _HOMES.get(name, f"commands.{name}" if name.islower() else "results")
    return getattr(import_module(f"verifier.{home}"), name)


def __dir__() -> list[str]:
    return list(__all__)
