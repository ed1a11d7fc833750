"""The search for P under the classical law."""

from itertools import islice

from verifier.diagnosis import lyapunov
from verifier.methods.classical.attempt import StableAttempt
from verifier.search import matrix_candidates
from verifier.search.matrix_search import MatrixSearch

_SCALES = (10, 100, 1e3, 1e4)  # each multiplies the adaptation's speed, which a real loop must be able to follow
_SHAPES = 6  # the likeliest: each is tried at five scales


def search_matrix(search: MatrixSearch) -> None:
    """The scale of P multiplies Gamma, so the least scale that serves is kept."""
    shapes = list(islice(matrix_candidates.shapes(search.problem), _SHAPES))
    for P in [*shapes, *(P * (scale / lyapunov.least(P)) for scale in _SCALES for P in shapes)]:
        search.trial(P)
        if search.settled or isinstance(search.best, StableAttempt):  # for which P does not matter
            return
