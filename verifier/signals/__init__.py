"""Functions of time as exact expression trees: the grammar, calculus, envelopes and plain sampling."""
