"""What a guard's certificate claims of a design, what it takes as given, and what it leaves out."""

from collections.abc import Iterator
from fractions import Fraction

from verifier.design.model import Problem
from verifier.report.content import claim
from verifier.report.content.design import count
from verifier.report.guarded.signals import hardware_of
from verifier.report.model import Items
from verifier.report.names import shortened
from verifier.report.numbers import near
from verifier.report.text import Text, Words, joined, listed, say

_MOST_NAMED = 4
_MOST_STATES = 6


def _percent(share: Fraction) -> str:
    return near(float(100 * share), 10)


def delivered(effectiveness: tuple[Fraction, Fraction]) -> str:
    return " to ".join(dict.fromkeys(map(_percent, effectiveness))) + "\xa0%"


def _effectiveness(problem: Problem) -> Words:
    actuators = hardware_of(problem).actuators
    weak = [each for each in actuators if each.effectiveness != (1, 1)]
    if not weak:
        return ""
    if len(weak) == len(actuators) > 1 and len({each.effectiveness for each in weak}) == 1:
        return f"each actuator delivering {delivered(weak[0].effectiveness)} of its command"
    if len(weak) > _MOST_NAMED:
        return "each actuator's effectiveness in its range"
    return listed(f"{shortened(each.name)} delivering {delivered(each.effectiveness)} of its command" for each in weak)


def _starts(problem: Problem) -> Words:
    """By name and in the design's units, where that is short. Otherwise empty."""
    if problem.n > _MOST_STATES or any(problem.within) == bool(problem.error_bound):
        return ""
    halves = [
        float((box + problem.error_bound) * scale)
        for box, scale in zip(problem.within, problem.state_scale, strict=True)
    ]
    sizes = [f"{shortened(name)}\xa0±{near(half, 10)}" for name, half in zip(problem.state_names, halves, strict=True)]
    shape = "box" if any(problem.within) else "ellipsoid"
    if problem.n == 1:
        return f"every start within {near(halves[0], 10)} of the nominal one"
    return f"every start in the {shape} of {', '.join(sizes)} about the nominal one"


def scope(problem: Problem) -> Text:
    hardware = hardware_of(problem)
    plants, starts, reference, disturbance = claim.admitted(problem)
    if hardware.r_rate is not None and problem.r is None:
        reference = say("@ that changes at up to @", reference, near(float(hardware.r_rate), 10))
    noise = "any sensor errors within their bounds" * any(hardware.noise)
    parts = [
        part
        for part in (plants, _effectiveness(problem), _starts(problem) or starts, reference, noise, disturbance)
        if part
    ]
    return joined(parts, "; ", "; and ")


def _timing(problem: Problem) -> Iterator[Words]:
    hardware = hardware_of(problem)
    errors = "to within the stated noise" if any(hardware.noise) else "with no error"
    yield f"The whole state is measured once a period, {errors}."
    late = f"exactly {count(hardware.delay, 'sample')} after its measurement" if hardware.delay else "at once"
    yield f"Each command acts {late}, and is held for one period."
    if hardware.lagged:
        yield "Each actuator follows its command with just the first-order lag that is stated."
    else:
        yield "The actuators have no lag."


def assumed(problem: Problem) -> Items:
    entries = [
        "The plant is linear as stated, and what is uncertain in it stays constant.",
        *_timing(problem),
        "The guard, which passes a safe command and corrects any other, is built as given here, in exact arithmetic.",
    ]
    return Items("Assumed", tuple(entries))


def not_covered(problem: Problem) -> Items:
    hardware = hardware_of(problem)
    free = [each.name for each in hardware.actuators if each.low is None and each.high is None]
    entries: list[Words] = [
        "Another period or delay, jitter, and samples that are lost.",
        "Dynamics that the model leaves out, and an actuator that sticks.",
        "How well the loop tracks inside its limits: nothing is proved of the adaptive law.",
    ]
    if any(each.rate is not None for each in hardware.actuators):
        entries.append("An actuator's own slew: a rate limit bounds the step from one command to the next.")
    ends = [problem.input, *(end for each in hardware.actuators for end in (each.low, each.high))]
    if any(end and end.expr.variables for end in ends):
        entries.append("A dip of an actuator's limit within one sample: a command keeps it at the sample's two ends.")
    if problem.noise_variance is not None:
        entries.append(say("**The Gaussian noise of** `noise.variance`, which has no bound and is only simulated."))
    if free and problem.input is None:
        names = listed(map(shortened, free)) if len(free) <= _MOST_NAMED else count(len(free), "actuator")
        entries.append(say("Any limit on the size of @: none is stated.", names))
    return Items("Not covered", tuple(entries))
