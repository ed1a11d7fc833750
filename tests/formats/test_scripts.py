"""MATLAB scripts: what is plain is worked out as MATLAB would, and what is not is never guessed at."""

import numpy as np
import pytest
from matrix_reading import codes, from_text, plant

from verifier.errors import InvalidDesign
from verifier.formats.read import read_problem
from verifier.rational import floats

MASS, SPRING = np.array([[2, 0.5], [0.5, 1]]), np.array([[6, -3], [-3, 3]])


def run(folder, text):
    (folder / "p.m").write_text(text + "\nB = ones(size(A, 1), 1);\n")
    return plant(folder / "p.m")


@pytest.mark.parametrize(
    ("text", "A"),
    [
        ("k = 2; A = [0 -k; k - 1, k-1]';", [[0, 1], [-2, 1]]),
        ("k = 2;\nA = [k 0; 0 1];\nk = 5;\nA(2, 2) = k;", [[2, 0], [0, 5]]),
        ("k = 2; k = k^2 + 1; A = [-k^2 2^-1; 2^3^2 (k)];", [[-25, 0.5], [64, 5]]),
        ("a = 3; b = 4; A = [a - (b - 1), a/(b*2); -(a + b)*2, a/b*2];", [[0, 0.375], [-14, 1.5]]),
        ("p.m = 2; p_m = 3; t = 4; A = [p.m p_m; t 1/p.m];", [[2, 3], [4, 0.5]]),
        ("n = 2; A = zeros(n); A(1, :) = [1 2]; A(end, 1:n) = 3; A(3, 3) = 1;", [[1, 2, 0], [3, 3, 0], [0, 0, 1]]),
        ("A = [1 ... more\n 2 % it's the first\n % a comment\n 3 4];", [[1, 2], [3, 4]]),
        ("A = [1 2; 3 4];\n%{\nA = [5 6; 7 8];\n%}", [[1, 2], [3, 4]]),
        ("clear all; clc\nname = 'a; b % c';\nv = [1 2]; A = v'*v + diag(v).*2;", [[3, 2], [2, 8]]),
        ("function [A, B] = plant()\nA = blkdiag(-1, [0 1; 2 3]);", [[-1, 0, 0], [0, 0, 1], [0, 2, 3]]),
        ("w = 2*pi*0.5; A = [tan(w/4) sqrt(w); cosd(60) exp(-w)];", [[1, np.pi**0.5], [0.5, np.exp(-np.pi)]]),
        ("M = [2 .5; .5 1]; K = [6 -3; -3 3]; A = -M\\K;", -np.linalg.solve(MASS, SPRING)),
        (
            "m = 2; k = 3; M = [m .5; .5 1]; K = k*[2 -1; -1 1]; A = K/M - inv(M);",
            (SPRING - np.eye(2)) @ np.linalg.inv(MASS),
        ),
    ],
    ids=lambda value: str(value)[:30],
)
def test_plain_arithmetic(tmp_path, text, A):
    """With the parameters kept, as init takes it, and with them written out, as a design does."""
    found, _, source = run(tmp_path, text)
    assert np.allclose(found, A, rtol=1e-14, atol=0) and not [x for x in source.findings if x.code != "rounded"]
    stated = {"plant": {key: {"file": "p.m", "name": key} for key in "AB"}, "reference": source.document["reference"]}
    assert floats(read_problem(stated, tmp_path, partial=True).plant.fixed).tolist() == found


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("A = [1 2; 3 4];\nA = expm(A);", "line 2, 'A = expm(A);'"),
        ("k = 1;\nk = fzero(@f, 1);\nA = [k 0; 0 1];", "line 2"),
        ("A = [1 2; 3 4];\nif heavy\n  A(1, 1) = 5;\nend", "line 3, 'A(1, 1) = 5;', is not read: it stands in a cond"),
        ("k = 1;\nfor k = 1:3, end\nA = [k 0; 0 1];", "line 2"),
        ("A = [1 2; 3 4];\n[A, B] = c2d(A, B, 0.1);", "line 2"),
        ("A = [1 2; 3 4];\nA += 1;", "line 2"),
        ("k = 1;\nk++;\nA = [k 0; 0 1];", "line 2"),
        ("A = [1 2; 3 4];\nA(2, :) = [];", "line 2"),
        ("p.k = 1;\np = setfield(p, 'k', 2);\nA = [p.k 0; 0 1];", "line 2"),
        ("A = [1 2i; 3 4];", "'2i'"),
        ("A = [1 2; 3 4]^2;", "only a number"),
        ("A = inv([1 2; 2 4]);", "singular"),
        ("A = [1 2; 3 4];\nif done, return, end\nA = [0 1; 0 0];", "line 3"),
    ],
    ids=lambda value: value[-25:],
)
def test_a_line_that_sets_the_matrix_in_another_way_is_named(tmp_path, text, words):
    with pytest.raises(InvalidDesign) as caught:
        from_text(tmp_path, text, "A", "p.m")
    assert words in str(caught.value)


def test_other_lines_are_named_and_nothing_is_run(tmp_path):
    trap = tmp_path / "sprung"
    A, _, source = run(tmp_path, f"A = [1 2; 3 4];\nK = lqr(A, 1);\nsystem('touch {trap}');\nload gains")
    assert A == [[1, 2], [3, 4]] and not trap.exists()
    assert codes(source.findings) == [("warning", "script"), ("note", "script")]
    assert "line 4" in source.findings[0].message and "line 2" in source.findings[1].message


def test_a_name_that_the_script_leaves_open_is_the_designs_parameter(tmp_path):
    (tmp_path / "p.m").write_text("J = 2;\nA = [0 1; -k/J 0];\nB = [0; 1/J];\n")
    with pytest.raises(InvalidDesign, match="use k, which is not set"):
        plant(tmp_path / "p.m")
    document = {"plant": {key: {"file": "p.m", "name": key} for key in "AB"}, "parameters": {"k": [1, 3], "J": 5}}
    problem = read_problem(document | {"reference": {"A": "-eye(2)", "B": [0, 1], "r": 0}}, tmp_path, partial=True)
    assert problem.plant.ranges == {"k": (1, 3)} and problem.document["plant"]["B"] == [[0], [0.5]]
    assert "the script's own J" in problem.findings[0].message


@pytest.mark.parametrize(
    ("text", "a", "found"),
    [
        ("A = 0.5; B = 1; Ts = 0.1; sys = ss(A, B, 1, 0);", 0.5, []),
        ("A = 0.5; B = 1; h = 0.1; sys = ss(A, B, 1, 0, h);", 10 * np.log(0.5), [("warning", "discrete-time")]),
        ("A = 0.5; B = 1; sys = ss(A, B, 1, 0, 'Ts', 0.1);", 10 * np.log(0.5), [("warning", "discrete-time")]),
        ("A = -3; B = 1; Ts = 0.1;", -3, [("warning", "discrete-time")]),
        ("A = -3; B = 1; J = 2; sys = dss(A, B, 1, 0, J);", -1.5, [("note", "mass-matrix")]),
        ("A = -3; B = 1; E = 2;", -1.5, [("warning", "mass-matrix")]),
        ("A = -3; B = 1; sys = ss(A, B, 1, 0, 'InputDelay', 0.3);", -3, [("warning", "script")]),
        ("A = -3; B = 1; sys = ss(A, B, 1, 0); sys.InputDelay = 0.3;", -3, [("warning", "script")]),
        ("A = -3; B = 1; M = 2;", -3, []),
        ("sys = ss(-3, 1, 1, 0);", -3, [("note", "taken")]),
    ],
)
def test_what_a_script_says_of_its_model(tmp_path, text, a, found):
    (tmp_path / "p.m").write_text(text)
    A, _, source = plant(tmp_path / "p.m")
    assert [[pytest.approx(a)]] == A and codes(source.findings) == found


def test_a_scripts_names_for_its_states(tmp_path):
    text = (
        "A = [0 1; 0 0]; B = [0; 1];\nlabels = {'x' 'x_dot'};\nsys = ss(A, B, [1"
        " 0], 0, 'statename', labels, 'InputName', 'F');"
    )
    (tmp_path / "p.m").write_text(text)
    stated = plant(tmp_path / "p.m")[2].document["plant"]
    assert (stated["state_names"], stated["input_names"]) == (["x", "x_dot"], ["F"])


@pytest.mark.parametrize("step", ["A = A*A;", "A = [A A];", "A = sin(A) + cos(A);"])
def test_a_script_that_grows_without_end_meets_a_limit(tmp_path, step):
    with pytest.raises(InvalidDesign, match=r"limit|outside"):
        from_text(tmp_path, "A = 3;\n" + step * 100, "A", "p.m")
