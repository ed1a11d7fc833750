"""What every result can do: become JSON, a report, a plot, or a table in a notebook."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from os import PathLike
from typing import Any

from verifier.errors import Finding

FORMAT = 1


def plain(data: Any) -> Any:
    """Ready for JSON, which has no infinity."""
    if isinstance(data, Mapping):
        return {key: plain(value) for key, value in data.items()}
    if isinstance(data, list | tuple):
        return [plain(value) for value in data]
    if isinstance(data, float):
        return float(data) if math.isfinite(data) else None
    return data


def heading(name: str, findings: Iterable[Finding]) -> dict[str, Any]:
    """The keys that the JSON of every command has."""
    listed = [{"code": f.code, "severity": f.severity, "message": str(f), "place": f.place} for f in findings]
    return {"format": FORMAT, "name": name, "findings": listed}


class Shown:
    """The report package reads results, so it is imported here only when it is called for."""

    def report(self, path: str | PathLike[str], *, templates: str | PathLike[str] | None = None) -> None:
        """Write a report as .html, .tex or .pdf. Templates in the given folder take the place of the package's."""
        from verifier.report.write import write_reports

        write_reports(self, [path], templates)

    def plot(self) -> Any:
        """The report's plots, as one Matplotlib figure."""
        from verifier.report.notebook import plot

        return plot(self)

    def _repr_html_(self) -> str:
        from verifier.report.notebook import table

        return table(self)
