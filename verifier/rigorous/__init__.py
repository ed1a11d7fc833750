"""Interval and rational arithmetic, and proofs about functions of time. It knows nothing of control."""
