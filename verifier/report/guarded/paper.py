"""The paper's condition and its derivation, as far as they apply to a guarded design."""

from collections.abc import Mapping
from dataclasses import replace

from verifier.report.content import conditions
from verifier.report.model import Paragraph, Section, section
from verifier.report.text import joined, typeset
from verifier.results import CheckResult
from verifier.symbolic.steps import Step

_TITLE = "The paper's condition"
_INTRODUCTION = (
    "The adaptive law is that of Ghosh and Bhasin, “Model Reference Adaptive Control with Time-Varying State and Input "
    "Constraints”. Their condition, C1, is about a continuous loop with one bound on the norm of all inputs. Some "
    "designs meet it and still break their constraints, and many sound ones fail it, so it has no part in the "
    "verdict."
)
_TWIN = "It is evaluated here for the same design with no sampling, delay, lag, rate limit or output limit"


def _own(by_condition: Mapping[str, tuple[Step, ...]]) -> dict[str, tuple[Step, ...]]:
    return {key: steps for key, steps in by_condition.items() if key == "paper"}


def paper(result: CheckResult) -> list[Section]:
    found, stated = result.conditions.get("paper"), result._stated
    if found is None or stated is None:
        return []
    if found.holds is None and found.margin is None:
        return [section(_TITLE, Paragraph(joined([_INTRODUCTION, typeset(found.explanation)])))]
    ball = ", and with the widest such bound that the actuators' limits allow" * (stated.input is None)
    derivation = result._derivation()
    if derivation is not None:
        derivation = replace(derivation, specific=_own(derivation.specific), general=_own(derivation.general))
    return [
        section(
            _TITLE,
            Paragraph(f"{_INTRODUCTION} {_TWIN}{ball}."),
            conditions.side_by_side({"paper": found}),
            Paragraph(typeset(found.explanation)),
        ),
        conditions.derivation(derivation),
        conditions.general(derivation),
    ]
