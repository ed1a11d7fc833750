"""Finding the hardest corners of a box of parameters without visiting them all."""

from collections.abc import Callable


def summits(count: int, height: Callable[[int], float]) -> set[int]:
    """Corners that no neighbour tops. Each bit of a corner's number is one parameter's end, and `count` is 2^bits.

    The second climb starts opposite the first's end, since a norm is large on both sides. Higher corners may be missed.
    """
    bits = [1 << k for k in range(count.bit_length() - 1)]

    def climbed(here: int) -> int:
        while rises := [bit for bit in bits if height(here ^ bit) > height(here) + 1e-9 * abs(height(here))]:
            here = max((here ^ step for step in (*rises, sum(rises))), key=height)
        return here

    first = climbed(0)
    return {first, climbed(first ^ (count - 1))}
