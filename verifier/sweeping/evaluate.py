"""One point of a sweep, in the process that works on it."""

from verifier.errors import InvalidDesign, VerifierError
from verifier.formats.public import Design
from verifier.json_form import plain
from verifier.methods import table
from verifier.results import CheckResult
from verifier.sweeping.job import Job, Point, Values, one_line
from verifier.sweeping.names import applied

_Outcome = tuple[str, float | None, float | None, str]  # verdict, margin, peak, message


def evaluate(job: Job, values: Values) -> Point:
    changes = dict(zip(job.keys, values, strict=True))
    try:
        design = Design.from_dict(applied(dict(job.document), changes))
        verdict, margin, peak, message = (_check if job.command == "check" else _budget)(design, job)
    except InvalidDesign as error:
        verdict, margin, peak, message = "invalid", None, None, str(error)
    except VerifierError as error:
        return job.failed(values, str(error))
    except Exception as error:
        return job.failed(values, f"An internal fault, and no verdict: {type(error).__name__}: {error}.")
    return Point(changes, verdict, plain(margin), plain(peak), one_line(message))


def _check(design: Design, job: Job) -> _Outcome:
    from verifier.commands.check import check

    result = check(design, remedies=False, **job.options)
    if result.verdict == "invalid":
        raise InvalidDesign(result.findings)
    condition = result.conditions.get(job.options["condition"] or _leading(result))  # none if the time ran out
    cut_short = [str(finding) for finding in result.findings if finding.code == "time-limit"]
    message = " ".join([_first_line(result.summary), *cut_short])
    if condition is None:
        return result.verdict, None, None, message
    return result.verdict, condition.margin, condition.demand_peak, message


def _leading(result: CheckResult) -> str:
    """The condition that certified, or else the sharpest that has a margin."""
    if result.certified_by in result.conditions or not result.conditions:
        return str(result.certified_by)
    sound = [name for name, method in reversed(table.continuous().items()) if method.certifies]
    return next((name for name in sound if result.conditions[name].margin is not None), sound[-1])


def _budget(design: Design, job: Job) -> _Outcome:
    from verifier.commands.budget import budget

    result = budget(design, floor=False, **job.options)
    return "certified" if result.certified else "undecided", None, result.peak, _first_line(result.summary)


def _first_line(summary: str) -> str:
    return summary.partition("\n")[0]
