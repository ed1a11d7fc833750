"""What a long command is doing, and its best answer so far, for whoever is listening."""

from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar
from typing import Any

from verifier.errors import Finding


class Listener:
    """This one ignores all that it hears."""

    def doing(self, what: str) -> None: ...

    def share(self, done: float) -> None: ...

    def about(self, name: str) -> None: ...

    def note(self, finding: Finding) -> None: ...

    def offer(self, result: Any) -> None: ...


_NOBODY = Listener()
_LISTENER: ContextVar[Listener] = ContextVar("listener", default=_NOBODY)


def doing(what: str) -> None:
    """Say in a few words what starts now, such as "Proving the certificate"."""
    listener().doing(what)


def share(done: float) -> None:
    """How much of the whole command is done, from 0 to 1, where that is known."""
    listener().share(done)


def about(name: str) -> None:
    """Give the design's name as soon as it is read, for a result that is cut short."""
    listener().about(name)


def note(finding: Finding) -> None:
    """Add a finding to the command's result, from a step too deep to return one."""
    listener().note(finding)


def offer(result: Any) -> None:
    """Hand over a whole result, to stand as the command's answer if it is cut short before it has a better one."""
    listener().offer(result)


def listener() -> Listener:
    return _LISTENER.get()


@contextmanager
def listening(listener: Listener) -> Iterator[None]:
    token = _LISTENER.set(listener)
    try:
        yield
    finally:
        _LISTENER.reset(token)


class _NotesOnly(Listener):
    def __init__(self, outer: Listener) -> None:
        self._outer = outer

    def note(self, finding: Finding) -> None:
        self._outer.note(finding)


def quietly() -> AbstractContextManager[None]:
    """For a step that is repeated under a heading of the caller's, which its own should not replace."""
    return listening(_NotesOnly(listener()))
