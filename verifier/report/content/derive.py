"""The report of `derive`."""

from verifier.report.content import conditions
from verifier.report.content.design import design
from verifier.report.model import Fact, Opening, Section, section
from verifier.report.numbers import up
from verifier.report.plots.demand import NAMES
from verifier.report.text import say
from verifier.results import DeriveResult

_PRICES = {"alpha1": "Price of the envelope", "alpha2": "Price of its rate", "beta": "Price of the signals"}


def opening(result: DeriveResult) -> Opening:
    key = list(result.coefficients)[-1]  # the sound one, where the design has it
    facts = tuple(
        Fact(_PRICES[name], say(f"${conditions.COEFFICIENTS[name]}$ = @", up(found.value)), f"in {NAMES[key]}")
        for name, found in result.coefficients.get(key, {}).items()
        if name in _PRICES and not (name == "alpha2" and result._problem.classical)
    )
    text = say(
        "This report derives the closed-form conditions on the input bound, and their coefficients for this design. "
        "It does not test whether the design meets them: `verifier check` does that."
    )
    return Opening("neutral", "Derivation", "Not a certificate. No verdict is given here.", (text,), facts)


def sections(result: DeriveResult) -> list[Section]:
    chosen = [finding.place for finding in result.findings if finding.code == "chosen"]
    return [
        conditions.coefficients(result._derivation),
        design(result._problem, result._problem, {}, chosen),
        section("Findings", conditions.findings(result.findings)),
        conditions.derivation(result._derivation),
        conditions.general(result._derivation),
    ]
