"""What a search needs of a method. The methods themselves are in verifier/methods."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from verifier.design.model import Problem
    from verifier.search.attempt import Attempt
    from verifier.search.effort import Effort
    from verifier.search.matrix_search import MatrixSearch


class Proposer(ABC):
    chooses_controller = True  # False for a condition that fixes its own: Q = I, and the error envelope as the barrier
    sampled = False  # its demand is a search's, good to about 0.1 %, and not a formula's
    steers = False  # with several inputs, a wider ball of gains can lower its demand

    @abstractmethod
    def attempt(self, stated: Problem, problem: Problem, effort: Effort) -> Attempt:
        """Hold a complete problem against the condition. `stated` is the design before anything was chosen."""

    def rate_signs(self, problem: Problem) -> tuple[int, ...]:
        """Those worth trying where the barrier moves, the simplest first."""
        return (0, 1)

    def search_matrix(self, search: MatrixSearch) -> None:
        """Put proposals for P to the search, which keeps the best."""
        search.inside_barrier()
