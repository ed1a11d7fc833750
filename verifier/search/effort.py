"""How hard a search for a controller is to try."""

from dataclasses import dataclass

from verifier.deadline import Deadline

SMALL = 12  # states: up to here a semidefinite program is quick enough to solve one for each trial


@dataclass(frozen=True)
class Effort:
    deadline: Deadline
    any_proof: bool = False  # a controller that certifies will do, where a better one would take long
    all_times: bool = False  # make the demand tight at all times, and not only where the input bound is nearest
    warm: bool = False  # start from the shapes of P found so far; on a large plant, only rescale them
    programs: bool = True  # solve semidefinite programs for P, besides trying the cheap candidates
