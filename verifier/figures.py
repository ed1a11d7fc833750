"""Numbers, times and names in messages. A number is rounded to the side on which the message stays true."""

import math
from collections.abc import Sequence

from verifier.rational import rounded

_DIGITS = 4
MOST_LISTED = 8


def when(time: float | None) -> str:
    return "as t grows" if time is None else f"at t = {time:.6g}"


def down(number: float) -> str:
    return f"{rounded(number, _DIGITS, 'down'):g}" if math.isfinite(number) else "unbounded"


def up(number: float) -> str:
    return f"{rounded(number, _DIGITS, 'up'):g}" if math.isfinite(number) else "unbounded"


def listed(names: Sequence[str]) -> str:
    """As in "a, b and c", and cut short where they would fill the line."""
    if len(names) > MOST_LISTED:
        return f"{', '.join(names[:MOST_LISTED])} and {len(names) - MOST_LISTED} more"
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))
