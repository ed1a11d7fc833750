"""The methods by which a result becomes a report, a plot, or a table in a notebook.

Reports read results, so results know only this interface to them. `verifier/__init__.py` joins the two.
"""

from collections.abc import Callable
from os import PathLike
from typing import Any, Protocol

StrPath = str | PathLike[str]


class Presenter(Protocol):
    def write(self, result: object, path: StrPath, templates: StrPath | None) -> None: ...

    def plot(self, result: object) -> Any: ...

    def table(self, result: object) -> str: ...


_presenter: Callable[[], Presenter]


def present_with(load: Callable[[], Presenter]) -> None:
    """`load` is called at each use, so that a command which writes no report imports none of that code."""
    global _presenter
    _presenter = load


class Reportable:
    def report(self, path: StrPath, *, templates: StrPath | None = None) -> None:
        """Write a report as .html, .tex or .pdf. Templates in the given folder take the place of the package's."""
        _presenter().write(self, path, templates)

    def plot(self) -> Any:
        """The report's plots, as one Matplotlib figure."""
        return _presenter().plot(self)

    def _repr_html_(self) -> str:
        return _presenter().table(self)
