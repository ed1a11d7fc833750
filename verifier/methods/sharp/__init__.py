"""The sharp condition: matrix inequalities at the barrier, for each corner of the plants and each span of time."""
