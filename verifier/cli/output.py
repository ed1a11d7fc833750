"""Results and errors on the terminal. Users' text is printed as text: never as markup, and with no control codes."""

import json
import os
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import IO, Any

import typer

from verifier.errors import Finding
from verifier.shown import heading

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
_CONDITIONS = {"paper": "Paper", "repaired": "Repaired", "sharp": "Sharp"}


def harmless(text: str, lines: bool = True) -> str:
    return "".join(c if c.isprintable() or (c == "\n" and lines) else c.encode("unicode_escape").decode() for c in text)


def _painted(word: str, stream: IO[str]) -> str:
    coloured = stream.isatty() and not os.environ.get("NO_COLOR") and os.environ.get("TERM") != "dumb"
    return typer.style(word, fg=_COLOURS.get(word), bold=True) if coloured and word in _COLOURS else word


def _list(findings: Iterable[Finding], stream: IO[str]) -> None:
    for finding in findings:
        print(f"{_painted(finding.severity, stream)}: {harmless(str(finding), lines=False)}", file=stream)


def _print_json(data: dict[str, Any]) -> None:
    print(json.dumps(data, allow_nan=False))


def fail(findings: Iterable[Finding], name: str, as_json: bool, code: int, **more: str) -> int:
    findings = list(findings)
    if as_json:
        first = next((str(finding) for finding in findings if finding.severity == "error"), "")
        _print_json(heading(name, findings) | {"error_message": first} | more)
    else:
        _list(findings, sys.stderr)
    return code


def show(result: Any, as_json: bool, extra: Iterable[Finding] = (), text: str | None = None) -> None:
    """`extra` is what happened to the output files. `text` takes the place of the whole summary."""
    findings = [*result.findings, *extra]
    if as_json:
        _print_json(result.to_dict() | heading(result.name, findings))
        return
    if text is not None:
        print(harmless(text), end="")
        _list(findings, sys.stderr)
        return
    verdict = getattr(result, "verdict", None)
    title = [harmless(result.name, lines=False)] * bool(result.name) + [_painted(verdict, sys.stdout)] * bool(verdict)  # type: ignore[arg-type]
    print(": ".join(title))
    print(harmless(result.summary))
    conditions = getattr(result, "conditions", {})
    for key, label in _CONDITIONS.items():
        if key in conditions and (verdict != "invalid" or conditions[key].holds is not None):
            print(f"  {label:9}{harmless(conditions[key].explanation, lines=False)}")
    for place, found in getattr(result, "convergence", {}).items():
        print(f"  {place} reaches {found['threshold']:.4g} at t = {found['time']:.4g}.")
    _list(findings, sys.stdout)


@contextmanager
def progress_bar(label: str) -> Iterator[Callable[[float], None] | None]:
    """A function to call with the share done. The bar is on stderr, and only where that is a terminal."""
    if not sys.stderr.isatty():
        yield None
        return
    from rich.console import Console
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
        task = bar.add_task(label, total=1)
        yield lambda share: bar.update(task, completed=share)
