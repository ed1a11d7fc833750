"""`Design` in Python: built from arrays and systems, changed, and saved."""

import json
import pickle
import tomllib
from fractions import Fraction
from types import SimpleNamespace

import numpy as np
import pytest
import scipy.signal
import scipy.sparse
import sympy

from verifier.errors import InvalidDesign, VerifierError
from verifier.formats.public import Design, as_design
from verifier.signals.floats import sample

A, B = [[0, 1], [2, 1.5]], [[0], [1]]
REFERENCE = {"A": [[0, 1], [-1, -2]], "B": B, "r": "sin(t)"}
TEXT = """\
# The rig in room 4.
name = "Rig"

[plant]
A = "[0 1; 2 1.5]"   # from the data sheet
B = { file = "b.csv" }

[reference]
A = [[0, 1], [-1, -2]]
B = [0, 1]
r_bound = 1.00

[Constraints]
error = { kind = "ppf", initial = 0.8, final = 0.05, kappa = 1.2 }
INPUT = 5  # volts

[controller]
Q = 1
"""


@pytest.fixture
def rig(tmp_path):
    (tmp_path / "b.csv").write_text("0\n1\n")
    (tmp_path / "rig.toml").write_text(TEXT)
    return Design.load(tmp_path / "rig.toml")


@pytest.mark.parametrize(
    "plant",
    [
        (np.array(A), np.array([0, 1], dtype=np.uint8)),
        {"A": scipy.sparse.csr_array(A), "B": np.array(B, dtype=complex)},
        {"A": [np.array(row) for row in A], "B": (Fraction(0), np.float32(1))},
        (sympy.Matrix(A), sympy.Matrix([0, 1])),
        scipy.signal.StateSpace(A, B, np.eye(2), np.zeros((2, 1))),
        {"system": SimpleNamespace(A=np.array(A), B=np.array(B))},
    ],
)
def test_a_plant_in_any_form_is_the_same_design(plant):
    assert Design(plant, REFERENCE).to_dict()["plant"] == {"A": A, "B": B}


def test_python_control_systems():
    control = pytest.importorskip("control")
    system = control.ss(A, B, np.eye(2), 0)
    design = Design(system, {"system": system, "r_bound": 1}, constraints={"error": 0.2})
    assert design.to_dict()["reference"] == {"A": A, "B": B, "r_bound": 1}
    for wrong, words in [(system.sample(0.1), "discrete time"), (control.tf([1], [1, 1]), "transfer function")]:
        with pytest.raises(InvalidDesign, match=words):
            Design(wrong, REFERENCE)


@pytest.mark.parametrize(
    ("plant", "words"),
    [
        (scipy.signal.StateSpace(A, B, np.eye(2), np.zeros((2, 1)), dt=0.1), "discrete time"),
        (np.array(A), "a pair"),
        ((np.array(A) * 1j, B), "complex"),
        ((np.zeros((2, 2, 2)), B), "3 dimensions"),
        ((np.ma.masked_equal(A, 2), B), "masked"),
        ((sympy.Matrix([[0, 1], [sympy.Symbol("k"), 0]]), B), "'k'"),
        ((sympy.Matrix([[0, 1], [sympy.I, 0]]), B), "not real"),
        (None, "missing"),
    ],
)
def test_misuse_raises_our_own_error(plant, words):
    with pytest.raises(InvalidDesign, match=words):
        Design(plant, REFERENCE)


def test_sympy_symbols_are_parameters_and_time():
    k, E, t = sympy.symbols("k E t")
    plant = sympy.Matrix([[0, 0.1 + 0.2], [-k / E, sympy.Rational(1, 3)]]), B
    wave = sympy.E * sympy.Abs(sympy.sin(t / 2)) * sympy.Heaviside(t - 1)
    design = Design(plant, REFERENCE | {"r": [wave]}, parameters={k: (1, 2), E: 4})
    assert design.to_dict()["plant"]["A"] == [[0, 0.1 + 0.2], ["-k/E", "1/3"]]
    assert design._problem.plant.ranges == {"k": (1, 2)}
    assert sample(design._problem.r[0].expr, [0.5, 8]) == pytest.approx([0, np.e * abs(np.sin(4))])


def test_a_design_shares_nothing_with_its_caller():
    start, rows = np.array([1.0, 2.0]), [[0, 1], [2, 1.5]]
    design = Design((rows, B), REFERENCE | {"x0": start}, initial={"x": start})
    start[0] = rows[0][0] = design.to_dict()["initial"]["x"][0] = 9
    assert (design.to_dict()["initial"]["x"], design.to_dict()["plant"]["A"]) == ([1, 2], A)
    assert "x0" not in REFERENCE and REFERENCE["r"] == "sin(t)"


def test_a_design_can_be_pickled_and_rebuilt(rig, tmp_path):
    assert pickle.loads(pickle.dumps(rig)) == Design.from_dict(rig.to_dict()) == as_design(tmp_path / "rig.toml")
    assert rig._inputs == (tmp_path / "rig.toml", tmp_path / "b.csv")
    with pytest.raises(VerifierError, match="path"):
        as_design(3)


def test_saving_keeps_all_that_was_not_changed(rig, tmp_path):
    changes = {"constraints.input": 3.5, "controller.Q": None, "controller.P": np.array([[2, 0.5], [0.5, 1]])}
    rig.replace(changes).replace({"constraints.error.final": 0.1}).save(tmp_path / "new.toml")
    expected = TEXT.replace("5  # volts", "3.5  # volts").replace("0.05", "0.1")
    assert (tmp_path / "new.toml").read_text() == expected.replace("Q = 1", "P = [\n  [2.0, 0.5],\n  [0.5, 1.0],\n]")
    assert rig.to_dict()["constraints"]["input"] == 5


@pytest.mark.parametrize("name", ["new.toml", "new.json"])
def test_a_design_saved_elsewhere_still_finds_its_files(rig, tmp_path, name):
    (tmp_path / "out").mkdir()
    changed = rig.replace({"initial.error_bound": 0.1, "constraints.error": 1})
    changed.save(tmp_path / "out" / name)
    assert "../b.csv" in (tmp_path / "out" / name).read_text()
    assert Design.load(tmp_path / "out" / name) == changed


def test_saving_never_overwrites_a_matrix_file(rig, tmp_path):
    with pytest.raises(VerifierError, match="is an input"):
        rig.save(tmp_path / "b.csv")
    assert (tmp_path / "b.csv").read_text() == "0\n1\n"


@pytest.mark.parametrize(
    "layout",
    [
        "plant.A = [[1]]\nplant.B = [[1]]\nreference.A = [[-1]]\nreference.B = [[1]]\nreference.r = 0\n",
        "plant = { A = 1, B = 1 }\nreference = { A = -1, B = 1, r = 0 }\ncontroller = { Q = 1 }",
        "[constraints.error]\nkind = 'table'\nt = [0]\nvalue = [1]\n[plant]\nA = 1\nB = 1\n"
        "[reference]\nA = -1\nB = 1\nr = 0\n[constraints]\ninput = 2",
    ],
)
def test_any_layout_of_toml_can_be_changed(tmp_path, layout):
    (tmp_path / "a.toml").write_text(layout)
    changes = {"name": "N", "constraints.error": 0.3, "controller.Q": None, "controller.P": [[2]], "plant.Kx_radius": 1}
    changed = Design.load(tmp_path / "a.toml").replace(changes)
    changed.save(tmp_path / "b.toml")
    assert Design.load(tmp_path / "b.toml") == changed


def test_a_large_matrix_keeps_its_layout(tmp_path):
    matrix = json.dumps(np.eye(30).tolist())
    text = f"[plant]\nA = {matrix} # kept\nB = 'ones(30, 1)'\n\n[reference]\nA = {matrix}\nB = 'ones(30, 1)'\nr = 0\n"
    (tmp_path / "a.toml").write_text(text)
    Design.load(tmp_path / "a.toml").replace({"reference.r_bound": 1}).save(tmp_path / "b.toml")
    assert (tmp_path / "b.toml").read_text() == text + "r_bound = 1\n"


@pytest.mark.parametrize(("suffix", "read"), [("toml", tomllib.loads), ("json", json.loads)])
def test_names_and_long_decimals_survive_saving(tmp_path, suffix, read):
    name, path = '50% & a_b #1 {x} \\ <b> "é"\n\x7f😀', tmp_path / f"a.{suffix}"
    design = Design((A, [Fraction(1, 3), "1.00000000000000000001"]), REFERENCE, name=name, parameters={"ω": 1e-7})
    design.save(path)
    assert read(path.read_text(encoding="utf-8"))["name"] == name
    assert Design.load(path) == design


def test_single_precision_keeps_its_short_decimals_wherever_it_stands():
    tenths = np.array([0.1, 0.3], dtype=np.float32)
    design = Design(
        {"A": [tenths, ["k", "c"]], "B": scipy.sparse.dok_array(np.array(B))},
        REFERENCE,
        parameters={"k": tenths, "c": tenths[0]},
        constraints={"error": {"kind": "table", "t": [0, 1], "value": tenths}},
    ).to_dict()
    assert design["parameters"] == {"k": [0.1, 0.3], "c": 0.1} and design["plant"]["B"] == B
    assert design["plant"]["A"][0] == design["constraints"]["error"]["value"] == [0.1, 0.3]


@pytest.mark.parametrize(
    ("tables", "words"),
    [
        ({"constraints": {"error": np.ma.masked}}, "masked"),
        ({"constraints": {"error": 1}, "parameters": {sympy.Symbol("k"): 1, "k": 3}}, "given twice"),
        ({"constraints": {"error": "0·5"}}, "·"),
    ],
)
def test_a_value_with_no_single_meaning_is_refused(tables, words):
    with pytest.raises(InvalidDesign, match=words):
        Design({"A": A, "B": B}, REFERENCE, **tables)


def test_a_raised_dot_before_a_power_of_ten_is_a_product():
    design = Design({"A": A, "B": B}, REFERENCE, constraints={"error": "2·10⁻¹"})
    assert design._problem.error.expr.rational == Fraction(1, 5)
