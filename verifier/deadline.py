"""The time limit that searches share."""

import math
import time

# Seconds past a time limit in which the last answer may still be proved. It is half of the 5 s by which a command may
# overrun, and the rest is for writing its files.
GRACE = 2.5


class Deadline:
    """A moment after which a search starts no more work, and returns the best that it has."""

    def __init__(self, seconds: float | None = None) -> None:
        self._end = math.inf if seconds is None else time.monotonic() + seconds

    @property
    def left(self) -> float:
        return max(0.0, self._end - time.monotonic())

    @property
    def passed(self) -> bool:
        return self.left == 0

    def share(self, fraction: float) -> "Deadline":
        """An earlier deadline, for a step that must leave time for the next."""
        return Deadline(self.left * fraction)
