"""What a certificate would claim of a design, what it takes as given, and what it leaves out."""

from verifier.design.model import Problem
from verifier.report.content.design import count, described, stated_value
from verifier.report.model import Items
from verifier.report.names import is_scaled
from verifier.report.text import Text, Words, joined, listed, say

_SHORT = 60  # characters of a value that may stand in a sentence
_MOST_NAMED = 4


def _brief(problem: Problem, key: str) -> Text | None:
    value = stated_value(problem, key)
    return described(value) if not isinstance(value, dict) and len(str(value)) <= _SHORT else None


def _bound(problem: Problem, key: str, symbol: str) -> Text:
    value, brief = stated_value(problem, key), _brief(problem, key)
    if isinstance(value, dict) and value["kind"] != "table" and len(str(value)) <= 3 * _SHORT:
        return say(f"${symbol}(t)$ (from @ to @)", described(value["initial"]), described(value["final"]))
    return brief or say(f"the stated ${symbol}(t)$")


def promise(problem: Problem) -> Text:
    if problem.state is not None:
        kept = [say(r"the state $\|x\|$ stays below @", _bound(problem, "constraints.state", r"\phi_x"))]
    elif problem.error is not None:
        kept = [say(r"the tracking error $\|e\|$ stays below @", _bound(problem, "constraints.error", r"\phi_e"))]
    else:
        kept = [say("the state stays bounded")]
    if problem.input is not None:
        kept.append(say(r"the input $\|u\|$ stays at or below @", _bound(problem, "constraints.input", r"\phi_u")))
    return say(r"@ at all times $t \ge 0$@", listed(kept), ", in scaled units" * is_scaled(problem))


def _plants(problem: Problem) -> Text:
    if problem.plant is None:
        return say(r"every plant that some gain $\|K_x\|$ ≤ @ matches to the model", _gain_bound(problem))
    parameters = problem.document.get("parameters", {})
    ranges = [say("`@` from @ to @", name, *map(described, parameters[name])) for name in problem.plant.ranges]
    if len(ranges) > _MOST_NAMED or sum(len(span.text) for text in ranges for span in text.spans) > 3 * _SHORT:
        ranges = [say("its @ in range", count(len(ranges), "uncertain parameter"))]
    if problem.plant.radius:
        radius = say("@@", _brief(problem, "plant.Kx_radius") or "the stated radius", _scaled(problem))
        return say(r"every plant $A - B\Delta$ with @", listed([*ranges, say(r"$\|\Delta\|$ ≤ @", radius)]))
    return say("every plant with @", listed(ranges)) if ranges else say("the one stated plant")


def _scaled(problem: Problem) -> str:
    return " (scaled)" * is_scaled(problem)


def _gain_bound(problem: Problem) -> Text:
    return say("@@", _brief(problem, "controller.Kx_bound") or say(r"$\bar{K}_x$"), _scaled(problem))


def _starts(problem: Problem) -> Words:
    spreads = []
    if any(problem.within):
        spreads.append(say("the box ±@", _brief(problem, "initial.within") or say("`initial.within`")))
    if problem.error_bound:
        spreads.append(say("@@", _brief(problem, "initial.error_bound") or "the radius", _scaled(problem)))
    return (
        say("every start within @ of the nominal one", joined(spreads, " plus ")) if spreads else "the one stated start"
    )


def admitted(problem: Problem) -> tuple[Words, Words, Words, Words]:
    """The plants, the starts, the references and the disturbances."""
    if problem.hardware is not None and problem.hardware.move is not None:
        reference = say("the move to the setpoint")
    elif problem.r is not None:
        signal = _brief(problem, "reference.r")
        reference = say("the reference $r$ = @", signal) if signal else say("the one reference $r(t)$ in this report")
    else:
        reference = say(r"every reference with $\|r\|$ ≤ @", _brief(problem, "reference.r_bound") or "its bound")
    if problem.d_bound is not None:
        disturbance = say(r"every disturbance with $\|d\|$ ≤ @", _bound(problem, "disturbance.bound", r"\bar{d}"))
    else:
        disturbance = say(
            "no disturbance" if problem.d is None else "every disturbance within the bound derived for it"
        )
    return _plants(problem), _starts(problem), reference, disturbance


def scope(problem: Problem) -> Text:
    return joined(admitted(problem), "; ", "; and ")


def claim(problem: Problem, proved: bool) -> tuple[Text, ...]:
    if proved:
        return say("With the controller in this report, @.", promise(problem)), say("This holds for @.", scope(problem))
    return (say("**Not established:** that @. It was to hold for @.", promise(problem), scope(problem)),)


def assumed(problem: Problem) -> Items:
    entries = [
        say("The plant is linear as stated, with $B$ known exactly."),
        say("The whole state is measured, and the controller acts in continuous time."),
        say("The controller is built exactly as given here. Its first gain may be any within the gain bound."),
    ]
    if problem.input is not None:
        entries.append(say("The actuators deliver any input within the bound at once."))
    return Items("Assumed", tuple(entries))


def not_covered(problem: Problem) -> Items:
    sampled = problem.sample_time is not None or problem.noise_variance is not None
    entries = [
        say("**Sampling and noise**, although this design states them." if sampled else "Sampling, delay and noise."),
        say("Uncertainty in $B$, and dynamics that the model leaves out."),
        say("Any projection of the gain but the one given here."),
        say("Convergence of the error to zero."),
        say(
            "Any given size of the state or the error: only that they stay bounded."
            if problem.classical
            else "Clearance from the barrier, the ellipsoid that holds the error: it may come very near."
        ),
    ]
    if problem.input is None:
        entries.append(say("Any limit on the input: none is stated."))
    return Items("Not covered", tuple(entries))
