"""Files as engineers keep them, each of a kind that is easily taken for another plant."""

import pickle

import numpy as np
import pytest
from matrix_reading import FILES, codes, plant, taken

import verifier
from verifier import Design, InvalidDesign
from verifier.rational import floats

A, B = [[0, 1], [2, 1.5]], [[0], [1]]
NINE = (np.eye(9, k=1) / 8 - np.eye(9)).tolist()


@pytest.mark.parametrize(
    ("file", "A", "B", "found"),
    [
        ("03-octave-diagonal", A, [[2, 0], [0, 5]], []),
        ("04-octave-sparse", [[0, 1, 0], [0, 0, 1], [-2, 0, 0]], np.eye(3), []),
        ("07-column-order", [[0, 1, 0], [1.25, -0.75, -2.5], [-12, 0, 5]], np.eye(3), [("warning", "order")]),
        ("09-matlab-scale", [[0, 1, 0], [0, 0, 1], [-2500, -30, -12]], np.eye(3), [("note", "few-digits")]),
        ("10-columns-through", NINE, np.eye(9), [("note", "few-digits")]),
        ("12-ss-display", A, B, []),
        ("12-two-variables", A, B, []),
        ("14-no-brackets", A, B, []),
        ("15-assignment", A, B, []),
        ("15-numpy-repr", A, B, []),
        ("15-scaled-literal", [[0, 1], [-2500, -30]], B, []),
        ("16-latex", A, B, []),
        ("19-remarks", A, B, [("note", "passed-over")]),
    ],
)
def test_a_design_gets_the_plant_that_is_meant(file, A, B, found):
    problem = Design.load(FILES / f"{file}.toml")._problem
    assert (floats(problem.plant.fixed).tolist(), floats(problem.B).tolist()) == (A, np.array(B).tolist())
    assert codes(problem.findings) == found


@pytest.mark.parametrize(
    ("file", "A", "B", "found"),
    [
        ("01-discrete.mat", [[0, 1], [-2, -3]], B, [("warning", "discrete-time")]),
        ("02-descriptor.mat", [[0, 1], [-0.01, -0.015]], [[0], [0.005]], [("note", "mass-matrix")]),
        ("11-octave-default.mat", A, B, []),
        ("12-AB.txt", A, B, []),
        ("12-ss.txt", A, B, []),
        ("13-plant.m", A, [[0], [2]], []),
        ("13-plant.xlsx", A, B, []),
        ("17-lower.mat", A, B, [("note", "taken")]),
        ("17-packed.mat", A, B, [("note", "taken")]),
    ],
)
def test_init_gets_the_plant_that_is_meant(tmp_path, file, A, B, found):
    result = verifier.init(tmp_path / "d.toml", plant=FILES / file)
    problem = Design.load(result.path).replace({"plant.state_scale": None, "plant.input_scale": None})._problem
    assert (floats(problem.plant.fixed).tolist(), floats(problem.B).tolist()) == (A, B)
    assert codes(result.findings) == found
    assert all(finding.message[:40] in result.path.read_text() for finding in result.findings)


def test_a_scripts_assignments_become_parameters():
    document = plant(FILES / "13-plant.m")[2].document
    assert document["parameters"] == {"J": 0.5, "k": 1, "c": 0.75}
    assert document["plant"]["A"] == [[0, 1], ["k/J", "c/J"]]


def test_matrix_market():
    assert taken({"file": "13-A.mtx"}) == (A, [])


def test_a_name_that_the_file_does_not_hold_is_an_error():
    with pytest.raises(InvalidDesign, match=r"plant\.B: in 06-A\.txt, there is no 'B'\. It holds A"):
        Design.load(FILES / "06-name-ignored.toml")


def test_a_name_for_a_file_without_names_gets_a_warning():
    rows, findings = taken({"file": "15-repr.txt", "name": "B"})
    assert rows == A and codes(findings) == [("warning", "ambiguous")] and "no name" in findings[0].message


def test_the_two_orders_are_named():
    (finding,) = Design.load(FILES / "07-column-order.toml")._problem.findings
    assert "x3, x2, x1" in finding.message and "x1, x2, x3" in finding.message


@pytest.mark.parametrize(("file", "code"), [("01-discrete.mat", "discrete-time"), ("02-descriptor.mat", "mass-matrix")])
def test_what_stands_beside_a_matrix_is_told_for_as_long_as_it_is_used(file, code):
    design = Design(
        plant={key: {"file": str(FILES / file), "name": key} for key in "AB"},
        reference={"A": "[0 1; -1 -2]", "B": B, "r_bound": 1},
    )
    for same in (design, design.replace({"constraints.error": 1}), pickle.loads(pickle.dumps(design))):
        assert codes(same._problem.findings) == [("warning", code)]
    assert not design.replace({"plant.A": A, "plant.B": B})._problem.findings


def test_a_warning_of_reading_reaches_the_result():
    design = Design.load(FILES / "07-column-order.toml").replace({"constraints.input": 1e4})
    assert ("warning", "order") in codes(verifier.check(design).findings)


def test_a_parameter_that_nothing_uses_is_named_with_the_nearest():
    design = Design(
        parameters={"k": 1, "c": "2*half", "half": 0.5, "top": 3},
        plant={"A": "[0 1; k c]", "B": B},
        reference={"A": "[0 1; -1 -2]", "B": B, "r_bound": 1},
        constraints={"error": {"kind": "exponential", "initial": "top", "final": 1, "rate": 1}},
    )
    assert not design._problem.findings
    (finding,) = design.replace({"parameters.kk": 2})._problem.findings
    assert (finding.severity, finding.place, finding.remedy) == ("warning", "parameters.kk", "Did you mean 'k'?")
