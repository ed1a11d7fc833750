"""The program of the solvers' own process. It takes cone programs in standard form, so it need not import CVXPY."""

import os
import pickle
import sys
from types import SimpleNamespace
from typing import Any

Form = dict[str, Any]  # the arrays A, b, c and maybe P; and `cones`, the fields of CVXPY's ConeDims
_SCS_TOLERANCE = 1e-5  # what CVXPY asks of it
_SCS_ITERATIONS = 10_000  # a tenth of its default: what has not converged by then rarely does


def serve() -> None:
    """Answers each request with what CVXPY expects from that solver, or with None if the solver raised an error."""
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # so that nothing that a solver prints is taken for an answer
    while sys.stdin.buffer.peek(1):  # type: ignore[union-attr]
        solver, form, seconds = pickle.load(sys.stdin.buffer)
        try:
            answer = _SOLVERS[solver](form, seconds)
        except MemoryError:
            raise
        except BaseException:  # a panic in Clarabel's Rust is not an Exception
            answer = None
        pickle.dump(answer, answers)
        answers.flush()


def _clarabel(form: Form, seconds: float) -> SimpleNamespace:
    import clarabel
    from scipy import sparse

    sizes, count = form["cones"], len(form["c"])
    cones = [clarabel.ZeroConeT(sizes["zero"])] if sizes["zero"] else []
    cones += [clarabel.NonnegativeConeT(sizes["nonneg"])] if sizes["nonneg"] else []
    cones += map(clarabel.SecondOrderConeT, sizes["soc"])
    cones += map(clarabel.PSDTriangleConeT, sizes["psd"])
    cones += [clarabel.ExponentialConeT() for _ in range(sizes["exp"])]
    cones += map(clarabel.PowerConeT, sizes["p3d"])
    cones += [clarabel.GenPowerConeT(powers, 1) for powers in sizes.get("pnd", ())]
    settings = clarabel.DefaultSettings()
    settings.verbose, settings.time_limit = False, seconds
    P = sparse.triu(form.get("P", sparse.csc_matrix((count, count)))).tocsc()
    found = clarabel.DefaultSolver(P, form["c"], form["A"], form["b"], cones, settings).solve()
    fields = {name: getattr(found, name) for name in ("x", "s", "z", "obj_val", "solve_time", "iterations")}
    return SimpleNamespace(status=str(found.status), **fields)


def _scs(form: Form, seconds: float) -> dict[str, Any]:
    import scs

    names = {"z": "zero", "l": "nonneg", "q": "soc", "s": "psd", "ep": "exp", "p": "p3d"}
    return scs.solve(
        {key: value for key, value in form.items() if key != "cones"},
        {key: form["cones"][name] for key, name in names.items()},
        verbose=False,
        eps_abs=_SCS_TOLERANCE,
        eps_rel=_SCS_TOLERANCE,
        max_iters=_SCS_ITERATIONS,
        time_limit_secs=seconds,
    )


_SOLVERS = {"CLARABEL": _clarabel, "SCS": _scs}
