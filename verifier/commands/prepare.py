"""What every command does first: read the design, and check its assumptions."""

from collections.abc import Collection
from os import PathLike

from verifier import progress
from verifier.design.build import build
from verifier.design.model import Document, Problem
from verifier.diagnosis import assumptions
from verifier.errors import Finding, InvalidDesign
from verifier.formats.public import Design, as_design

Source = Design | str | PathLike[str]


def stored_design(document: Document) -> Design:
    """A certificate's design. It is built with no folder first, so that it cannot name a file to be read."""
    return Design.from_dict(build(document).document)


def load(source: Source) -> Design:
    """Raises InvalidDesign as `prepare` does, if the design cannot be read."""
    try:
        return as_design(source)
    except InvalidDesign as error:
        raise _in_full(error) from None


def _in_full(error: InvalidDesign) -> InvalidDesign:
    more = [] if error.problem is None else assumptions.findings(error.problem)
    return InvalidDesign([*error.findings, *more], error.name, error.problem)


def prepare(source: Source, constrained: bool = True, mendable: Collection[str] = ()) -> tuple[Design, list[Finding]]:
    """Raises InvalidDesign, with the findings of reading and of mathematics together.

    Errors whose code or place is `mendable` are left out: they are about what the command is going to change.
    """
    try:
        design = as_design(source)
        stated = design._problem
        if constrained and stated.error is None and stated.state is None and stated.input is None:
            build(stated.document)  # which says if there is nothing to verify
    except InvalidDesign as error:
        raise _in_full(error) from None
    problem: Problem = design._problem
    progress.about(problem.name)
    found = [
        f
        for f in (*problem.findings, *assumptions.findings(problem))
        if f.code not in mendable and f.place not in mendable
    ]
    if any(finding.severity == "error" for finding in found):
        raise InvalidDesign(found, problem.name, problem)
    return design, found
