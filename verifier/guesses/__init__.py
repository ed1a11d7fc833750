"""Floating-point guesses that the checker starts from. None is trusted: a poor one makes it prove less, or nothing.

They need NumPy alone, since importing SciPy takes longer than proving most certificates.
"""
