"""The part of a controller that a search may choose, as typed values beside the model."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

from verifier.design.model import Problem
from verifier.diagnosis.lyapunov import Rows
from verifier.rational import printed, printed_matrix
from verifier.search.revise import read_envelope


@dataclass(frozen=True)
class Choice:
    """Each field is a key of [controller], as it will be written. None leaves the problem's own."""

    P: Rows | None = None  # symmetric; it takes the place of Q
    Kx_bound: float | None = None
    barrier: Any = None  # an envelope, as in a design file
    rate_sign: int | None = None

    def applied_to(self, problem: Problem) -> Problem:
        """Nothing is read again. The document is kept in step, since the checker reads that, and only that."""
        table = dict(problem.document.get("controller", {}))
        model: dict[str, Any] = {}
        if self.P is not None:
            table.pop("Q", None)
            table["P"] = self.P
            model |= {"P": printed_matrix(self.P), "Q": None}
        if self.Kx_bound is not None:
            table["Kx_bound"] = self.Kx_bound
            model["Kx_bound"] = printed(self.Kx_bound)
        if self.barrier is not None:
            barrier = read_envelope(problem, "controller.barrier", self.barrier)
            table["barrier"] = barrier.spec
            model |= {"barrier": barrier, "auto_barrier": False}
        if self.rate_sign is not None:
            table["rate_sign"] = model["rate_sign"] = self.rate_sign
        return replace(problem, document={**problem.document, "controller": table}, **model)


def written(problem: Problem) -> dict[str, Any]:
    """The changes that write a complete problem's controller into its design."""
    table = problem.document["controller"]
    keys = [key for key in ("P", "rate_sign", "Kx_bound", "barrier") if key in table]
    return {"controller.Q": None} | {f"controller.{key}": table[key] for key in keys}


def matrix_stated(problem: Problem) -> bool:
    return problem.P is not None or problem.Q is not None
