"""The controller, the continuous and sampled loops, Monte Carlo, and the search for a witness."""
