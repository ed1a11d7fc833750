"""Running CVXPY so that a failed solve is only ever "not solved"."""

import warnings
from typing import Any, Literal

from verifier.deadline import Deadline

Outcome = Literal["solved", "infeasible", "not solved"]
_SCS_LARGEST = 2000  # variables; beyond this its accuracy takes longer to reach than it is worth


def solve(program: Any, deadline: Deadline) -> Outcome:
    """Clarabel, then SCS. Even "solved" is only a proposal: an inaccurate optimum counts, as the checker decides."""
    for solver in ("CLARABEL", "SCS"):
        seconds = min(deadline.left, 1e6)
        if seconds <= 0 or (solver == "SCS" and sum(v.size for v in program.variables()) > _SCS_LARGEST):
            break
        options = {"time_limit": seconds} if solver == "CLARABEL" else {"time_limit_secs": seconds, "max_iters": 10_000}
        try:
            with warnings.catch_warnings(action="ignore"):
                program.solve(solver=solver, warm_start=False, **options)
        except (KeyboardInterrupt, SystemExit, MemoryError):
            raise
        except BaseException:  # a panic in Clarabel's Rust is not an Exception
            continue
        if program.status in ("infeasible", "infeasible_inaccurate"):
            return "infeasible"
        if program.status in ("optimal", "optimal_inaccurate") and all(
            v.value is not None for v in program.variables()
        ):
            return "solved"
    return "not solved"
