"""Try to get a false certificate: draw designs, take each to its thinnest margin, and attack what is certified.

`signals`, `model`, `references`, `ascent` and `attack` import nothing from `verifier`, so as to share no mistake.
"""
