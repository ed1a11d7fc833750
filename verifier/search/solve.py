"""The one door to the solvers. A solve that fails, aborts or runs out of memory is only ever "not solved"."""

import warnings
from typing import Any, Literal

from verifier import progress
from verifier.deadline import Deadline
from verifier.errors import Finding
from verifier.interrupt import OutOfTime

Outcome = Literal["solved", "infeasible", "not solved"]
_SCS_LARGEST = 2000  # variables; beyond this its accuracy takes longer to reach than it is worth
_LONGEST = 1e6  # seconds, in place of no limit
# Up to this `_size`, Clarabel takes a few megabytes and well under a second, so there is no need to be able to kill it.
_SMALL = 400_000


def solve(program: Any, deadline: Deadline, insist: bool = True) -> Outcome:
    """Clarabel, then to `insist`, SCS. "Solved" is a proposal: an inaccurate optimum counts, as the checker decides."""
    for solver in ("CLARABEL", "SCS")[: 1 + insist]:
        if deadline.passed or (solver == "SCS" and sum(v.size for v in program.variables()) > _SCS_LARGEST):
            break
        if not _ran(program, solver, deadline):
            continue
        if program.status in ("infeasible", "infeasible_inaccurate"):
            return "infeasible"
        if program.status in ("optimal", "optimal_inaccurate") and all(
            v.value is not None for v in program.variables()
        ):
            return "solved"
    return "not solved"


def _ran(program: Any, solver: str, deadline: Deadline) -> bool:
    """Whether the program's status and values are this solver's. SCS never runs here, since it swallows Ctrl-C."""
    try:
        with warnings.catch_warnings(action="ignore"):
            if solver == "SCS" or _size(program) > _SMALL:
                return _ran_apart(program, solver, deadline)
            program.solve(solver=solver, warm_start=False, time_limit=min(deadline.left, _LONGEST))
            return True
    except (KeyboardInterrupt, SystemExit, OutOfTime):
        raise
    except MemoryError:
        _lost("There was not enough memory to set up one of the search's programs.")
    except BaseException:  # a panic in Clarabel's Rust is not an Exception
        pass
    return False


def _size(program: Any) -> int:
    """About how many entries the solver's matrix has: a matrix inequality of order d gives a block of order d²/2."""
    from cvxpy.constraints import PSD

    size = sum(c.size * c.shape[-1] ** 2 // 4 if isinstance(c, PSD) else c.size for c in program.constraints)
    return size + sum(v.size**2 // 4 if v.attributes["PSD"] else v.size for v in program.variables())


def _ran_apart(program: Any, solver: str, deadline: Deadline) -> bool:
    from verifier.search.solver_process import SolverDied, solve_apart

    data, chain, inverse = program.get_problem_data(solver, solver_opts={})
    form = {key: data[key] for key in ("A", "b", "c", "P") if key in data} | {"cones": vars(data["dims"])}
    if deadline.passed:
        return False
    try:
        answer = solve_apart(solver, form, min(deadline.left, _LONGEST))
    except SolverDied as death:
        _lost(f"A solver ended {death}. As a rule that means too little memory.")
        return False
    except OSError as error:
        _lost(f"A solver could not be started: {error.strerror}.")
        return False
    if answer is not None:
        program.unpack_results(answer, chain, inverse)
    return answer is not None


def _lost(cause: str) -> None:
    message = f"{cause} The search went on without that solve, so a better answer may exist."
    progress.note(Finding("solver-lost", "warning", message))
