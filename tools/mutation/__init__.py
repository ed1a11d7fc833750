"""Mutation testing of the checker: weaken one step of a proof at a time, and see that a test fails."""
