"""`derive`: the symbolic derivation, and the coefficients for one design."""

from verifier.commands import describe
from verifier.commands.decide import Decision
from verifier.commands.derivation import derivation
from verifier.commands.kinds import guarded, is_guarded
from verifier.commands.options import deadline_for
from verifier.commands.prepare import Source, prepare
from verifier.commands.time_limit import bounded
from verifier.errors import Finding, VerifierError
from verifier.results import DeriveResult
from verifier.search.attempt import NUMERICAL
from verifier.search.effort import SMALL
from verifier.search.revise import revised

# Errors that leave the coefficients defined. They stay among the findings of `check`.
_BESIDE_THE_POINT = ("initial-set", "gamma-not-positive-definite", "envelope-not-smooth", "first-gain")


@bounded(None)
def derive(design: Source, *, time_limit: float | None = None) -> DeriveResult:
    """With neither Q nor P, the repaired coefficients are for the P that `check` shows that condition with.

    On a plant too large for that search to be quick, they are for Q = I.
    """
    deadline = deadline_for(time_limit)
    loaded, findings = prepare(design, mendable=_BESIDE_THE_POINT)
    stated = loaded._problem
    if is_guarded(stated):
        twin, note = guarded("paper", "for_derive")(stated)
        loaded, findings = prepare(twin, mendable=_BESIDE_THE_POINT)
        stated, findings = loaded._problem, [note, *findings]
    if stated.n > SMALL and stated.P is None and stated.Q is None:
        stated = revised(stated, {"controller.Q": 1})
        findings.append(Finding("chosen", "note", "left open on a large plant, so Q = I is shown.", "controller.Q"))
    decision = Decision()
    decision.compare(stated, deadline)
    if decision.leading is None:
        raise VerifierError(" ".join(decision.refusals.values()))
    problem = decision.leading.problem
    try:
        findings += [*describe.peaks(stated)[1], *describe.chosen_findings(stated, problem)]
        return DeriveResult(stated.name, tuple(findings), derivation(stated, problem), problem)
    except NUMERICAL as error:
        raise VerifierError(f"The coefficients could not be computed: {error}.") from None
