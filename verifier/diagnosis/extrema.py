"""Least values of expressions, and when they occur."""

from verifier.rigorous.alltime import Minimum, eventual, minimum

__all__ = ["Minimum", "eventual", "minimum"]
