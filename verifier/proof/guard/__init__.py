"""The theorem of the guard, (G0) to (G6), as docs/guard-theorem.md states it."""
