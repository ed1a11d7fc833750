"""Searches over controllers and envelopes, for any method, and the one door to the solvers. They only propose."""
