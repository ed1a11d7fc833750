"""Reading one matrix of a design, or a whole plant, from a file or from text."""

from pathlib import Path

from verifier.design.log import Log
from verifier.errors import InvalidDesign
from verifier.formats.read import AnyNotation, read_problem
from verifier.formats.source import read_source
from verifier.rational import floats

FILES = Path(__file__).parent / "formats" / "files"


def taken(value, folder=FILES, place="plant.A", **plant):
    """The rows as a design gets them, and the findings."""
    log = Log()
    table, key = place.split(".")
    notation = AnyNotation(folder, {"plant": plant} | {table: plant | {key: value}}, log)
    assert notation.is_matrix(value)
    with log.at(place):
        return notation.rows(value, place), log.findings
    raise InvalidDesign(log.findings)


def from_text(folder, text, name=None, file="m.txt", **more):
    (folder / file).write_text(text, encoding="utf-8")
    return taken({"file": file, "name": name}, folder, **more)


def plant(path):
    """A and B as floats, and the source."""
    source = read_source(path, "d", with_hardware=False)
    problem = read_problem(source.document, partial=True)
    return floats(problem.plant.fixed).tolist(), floats(problem.B).tolist(), source


def codes(findings):
    return [(finding.severity, finding.code) for finding in findings]
