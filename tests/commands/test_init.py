"""`init`: the sample, the examples, and designs proposed for a plant."""

import json
import re
import subprocess
import sys
import tomllib
from pathlib import Path

import numpy as np
import pytest
import scipy.io
import scipy.linalg
import sympy

from verifier.commands.init import example_names, init
from verifier.errors import InvalidDesign, VerifierError
from verifier.files import data_folder
from verifier.formats.public import Design
from verifier.proof.certificate import Certificate, ClosedForm
from verifier.proof.checker import prove
from verifier.rational import floats, is_zero

PLANTS = sorted((Path(__file__).parents[1] / "designs" / "plants").glob("*.toml"))
A, B = [[0, 1, 0], [0, 0, 1], [0.3, -2.1, 1.7]], [[0], [0], [0.7]]


def plant_file(folder, A=A, B=B, **more):
    (folder / "plant.json").write_text(json.dumps({"plant": {"A": A, "B": B}, **more}))
    return folder / "plant.json"


@pytest.mark.parametrize("name", ["rig.toml", "rig.json"])
def test_the_sample_is_a_design(tmp_path, name):
    result = init(tmp_path / name)
    assert Design.load(result.path).name == result.to_dict()["name"] == "rig"
    assert json.loads(json.dumps(result.to_dict()))["format"] == 1


def test_a_file_is_replaced_only_by_force_and_the_plant_never(tmp_path):
    plant = plant_file(tmp_path)
    before = plant.read_text()
    with pytest.raises(VerifierError, match="--force"):
        init(plant)
    with pytest.raises(VerifierError, match="is an input"):
        init(plant, plant=plant, force=True)
    assert plant.read_text() == before
    init(plant, force=True)
    assert Design.load(plant)._problem.n == 2


def test_each_example_is_copied_and_stands_alone(tmp_path):
    for name in example_names():
        result = init(tmp_path / f"{name}.toml", example=name)
        assert Design.load(result.path) == Design.load(data_folder("examples") / f"{name}.toml")
    with pytest.raises(VerifierError, match="no example") as caught:
        init(tmp_path / "a.toml", example="../pyproject")
    assert all(name in str(caught.value) for name in example_names())


def test_the_sample_needs_no_heavy_import(tmp_path):
    script = "import sys; from verifier.commands.init import init; init(sys.argv[1]); print(*sys.modules)"
    done = subprocess.run(
        [sys.executable, "-c", script, tmp_path / "a.toml"], capture_output=True, text=True, check=True
    )
    assert not {"numpy", "flint", "pydantic", "sympy"} & set(done.stdout.split())


@pytest.mark.parametrize("source", PLANTS, ids=lambda path: path.stem)
def test_a_proposal_for_a_real_plant_is_stable_and_exactly_matched(tmp_path, source):
    stated = tomllib.loads(source.read_text(encoding="utf-8"))["plant"]
    result = init(tmp_path / "d.toml", plant=plant_file(tmp_path, stated["A"], stated["B"]))
    problem = Design.load(result.path)._problem
    assert (problem.document["plant"]["A"], problem.document["plant"]["B"]) == (stated["A"], stated["B"])
    assert np.linalg.eigvals(floats(problem.Ar)).real.max() < 0
    for wanted in (problem.Ar - problem.plant.fixed, problem.Br):
        assert is_zero(problem.B * (problem.B_plus * wanted) - wanted)


@pytest.mark.parametrize("sample", [True, False])
def test_what_is_written_can_be_certified(tmp_path, sample):
    design = Design.load(init(tmp_path / "d.toml", plant=None if sample else plant_file(tmp_path)).path)
    problem = design._problem
    P = scipy.linalg.solve_continuous_lyapunov(floats(problem.Ar).T, -np.eye(problem.n))
    gain = np.hypot(3.4, 3.5) if sample else np.linalg.norm(floats(problem.B_plus * (problem.Ar - problem.plant.fixed)))
    controller = {"P": 1.01 * P / np.linalg.eigvalsh(P)[0], "rate_sign": 0, "Kx_bound": 1.01 * gain}
    complete = design.replace({"controller": controller})
    assert prove(Certificate.of(complete.to_dict(), ClosedForm(condition="repaired"))).problem.name == "d"


@pytest.mark.parametrize("poles", [[-1, -2, -3], [-1, -2 + 1j, -2 - 1j], [-2, -2, -2]])
def test_given_poles_are_placed(tmp_path, poles):
    np.savez(tmp_path / "plant.npz", A=A, B=B)
    design = Design.load(init(tmp_path / "d.toml", plant=tmp_path / "plant.npz", poles=poles).path)
    polynomial = sympy.Matrix(design.to_dict()["reference"]["A"]).charpoly().all_coeffs()
    assert np.array(polynomial, dtype=float) == pytest.approx(np.poly(poles), rel=1e-7)


def test_a_plant_from_a_mat_file(tmp_path):
    scipy.io.savemat(tmp_path / "plant.mat", {"A": A, "B": B, "C": np.eye(3)})
    design = Design.load(init(tmp_path / "d.toml", plant=tmp_path / "plant.mat").path)
    assert design.to_dict()["plant"]["A"] == A


def test_ranges_and_scales_are_kept_and_an_unmatched_range_is_named(tmp_path):
    text = "[parameters]\nk = [1, 3]\n[plant]\nA = '{}'\nB = [0, 1]\nstate_scale = [2, 5]\n"
    for name, matrix, codes in [("a", "[0 1; k 0]", []), ("b", "[0 k; 1 0]", ["matching"])]:
        (tmp_path / "plant.toml").write_text(text.format(matrix))
        result = init(tmp_path / f"{name}.toml", plant=tmp_path / "plant.toml")
        problem = Design.load(result.path)._problem
        assert (problem.plant.ranges, problem.state_scale) == ({"k": (1, 3)}, (2, 5))
        assert [finding.code for finding in result.findings] == codes


@pytest.mark.parametrize(
    ("plant", "poles", "words"),
    [
        ((A, B), [-1, -2], "needs 3 poles"),
        ((A, B), [-1, -2, 0], "negative real part"),
        ((A, B), [-1, -2, -1 + 1j], "conjugate"),
        (([[1, 0], [0, -1]], [0, 1]), None, "unstable mode"),
        (([[-1, 0], [0, -2]], [0, 1]), [-3, -4], "could not be placed"),
        (([[1, 0], [0, 1]], [[1, 2], [1, 2]]), None, "dependent"),
        ((None, B), None, r"plant\.A"),
        ((A, [1, 2]), None, r"plant\.B"),
    ],
)
def test_a_plant_or_poles_that_will_not_do_write_nothing(tmp_path, plant, poles, words):
    with pytest.raises(VerifierError, match=words):
        init(tmp_path / "d.toml", plant=plant_file(tmp_path, *plant), poles=poles)
    assert not (tmp_path / "d.toml").exists()


def test_a_proposal_marks_all_that_is_made_up(tmp_path):
    source = plant_file(tmp_path, plant={"A": A, "B": B, "input_scale": [3]})
    lines = init(tmp_path / "d.toml", plant=source).path.read_text().splitlines()
    marked = {line.split()[0] for line in lines if "made up" in line}
    plain = {line.split()[0] for line in lines if re.match(r"\w+ =", line)} - marked
    assert marked == {"#", "state_scale", "r", "error", "input", "error_bound", "Gamma"}
    assert plain == {"format", "name", "A", "B", "input_scale"} and "made up" in lines[lines.index("[reference]") - 2]


def specification(folder, file="s.toml"):
    names = {"states": ["lift", "speed", "q\n[x]"], "inputs": ["valve"]}
    np.savez(folder / "rig.npz", A=A, B=B, C=[[1, 0, 0], [2, 0, 0.5]], **names)
    return init(folder / file, plant=folder / "rig.npz", specification=True).path


@pytest.mark.parametrize("file", ["s.toml", "s.json"])
def test_a_specification_holds_no_number_but_the_plants_and_is_refused_until_filled_in(tmp_path, file):
    path = specification(tmp_path, file)
    stated = (json if file.endswith("json") else tomllib).loads(path.read_text())
    assert stated.pop("plant") == {"A": A, "B": B, "state_names": ["lift", "speed", "q\n[x]"], "input_names": ["valve"]}
    assert not re.search("[0-9]", json.dumps(stated | {"format": None}))
    with pytest.raises(InvalidDesign) as caught:
        Design.load(path)
    places = ["actuators.low", "actuators.high", "reference.track", "reference.setpoint"]
    assert [(finding.code, finding.place) for finding in caught.value.findings] == [("blank", x) for x in places]


def test_a_specification_with_every_line_filled_in_is_a_guarded_design(tmp_path):
    text = re.sub(r"""(?m)^# (?=[^\s]+ = [\["{])""", "", specification(tmp_path).read_text())
    text = re.sub(r'(?m)(\blow = \[?)"\?"', r"\1-1", text).replace('track = ["?"]', 'track = ["y2"]')
    (tmp_path / "filled.toml").write_text(text.replace('"?"', "1"))
    problem = Design.load(tmp_path / "filled.toml")._problem
    assert [output.name for output in problem.hardware.outputs] == ["lift", "speed", "q\n[x]", "y2"]
    assert floats(problem.hardware.move.C).tolist() == [[2, 0, 0.5]] and not problem.findings


def test_a_specification_keeps_the_hardware_that_is_stated(tmp_path):
    source = Path(__file__).parents[1] / "designs" / "hardware" / "cessna.toml"
    written = tomllib.loads(init(tmp_path / "s.toml", plant=source, specification=True).path.read_text())
    stated = Design.load(source).to_dict()
    assert all(written[key] == stated[key] for key in ("parameters", "plant", "actuators", "outputs", "sampling"))
    assert written["reference"] == {"track": ["?"], "setpoint": ["?"]}
    with pytest.raises(VerifierError, match="--specification"):
        init(tmp_path / "d.toml", plant=source)


def test_a_sampled_models_period_is_the_specifications(tmp_path):
    np.savez(tmp_path / "p.npz", A=[[0.5]], B=[[1]], dt=0.25)
    written = tomllib.loads(init(tmp_path / "s.toml", plant=tmp_path / "p.npz", specification=True).path.read_text())
    assert written["sampling"] == {"period": 0.25} and written["plant"]["A"] == [[pytest.approx(4 * np.log(0.5))]]


def test_a_gain_ball_keeps_its_meaning(tmp_path):
    source = plant_file(tmp_path, plant={"A": [[0, 1], [-400, -0.5]], "B": [0, 1], "Kx_radius": 5})
    problem = Design.load(init(tmp_path / "d.toml", plant=source).path)._problem
    assert (problem.plant.radius, set(problem.state_scale), set(problem.input_scale)) == (5, {1}, {1})
