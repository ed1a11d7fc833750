"""Arguments in, summary out; no mathematics."""

from verifier.cli import timetable  # noqa: F401  (first, since loading it starts the clock)
from verifier.cli.run import main

__all__ = ["main"]
