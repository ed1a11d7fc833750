"""The checker's treatment of one feature, spoiled on purpose. The search takes its figures from the checker."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace
from fractions import Fraction
from typing import Any
from unittest.mock import patch

from flint import fmpq_mat

from verifier.proof.guard import rooms
from verifier.proof.guard.held import Held
from verifier.proof.guard.layout import Layout
from verifier.proof.guard.sources import Slab
from verifier.rational import q


def _delay() -> AbstractContextManager[Any]:
    """Each command is taken to act one sample sooner than it does."""
    right = Layout.flow

    def flow(layout: Layout, A: fmpq_mat, B: fmpq_mat) -> fmpq_mat:
        M = right(layout, A, B)
        for row in range(layout.acting if layout.hardware.delay else 0):
            for column in range(layout.acting, layout.acting + layout.m):
                M[row, column], M[row, column + layout.m] = 0, M[row, column]
        return M

    return patch.object(Layout, "flow", flow)


def _rate() -> AbstractContextManager[Any]:
    """An actuator is taken to move twice as far in a sample as it may."""
    right = rooms._of_commands

    def of_commands(holding: Any) -> Iterator[rooms.Room]:
        return (replace(room, limit=room.limit * 2) if room.key == "rate" else room for room in right(holding))

    return patch.object(rooms, "_of_commands", of_commands)


def _noise() -> AbstractContextManager[Any]:
    """The noise is taken at 80 % of its bound."""
    right = Slab.noise.func
    share = q(Fraction(4, 5))
    return patch.object(Slab, "noise", property(lambda slab: {name: W * share for name, W in right(slab).items()}))


def _held() -> AbstractContextManager[Any]:
    """The reference model is taken to rest at its mean during each sample."""
    right = Held.signal

    def signal(held: Held, now: fmpq_mat | None, mean: fmpq_mat | None, r: fmpq_mat | None) -> Any:
        return right(held, None, mean if now is None else now if mean is None else now + mean, r)

    return patch.object(Held, "signal", signal)


FAULTS: dict[str, Callable[[], AbstractContextManager[Any]]] = {
    "delay": _delay,
    "rate": _rate,
    "noise": _noise,
    "held": _held,
}


def bears_on(fault: str | None, features: tuple[str, ...]) -> bool:
    return fault is None or ("reference: rest" not in features if fault == "held" else fault in features)


def made_wrong(fault: str | None) -> AbstractContextManager[Any]:
    return nullcontext() if fault is None else FAULTS[fault]()
