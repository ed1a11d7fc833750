"""Arguments in, summary out; no mathematics."""

from verifier.cli.run import main

__all__ = ["main"]
