"""The repaired condition: the closed form of the paper, made sound."""
