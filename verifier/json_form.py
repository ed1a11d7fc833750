"""The JSON form of results: what every command's has in common."""

import math
from collections.abc import Iterable, Mapping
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
