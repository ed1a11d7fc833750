"""The loop of a guarded design: its runs, Monte Carlo, the runs at its corners, and the search for a witness."""
