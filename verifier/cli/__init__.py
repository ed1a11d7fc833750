"""Arguments in, summary out; no mathematics."""
