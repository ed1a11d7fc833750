"""What a long command is doing, and its best answer so far, for whoever is listening."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any


class Listener:
    """This one ignores all that it hears."""

    def doing(self, what: str) -> None: ...

    def offer(self, result: Any) -> None: ...


_LISTENER: ContextVar[Listener | None] = ContextVar("listener", default=None)


def doing(what: str) -> None:
    """Say in a few words what starts now, such as "Proving the certificate"."""
    if listener := _LISTENER.get():
        listener.doing(what)


def offer(result: Any) -> None:
    """Hand over a whole result, to stand as the command's answer if it is cut short before it has a better one."""
    if listener := _LISTENER.get():
        listener.offer(result)


@contextmanager
def listening(listener: Listener) -> Iterator[None]:
    token = _LISTENER.set(listener)
    try:
        yield
    finally:
        _LISTENER.reset(token)
