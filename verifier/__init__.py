"""A design verifier for model reference adaptive control with time-varying state and input constraints."""
