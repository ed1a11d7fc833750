"""The machinery of `sweep`: the grid, the processes that work on it, and the file that keeps its rows."""
