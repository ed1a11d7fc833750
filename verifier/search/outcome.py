"""How well a candidate does. Every search ranks its candidates by this one measure."""

from dataclasses import dataclass
from enum import IntEnum


class Standing(IntEnum):
    """From the best to the worst, each with what a score's `amount` then is."""

    MET = 0  # all that the search asks holds; the cost
    SHORT = 1  # the loop keeps up, but an input bound that may not change is too low; by what share
    BLOCKED = 2  # an inequality fails that no input bound mends; its excess
    CRAMPED = 3  # the barrier has no room for the starts, or for the ball that it must hold; how far it is from that
    UNUSABLE = 4  # nothing could be worked out; only a hint of where to look next


@dataclass(frozen=True, order=True)
class Score:
    """Less is better: first by the standing, then by the amount."""

    standing: Standing
    amount: float = 0.0

    @property
    def met(self) -> bool:
        return self.standing is Standing.MET

    @property
    def keeps_up(self) -> bool:
        """Whether a large enough input bound would do."""
        return self.standing <= Standing.SHORT

    def beats(self, other: "Score", by: float) -> bool:
        """Whether it is better even with its amount made worse by this share."""
        return Score(self.standing, self.amount + by * abs(self.amount)) < other


UNUSABLE = Score(Standing.UNUSABLE)
