"""A report as HTML, LaTeX or PDF."""
