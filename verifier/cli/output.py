"""Results and errors on the terminal. Users' text is printed as text: never as markup, and with no control codes."""

import json
import os
import sys
from collections.abc import Iterable, Iterator
from typing import IO, Any

import typer

from verifier.errors import Finding
from verifier.json_form import heading
from verifier.methods import table

INVALID, UNDECIDED, INTERNAL, INTERRUPTED, PIPE_CLOSED = 2, 3, 70, 130, 141
EXITS = {"certified": 0, "refuted": 1, "invalid": INVALID, "undecided": UNDECIDED}
_COLOURS = {
    "certified": "green",
    "refuted": "red",
    "invalid": "red",
    "error": "red",
    "undecided": "yellow",
    "warning": "yellow",
}
_BY_CONDITION = "Margins{}. One proof is enough. The paper's condition never certifies, and is only for comparison:"


def harmless(text: str, lines: bool = True) -> str:
    return "".join(c if c.isprintable() or (c == "\n" and lines) else c.encode("unicode_escape").decode() for c in text)


def _painted(word: str, stream: IO[str]) -> str:
    coloured = stream.isatty() and not os.environ.get("NO_COLOR") and os.environ.get("TERM") != "dumb"
    return typer.style(word, fg=_COLOURS.get(word), bold=True) if coloured and word in _COLOURS else word


class OutputLost(Exception):
    """Standard output takes no more, as on a full disk. The message is the system's."""


def _print(text: str, stream: IO[str]) -> None:
    try:
        stream.write(text)
        stream.flush()
    except BrokenPipeError:
        raise
    except OSError as error:
        if stream is sys.stdout:  # what is wrong with stderr cannot be told to anyone
            raise OutputLost(error.strerror) from None


def _list(findings: Iterable[Finding], stream: IO[str]) -> None:
    for finding in findings:
        _print(f"{_painted(finding.severity, stream)}: {harmless(str(finding), lines=False)}\n", stream)


def _print_json(data: dict[str, Any]) -> None:
    _print(json.dumps(data, allow_nan=False) + "\n", sys.stdout)


def fail(findings: Iterable[Finding], name: str, as_json: bool, code: int, **more: str) -> int:
    findings = list(findings)
    if as_json:
        first = next((str(finding) for finding in findings if finding.severity == "error"), "")
        _print_json(heading(name, findings) | {"error_message": first} | more)
    else:
        _list(findings, sys.stderr)
    return code


def prepared(result: Any, as_json: bool, text: str | None = None) -> dict[str, Any]:
    """All that is printed of a result, as plain data. `text` takes the place of the whole summary."""
    shown = {"name": result.name, "findings": [vars(finding) for finding in result.findings]}
    if as_json:
        return shown | {"json": result.to_dict()}
    verdict = getattr(result, "verdict", None)
    lines = [harmless(result.summary), *_details(result, verdict)] if text is None else []
    return shown | {"verdict": verdict, "lines": lines, "text": text}


def _is_scaled(result: Any) -> bool:
    stated = result._stated
    return stated is not None and {*stated.state_scale, *stated.input_scale} != {1}


def _details(result: Any, verdict: str | None) -> Iterator[str]:
    conditions = getattr(result, "conditions", {})
    continuous = table.continuous()
    if conditions.keys() & (set(table.CONDITIONS) - set(continuous)):  # sampled: only its report gives the others
        return
    shown = [key for key in reversed(continuous) if key in conditions]
    shown = [key for key in shown if verdict != "invalid" or conditions[key].holds is not None]
    if shown:
        yield _BY_CONDITION.format(" in scaled units" if _is_scaled(result) else "")
    for key in shown:
        explanation = conditions[key].explanation
        yield f"  {key.capitalize():9}{'As above.' if explanation in result.summary else harmless(explanation, False)}"
    for place, found in getattr(result, "convergence", {}).items():
        yield f"{place} reaches {found['threshold']:.4g} at t = {found['time']:.4g}."


def show(result: Any, as_json: bool, extra: Iterable[Finding] = (), text: str | None = None) -> None:
    """`extra` is what happened to the output files."""
    show_prepared(prepared(result, as_json, text), extra)


def show_prepared(shown: dict[str, Any], extra: Iterable[Finding] = ()) -> None:
    findings = [*(Finding(**finding) for finding in shown["findings"]), *extra]
    if "json" in shown:
        _print_json(shown["json"] | heading(shown["name"], findings))
    elif shown["text"] is not None:
        _print(harmless(shown["text"]), sys.stdout)
        _list(findings, sys.stderr)
    else:
        title = (harmless(shown["name"], lines=False), _painted(shown["verdict"] or "", sys.stdout))
        _print("".join(f"{line}\n" for line in (": ".join(filter(None, title)), *shown["lines"])), sys.stdout)
        _list(findings, sys.stdout)
