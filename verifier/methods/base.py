"""What commands and reports may ask of any method, so that they need not test its name."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from verifier.design.model import Problem


class Method(ABC):
    """One way to show that a design keeps its constraints.

    A subclass imports its search only when that is called for, so the table of methods costs nothing to load.
    """

    name: str  # of its certificates: their `proof.condition`, and a result's `certified_by`
    condition: str  # what `--condition` calls it, and its key in a result's `conditions`
    title: str  # to follow "Proved by"
    label: str  # to stand alone, as a heading
    how: str  # a few words to go under the label
    inequalities: str  # their names in the documentation
    account: str  # a sentence or two on what it is, for one who has not read the paper
    certifies = True
    closed_form = False  # where a closed form fails it is shown false; any other method has only found no proof

    @abstractmethod
    def applies(self, problem: Problem) -> bool:
        """Whether its theorem speaks of this kind of design."""

    def contents(self, proof: Any) -> str:
        """What one of its certificates holds, given that certificate's `proof`."""
        return f"{self.label}, {self.how}"
