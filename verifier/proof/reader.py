"""The checker's own reader. A certificate is JSON and nothing else: it mends no slip, and names no other file."""

from __future__ import annotations

import json
from collections import Counter
from os import PathLike
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from verifier import limits
from verifier.errors import Finding, InvalidDesign
from verifier.proof.certificate import Certificate
from verifier.signals.parse import numeral

_MOST_FAULTS = 20  # one slip in a generated file may repeat thousands of times


class _Decimal(str):
    """A JSON number with a point or an exponent, as it is written."""


class _Refused(Exception):
    """The message, and the code of the finding."""


def read_certificate(path: str | PathLike[str]) -> Certificate:
    """Raises InvalidDesign, with each fault and its place, unless the file has the form of a certificate."""
    try:
        data = _parsed(_bytes(Path(path)))
        if isinstance(data, dict):
            data = {_plain(key, True): _plain(value, exact=key == "design") for key, value in data.items()}
    except _Refused as refusal:
        message, code = refusal.args
        raise InvalidDesign([Finding(code, "error", message, str(path))], Path(path).stem) from None
    return parse_certificate(data)


def _bytes(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            content = file.read(limits.FILE_BYTES + 1)
    except FileNotFoundError:
        raise _Refused("there is no such file.", "unreadable") from None
    except (OSError, ValueError) as error:
        raise _Refused(f"it cannot be read: {getattr(error, 'strerror', None) or error}.", "unreadable") from None
    if len(content) > limits.FILE_BYTES:
        raise _Refused(f"it is larger than the limit of {limits.FILE_BYTES // 2**20} MB.", "limit")
    if sum(map(content.count, b",[{")) > limits.FILE_VALUES:
        raise _Refused(f"it holds more than the limit of {limits.FILE_VALUES} values.", "limit")
    return content


def _parsed(content: bytes) -> Any:
    try:
        return json.loads(content, object_pairs_hook=_table, parse_float=_Decimal, parse_constant=_not_finite)
    except json.JSONDecodeError as error:
        where = f"at line {error.lineno}, column {error.colno}"
        raise _Refused(f"it is not valid JSON: {error.msg} ({where}).", "syntax") from None
    except UnicodeError:
        raise _Refused("it is not text in UTF-8, UTF-16 or UTF-32.", "unreadable") from None
    except ValueError:
        raise _Refused(f"a number has more than the limit of {limits.DIGITS} digits.", "limit") from None
    except RecursionError:
        raise _too_deep() from None


def _table(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    if len(table := dict(pairs)) < len(pairs):
        key = Counter(key for key, _ in pairs).most_common(1)[0][0]
        raise _Refused(f"the key {key[:80]!r} is given twice.", "duplicate-key")
    return table


def _not_finite(word: str) -> None:
    raise _Refused(f"it holds {word}, which is not a finite number.", "unreadable")


def _too_deep() -> _Refused:
    return _Refused(f"it is nested more than {limits.FILE_NESTING} deep.", "limit")


def _plain(value: Any, exact: bool, depth: int = 1) -> Any:
    """A decimal of the design keeps every digit. One of the proof becomes a double: any number may be tried there."""
    if depth > limits.FILE_NESTING:
        raise _too_deep()
    if isinstance(value, _Decimal):
        return numeral(str(value)) if exact else float(value)
    if isinstance(value, list):
        return [_plain(entry, exact, depth + 1) for entry in value]
    if isinstance(value, dict):
        return {_plain(key, exact): _plain(entry, exact, depth + 1) for key, entry in value.items()}
    if isinstance(value, str) and value.encode(errors="ignore").decode() != value:  # half of a surrogate pair
        raise _Refused(f"the text {value[:40]!a} is not valid Unicode.", "unreadable")
    return value


def parse_certificate(data: Any) -> Certificate:
    if not isinstance(data, dict) or not {"design", "proof"} & set(data):
        remedy = "Write one with: verifier check DESIGN --certificate FILE.json"
        raise InvalidDesign([Finding("certificate", "error", "this is not a certificate.", "", remedy)])
    if type(data.get("format")) is not int or data["format"] != 1:
        message = f"this release reads certificates of format 1, not {str(data.get('format'))[:20]}."
        raise InvalidDesign([Finding("format", "error", message, "format")])
    try:
        return Certificate.model_validate(data)
    except ValidationError as error:
        faults = error.errors(include_url=False, include_input=False)[:_MOST_FAULTS]
        raise InvalidDesign(
            Finding("certificate", "error", f"{fault['msg'][:200]}.", ".".join(map(str, fault["loc"]))[:200])
            for fault in faults
        ) from None
