"""`recheck` on a certificate that is valid, edited into a false claim, edited harmlessly, or damaged."""

import copy
import json
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from proof_helpers import scalar, sharp, slab, vertex

from verifier import Design, VerifierError, check, recheck
from verifier.proof.reader import parse_certificate, read_certificate

WEIGHTS = {"d": 2}


def _slab(c, **keys):
    plants = [{"vertices": [vertex(c * share, WEIGHTS, WEIGHTS) for _ in range(2)]} for share in (0.8, 1)]
    return slab(plants=plants, **keys)


# The input that holds the worse plant on the reference is at most 1, and the spare input is at most 0.6.
VALID = {
    "format": 1,
    "design": scalar(
        plant_A=[["a"]],
        parameters_a=[0.5, 1],
        reference_r=["sin(t)"],
        constraints_error={"kind": "exponential", "initial": 1, "final": 0.5, "rate": 1},
        constraints_input=1.7,
        disturbance_bound=0.1,
        initial_error_bound=0.4,
    ),
    "proof": sharp(_slab(0.6, until=3, rho=[-0.51, 0], d=[0.2, 0.2]), _slab(0.4, rho=[-0.05, 0], d=[0.2, 0.2])),
}
VERTEX = "proof.slabs.0.plants.1.vertices.0"


def edited(changes):
    data = json.loads(json.dumps(VALID))
    for place, value in changes.items():
        *path, last = (int(key) if key.isdigit() else key for key in place.split("."))
        holder = data
        for key in path:
            holder = holder[key]
        if value is ...:
            del holder[last]
        else:
            holder[last] = copy.deepcopy(value)
    return data


@pytest.fixture
def rechecked(tmp_path):
    def run(content):
        path = tmp_path / "certificate.json"
        path.write_bytes(content if isinstance(content, bytes) else json.dumps(content).encode())
        return recheck(path)

    return run


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"written_by": "anyone", "design.name": "another name"},
        {"design.constraints.input": 5},
        {"design.disturbance.bound": 0.05, "design.initial.error_bound": 0},
        {"design.parameters.a": [0.6, 0.9]},
        {"design.controller.Gamma": 1e6},
        {f"{VERTEX}.unsaturated.d": 2.1},
    ],
)
def test_a_harmless_edit_is_accepted(changes, rechecked):
    result = rechecked(edited(changes))
    assert (result.verdict, result.certified_by) == ("certified", "sharp")


@pytest.mark.parametrize(
    ("changes", "named"),
    [
        ({"design.controller.P": [[0.9]]}, "P >= I"),
        ({"design.controller.P": [[9]]}, "an admitted start"),
        ({"design.controller.P": [[1]]}, "(S)"),
        ({"design.controller.rate_sign": -1}, "(U)"),
        ({"design.controller.Kx_bound": 0.9}, "Kx_bound"),
        ({f"{VERTEX}.unsaturated.d": 50}, "(U)"),
        ({f"{VERTEX}.unsaturated.d": -2}, "multiplier 'd'"),
        ({f"{VERTEX}.saturated.1.multipliers.d": 50}, "(S)"),
        ({f"{VERTEX}.c": 0.1}, "(S)"),
        ({f"{VERTEX}.c": 9}, "input demand"),
        ({f"{VERTEX}.saturated.0": ...}, "(S)"),
        ({f"{VERTEX}.saturated.1": ...}, "bands cover"),
        ({VERTEX: ...}, "every vertex"),
        ({"proof.slabs.0.plants.1": ...}, "every plant"),
        ({"proof.slabs.0.plants.1.gain": [[-9]]}, "|K| + R"),
        ({"proof.slabs.0.plants.1.gain": [[-1.5]]}, "|x_r|/phi"),
        ({"proof.slabs.0.rho": [-0.4, 0]}, "phi'/phi stays"),
        ({"proof.slabs.1.d": [0, 0]}, "|d|/phi"),
        ({"proof.slabs.0.until": 1}, "phi'/phi stays"),
        ({"proof.slabs.0": ...}, "phi'/phi stays"),
        ({"proof.slabs.1": ...}, "cover all time"),
        ({"design.parameters.a": [0.5, 2.5]}, "(S)"),
        ({"design.plant.Kx_radius": 0.5}, "multiplier 'ball'"),
        ({"design.plant.B": [[1]]}, "(S)"),
        ({"design.initial.error_bound": 0.6}, "an admitted start"),
        ({"design.initial.x": [0.2]}, "an admitted start"),
        ({"design.reference.r": ["3*sin(t)"]}, "input demand"),
        ({"design.reference.r": ["sin(t)+9*window(t,40,41)"]}, "input demand"),
        ({"design.reference.x0": [5]}, "input demand"),
        ({"design.reference.r_bound": 0.5}, "reference.r_bound"),
        ({"design.disturbance.bound": 0.7}, "|d|/phi"),
        ({"design.constraints.input": 0.9}, "input demand"),
        ({"design.constraints.input": "1.7-t/(1e6+t)"}, "input demand"),
        ({"design.constraints.error.rate": 9}, "phi'/phi stays"),
        ({"design.constraints.error": ...}, "adaptive law"),
        ({"proof": {"condition": "repaired"}}, "(R1)"),
        ({"proof": {"condition": "stable-plant", "S": [[1]]}}, "adaptive law"),
    ],
)
def test_an_edit_that_the_data_do_not_prove_is_refused_by_name(changes, named, rechecked):
    result = rechecked(edited(changes))
    assert (result.verdict, result.certified_by) == ("undecided", None)
    assert named in result.findings[0].message


@pytest.mark.parametrize(
    ("changes", "place"),
    [
        ({"format": 2}, "format"),
        ({"format": True}, "format"),
        ({"proof": ...}, "proof"),
        ({"verdict": "certified"}, "verdict"),
        ({"proof.condition": "paper"}, "proof"),
        ({"proof.slabs": []}, "slabs"),
        ({"proof.slabs.0.rho": [0]}, "rho"),
        ({f"{VERTEX}.c": "0.6"}, "c"),
        ({f"{VERTEX}.c": None}, "c"),
        ({"proof": {"condition": "stable-plant", "S": [[1]], "ball": -1}}, "ball"),
        ({"proof": {"condition": "level-set", "inner": 0, "outer": 9}}, "inner"),
        ({"design.reference.r": ["print(1)"]}, "reference.r"),
        ({"design.reference.r": ["t.__class__"]}, "reference.r"),
        ({"design.constraints.input": "9**9**9"}, "constraints.input"),
        ({"design.plant.B": {"file": "certificate.json"}}, "plant.B"),
        ({"design.plant.B": "[2]"}, "plant.B"),
        ({"design.plant.B": "2*eye(1)"}, "plant.B"),
        ({"design.initial.error_bound": -1}, "initial.error_bound"),
        ({"design.plant.Kx_radius": -1}, "plant.Kx_radius"),
    ],
)
def test_a_damaged_certificate_is_invalid_with_its_place(changes, place, rechecked):
    result = rechecked(edited(changes))
    assert result.verdict == "invalid" and any(place in finding.place for finding in result.findings)


def test_cut_and_foreign_files_are_invalid(rechecked, tmp_path):
    text = json.dumps(VALID).encode()
    others = [b"[]", b"{}", b"null", b"[" * 10**5, bytes(range(256)), text.replace(b"1.7", b"NaN")]
    others.append(text.replace(b'"format": 1', b'"format": 1, "format": 1'))
    others += [text.replace(b"0.6", number) for number in (b"1e999", b"9" * 400, b"9" * 9000, b"[" * 40 + b"]" * 40)]
    others += [text.replace(b"sin(t)", rb"\ud800"), text.replace(b"proof", rb"\ud800"), text + b"// a remark"]
    for content in [text[:end] for end in range(0, len(text), 53)] + others:
        result = rechecked(content)
        assert result.verdict == "invalid" and result.findings
    assert recheck(tmp_path / "missing.json").verdict == "invalid"
    with pytest.raises(VerifierError):
        recheck(VALID)


def test_a_certificate_is_saved_without_loss(rechecked, tmp_path):
    rechecked(VALID)
    certificate = read_certificate(tmp_path / "certificate.json")
    certificate.save(tmp_path / "again.json")
    assert read_certificate(tmp_path / "again.json") == certificate
    assert recheck(tmp_path / "again.json").sha256 == recheck(certificate).sha256


def test_recheck_imports_no_solver_and_no_algebra():
    stored = sorted((Path(__file__).parents[1] / "format-1").glob("*.json"))
    script = "import sys, verifier; print(*{verifier.recheck(path).verdict for path in sys.argv[1:]}, *sys.modules)"
    run = subprocess.run([sys.executable, "-c", script, *stored], capture_output=True, text=True)
    words = set(run.stdout.split())
    assert words & {"certified", "undecided", "invalid"} == {"certified"}, run.stderr
    assert not {"cvxpy", "clarabel", "scs", "sympy", "scipy", "numba", "matplotlib", "verifier.formats"} & words


def test_a_proof_written_with_seventeen_digits_is_the_same_proof(rechecked, tmp_path):
    proof = re.sub(r"\d+\.\d+", lambda number: f"{float(number[0]):.17g}", json.dumps(VALID["proof"]))
    assert "0.59999999999999998" in proof
    result = rechecked(f'{{"format": 1, "design": {json.dumps(VALID["design"])}, "proof": {proof}}}'.encode())
    assert result.verdict == "certified"
    assert read_certificate(tmp_path / "certificate.json") == parse_certificate(VALID)


def test_every_digit_of_a_design_counts(rechecked):
    """The barrier starts at |e| = 0.5, and no double lies between these two."""
    text = json.dumps(edited({"design.initial.error_bound": 0.123}))
    assert rechecked(text.replace("0.123", "0.49999999999999999999").encode()).verdict == "certified"
    assert rechecked(text.replace("0.123", "0.5").encode()).verdict == "undecided"


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-32"])
def test_a_certificate_may_be_saved_in_any_encoding_of_json(encoding, rechecked):
    assert rechecked(json.dumps(VALID).encode(encoding)).verdict == "certified"


def test_a_searched_certificate_is_proved_again_and_its_barrier_repels(tmp_path):
    """h' at the extreme gain, on a grid of the barrier, of one period and of both corners, all in closed form."""
    design = {
        "parameters": {"k": [1.6, 2.4]},
        "plant": {"A": [[0, 1], ["k", 1.5]], "B": [[0], [1]]},
        "reference": {"A": [[0, 1], [-1, -2]], "B": [[0], [1]], "r": ["sin(t)"], "x0": [-0.5, 0]},
        "constraints": {"error": 0.2, "input": 4},
        "disturbance": {"E": [[0], [1]], "bound": 0.01},
    }
    check(Design.from_dict(design)).certificate.save(tmp_path / "found.json")
    assert recheck(tmp_path / "found.json").verdict == "certified"
    controller = read_certificate(tmp_path / "found.json").design["controller"]
    P, K_bar = np.array(controller["P"], dtype=float), float(controller["Kx_bound"])
    angle, t = (grid.ravel() for grid in np.meshgrid(*[np.linspace(0, 2 * np.pi, 200)] * 2))
    e = 0.2 * np.linalg.solve(np.linalg.cholesky(P).T, [np.cos(angle), np.sin(angle)])
    x_r, r = np.array([-np.cos(t), np.sin(t)]) / 2, np.sin(t)
    x, g = x_r + e, (P @ e)[1]
    u = np.clip(r - K_bar * np.hypot(*x) * np.sign(g), -4, 4)
    for k in (1.6, 2.4):
        drift = np.array([e[1], k * x[0] + 1.5 * x[1] + u + 0.01 * np.sign(g) - np.cos(t) / 2])
        assert (-2 * ((P @ e) * drift).sum(0)).min() > 0
