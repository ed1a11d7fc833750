"""From a document to its model: scaling, findings, limits and the schema."""

import json
import pickle
import time
import tomllib
from fractions import Fraction
from pathlib import Path

import jsonschema
import numpy as np
import pytest
from flint import fmpq
from hypothesis import given, settings
from hypothesis import strategies as st

from verifier import limits
from verifier.design.schema import TABLES, json_schema
from verifier.errors import InvalidDesign
from verifier.formats.edit import edited
from verifier.formats.read import read_problem
from verifier.rational import floats
from verifier.signals.tree import const, param, substitute

ROOT = Path(__file__).parents[2]
DESIGNS = sorted((ROOT / "tests" / "designs").rglob("*.toml"))
BASE = {
    "plant": {"A": [[0, 1], [2, 1.5]], "B": [[0], [1]]},
    "reference": {"A": [[0, 1], [-1, -2]], "B": [[0], [1]], "r": ["sin(t)"]},
    "constraints": {"error": 0.2, "input": 5},
}


def built(changes):
    return read_problem(edited(BASE, changes))


def refused(changes):
    with pytest.raises(InvalidDesign) as caught:
        built(changes)
    return caught.value


def test_every_design_survives_normalising_and_json():
    assert len(DESIGNS) > 40
    for path in DESIGNS:
        stated = tomllib.loads(path.read_text(encoding="utf-8"))
        first = read_problem(stated)
        again = read_problem(json.loads(json.dumps(first.document)))
        assert first.document == again.document == {"format": 1} | stated
        assert (first.Ar, first.B, first.Gamma, first.error) == (again.Ar, again.B, again.Gamma, again.error)


def test_the_published_schema_is_current_and_tells_good_from_bad():
    schema = json.loads((ROOT / "docs" / "design.schema.json").read_text(encoding="utf-8"))
    assert schema == json_schema(), "Run: python -m verifier.design.schema > docs/design.schema.json"
    validator = jsonschema.Draft202012Validator(schema)
    validator.check_schema(schema)
    for path in DESIGNS:
        validator.validate(tomllib.loads(path.read_text(encoding="utf-8")))
    for changes in ({"plant.C": 1}, {"plant.B": None}, {"constraints.error": {"kind": "ppf"}}, {"plant.A": True}):
        assert not validator.is_valid(edited(BASE, changes))


def test_the_manual_names_every_key_and_its_example_builds():
    manual = (ROOT / "docs" / "design-file.md").read_text(encoding="utf-8")
    assert [key for table in TABLES.values() for key in table.model_fields if f"`{key}`" not in manual] == []
    assert read_problem(tomllib.loads(manual.split("```toml\n")[1].split("```")[0])).n == 2


def test_scales_change_the_coordinates():
    S, U = np.diag([0.5, 4]), np.diag([0.3])
    changes = {"plant.state_scale": [0.5, 4], "plant.input_scale": [0.3], "reference.x0": [1, 2], "initial.x": [3, 4]}
    problem = built(changes | {"controller.P": [[2, 1], [1, 3]], "controller.Kx0": [1, 2]})
    T, plant, reference = np.linalg.inv(S), BASE["plant"], BASE["reference"]
    expected = [
        (problem.plant.fixed, T @ plant["A"] @ S),
        (problem.B, T @ plant["B"] @ U),
        (problem.Ar, T @ reference["A"] @ S),
        (problem.Br, T @ reference["B"]),
        (problem.E, T),
        (problem.xr0, T @ [[1], [2]]),
        (problem.x0, T @ [[3], [4]]),
        (problem.P, np.array([[2, 1], [1, 3]])),
        (problem.Kx0, np.array([[1, 2]])),
    ]
    for exact, reference_value in expected:
        assert floats(exact) == pytest.approx(reference_value)


def test_decimals_are_exact():
    problem = built({"plant.B": [0.1, "0.30000000000000000001"], "controller.Kx_bound": "1/3"})
    assert problem.B.entries() == [fmpq(1, 10), fmpq(3 * 10**19 + 1, 10**20)]
    assert problem.Kx_bound == Fraction(1, 3)
    assert problem.findings == ()


def test_an_irrational_entry_is_rounded_with_a_note():
    problem = built({"plant.B": [0, "sqrt(2)"]})
    assert 0 < abs(problem.B[1, 0] ** 2 - 2) < fmpq(1, 10**28)
    assert [(f.code, f.severity, f.place) for f in problem.findings] == [("rounded", "note", "plant.B")]


def test_parameters_may_use_one_another_in_any_order():
    parameters = {"k": "E*w^2", "w": [1, "E"], "E": 2, "gamma": [3, 3]}
    problem = built({"parameters": parameters, "plant.A": [[0, 1], ["k", "gamma"]], "plant.state_scale": [5, 1]})
    assert problem.plant.ranges == {"w": (1, 2)}
    assert substitute(problem.plant.varying[1, 0], {param("w"): const(2)}).rational == 2 * 4 * 5
    assert problem.plant.fixed[1, 1] == 3
    assert set(problem.parameters) == {"E", "gamma"}


def test_short_forms():
    problem = built(
        {
            "plant.B": [[0, 1]],
            "reference.B": "eye(2)",
            "reference.r": "[sin(t); 0]",
            "reference.x0": 0,
            "controller.Q": 3,
            "controller.Kx0": 0,
            "controller.barrier": "Auto",
            "disturbance.bound": 0,
        }
    )
    assert (problem.n, problem.m, len(problem.r)) == (2, 1, 2)
    assert floats(problem.Q).tolist() == [[3, 0], [0, 3]]
    assert floats(problem.Kx0).tolist() == [[0, 0]]
    assert problem.auto_barrier and problem.barrier is None


def test_asymmetry_from_rounding_is_repaired():
    problem = built({"controller.Q": [[1000, 300], [300.00000000000006, 1000]]})
    assert problem.Q[0, 1] == problem.Q[1, 0] == 300 + fmpq(3, 10**14)
    assert [finding.code for finding in problem.findings] == ["symmetrised"]


def test_noise_without_a_sample_time_gets_one_and_says_so():
    problem = built({"noise.variance": 0.1})
    assert problem.sample_time == Fraction(1, 1000)
    assert "0.001" in problem.findings[0].message


@pytest.mark.parametrize(
    ("changes", "place", "words"),
    [
        ({"format": 2}, "format", "format = 1"),
        ({"format": True}, "format", "format = 1"),
        ({"controler.Q": 1}, "controler", "'controller'"),
        ({"controller.Gama": 1}, "controller.Gama", "'Gamma'"),
        ({"controller.q": 1}, "controller.q", "'Q'"),
        ({"plant.Kx_bound": 1}, "plant.Kx_bound", "[controller]"),
        ({"plant.B": None}, "plant.B", "missing"),
        ({"controller": 3}, "controller", "a table"),
        ({"plant.A": [[0, 1], [2]]}, "plant.A", "row 2 has 1 entries"),
        ({"plant.A": [[0, 1, 2], [2, 3, 4]]}, "plant.A", "2 x 3"),
        ({"plant.B": [[0], [1], [2]]}, "plant.B", "3 x 1, but must be 2 x 1"),
        ({"plant.B": []}, "plant.B", "empty"),
        ({"plant.A": [[0, 1], ["t", 1]]}, "plant.A", "row 2, column 1"),
        ({"plant.A": [[0, float("nan")], [1, 1]]}, "plant.A", "row 1, column 2"),
        ({"plant.A": [[0, True], [1, 1]]}, "plant.A", "not true"),
        ({"plant.A": [[0, "mass"], [1, 1]]}, "plant.A", "'mass'"),
        ({"plant.A": {"file": "plant.mat", "name": "A"}}, "plant.A", "cannot come from a file"),
        ({"plant.A": None}, "controller.Kx_bound", "without plant.A"),
        ({"plant.A": None, "controller.Kx_bound": 1, "plant.Kx_radius": 1}, "plant.Kx_radius", "plant.A"),
        ({"plant.state_scale": [1, 0]}, "plant.state_scale", "entry 2"),
        ({"plant.state_names": ["x"]}, "plant.state_names", "2 names"),
        ({"parameters.k": [1, 2], "reference.B": [0, "k"]}, "reference.B", "only in plant.A"),
        ({"parameters.k": [1, 2], "reference.r": ["k*t"]}, "reference.r", "only in plant.A"),
        ({"parameters.k": [1, 2], "constraints.input": "k"}, "constraints.input", "only in plant.A"),
        ({"parameters.k": [2, 1]}, "parameters.k", "[low, high]"),
        ({"parameters.t": 1}, "parameters.t", "another name"),
        ({"parameters": {"a": "b", "b": "a"}}, "parameters", "one another"),
        ({"reference.r": None}, "reference", "r_bound"),
        ({"reference.r": [1, 2]}, "reference.r", "must be 1"),
        ({"constraints.state": 1}, "constraints", "both"),
        ({"constraints": None}, "constraints", "nothing to verify"),
        ({"constraints.error": None, "controller.barrier": 0.1}, "controller.barrier", "needs an error"),
        ({"controller.Q": 1, "controller.P": 1}, "controller", "both"),
        ({"controller.Q": [[1, 5], [0, 1]]}, "controller.Q", "row 1, column 2 is 5"),
        ({"controller.Q": [[1e-20, 5e-20], [0, 1e-20]]}, "controller.Q", "not symmetric"),
        ({"controller.Kx_bound": -1}, "controller.Kx_bound", "negative"),
        ({"controller.rate_sign": 2}, "controller.rate_sign", "-1, 0 or 1"),
        ({"controller.min_fill": 1.5}, "controller.min_fill", "at most 1"),
        ({"disturbance.d": [1]}, "disturbance.d", "must be 2"),
        ({"simulation.duration": 0}, "simulation.duration", "positive"),
        ({"plant.A": "eye(999999999)"}, "plant.A", "limit"),
        ({"plant.B": [0] * (limits.STATES + 1)}, "plant.B", "limit"),
        ({"plant.B": [0, 10**5000]}, "plant.B", "outside"),
        ({"plant.B": [0, 1e300]}, "plant.B", "outside"),
        ({f"parameters.p{i}": [0, 1] for i in range(limits.RANGES + 1)}, "parameters", "limit"),
    ],
)
def test_a_fault_gives_one_finding_with_its_place(changes, place, words):
    (finding,) = refused(changes).findings
    assert (finding.place, finding.severity) == (place, "error")
    assert words in str(finding)


def test_all_findings_come_at_once():
    error = refused({"plant.B": [1, 2, 3], "constraints.input": "2t", "initial.eror_bound": 1, "noise.variance": -1})
    assert {f.place for f in error.findings} == {"plant.B", "constraints.input", "initial.eror_bound", "noise.variance"}
    assert error.problem is None


def test_an_unknown_key_leaves_the_rest_built():
    error = refused({"controller.Gama": 1})
    assert error.problem.Ar == read_problem(BASE).Ar
    assert pickle.loads(pickle.dumps(error)).findings == error.findings


def test_mathematical_faults_are_left_to_the_checker():
    ppf = {"kind": "ppf", "initial": 1, "final": 0, "kappa": 1, "nu": 0.5}
    changes = {"reference.A": "eye(2)", "plant.B": [0, 0], "controller.Gamma": -1, "constraints.error": ppf}
    assert built(changes | {"constraints.input": "1/(t - 1)"}).findings == ()
    assert read_problem(edited(BASE, {"constraints": None}), partial=True).input is None


def test_editing_reaches_into_envelopes_and_matrices_and_leaves_the_original():
    before = json.dumps(BASE)
    ppf = {"kind": "ppf", "initial": 1, "final": 0.1, "kappa": 1}
    after = edited(BASE, {"constraints.error": ppf, "Constraints.error.final": 0.3, "plant.A[1][0]": 7, "noise": None})
    assert (after["constraints"]["error"]["final"], after["plant"]["A"]) == (0.3, [[0, 1], [7, 1.5]])
    assert (json.dumps(BASE), ppf["final"]) == (before, 0.1)
    for changes in ({"plant.A.2": 1}, {"constraints.input.final": 1}, {"": 1}, {"controller.Qq": None}):
        with pytest.raises(InvalidDesign):
            edited(BASE, changes)


def test_three_hundred_states_and_ten_ranges_are_read_in_seconds():
    A = np.random.default_rng(0).normal(size=(300, 300)).tolist()
    parameters = {f"p{i}": [0, 1] for i in range(10)}
    plant = {"A": [[*parameters, *A[0][10:]], *A[1:]], "B": [1] * 300}
    start = time.process_time()
    problem = built({"parameters": parameters, "plant": plant, "reference.A": "-eye(300)", "reference.B": [1] * 300})
    assert time.process_time() - start < 5
    assert (len(problem.plant.ranges), floats(problem.plant.fixed)[1:].tolist()) == (10, A[1:])


PLACES = [*TABLES, "name", "parameters", "parameters.k"]
PLACES += [f"{name}.{key}" for name, table in TABLES.items() for key in table.model_fields]
WORDS = st.sampled_from(["kind", "ppf", "table", "t", "value", "initial", "file", "k", "eye(2)", "[1 2]", "auto", ""])
ANYTHING = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | WORDS | st.text(max_size=4),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(WORDS, inner, max_size=3),
    max_leaves=6,
)


@settings(derandomize=True, database=None, deadline=None, max_examples=200)
@given(st.dictionaries(st.sampled_from(PLACES), ANYTHING, min_size=1, max_size=2))
def test_any_value_anywhere_is_built_or_refused_with_findings(changes):
    try:
        document = built(changes).document
    except InvalidDesign as error:
        assert any(finding.severity == "error" and finding.place for finding in error.findings)
    else:
        assert read_problem(json.loads(json.dumps(document, allow_nan=False))).document == document
