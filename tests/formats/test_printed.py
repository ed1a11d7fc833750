"""Matrices as programs print them and as people paste them. Each form is read alike inline and from a file."""

import numpy as np
import pytest
import scipy.signal
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st
from matrix_reading import FILES, codes, from_text, plant, taken

from verifier.errors import InvalidDesign, VerifierError
from verifier.formats.read import read_problem
from verifier.formats.recognise import read_inline, read_matrix_text
from verifier.rational import floats

M = [[0, 1.5], [-2, 0.25]]


def numbers(rows):
    return [
        [float(sympy.Rational(str(x)) if not isinstance(x, str) else sympy.sympify(x)) for x in row] for row in rows
    ]


@pytest.mark.parametrize(
    "text",
    [
        "0 1.5; -2 0.25",
        "0, 1.5; -2, 0.25;",
        "0 1.5;\n-2 0.25;\n",
        "0 1.5\n-2 0.25",
        "0,1.5\n-2,0.25",
        "0;1,5\n-2;0,25",
        "x1,x2\n0,1.5\n-2,0.25",
        "A = [0 1.5; -2 0.25];",
        "% rows [m], [m/s]\nA = [0 1.5 % first\n -2 0.25];",
        "A = 1.0e-02 * [0 150; -200 25];",
        "A =\n[0 1.5\n -2 0.25]",
        "-0.25*[0 -6; 8 -1]",
        "np.array([[0, 1.5], [-2, 0.25]])",
        "A = np.array([[0, 1.5],  # first\n  [-2, 1/4],\n], dtype=float)",
        "0.5*numpy.array([[0, -4], [3, np.sqrt(0.25)]]).T",
        "np.matrix('0 1.5; -2 0.25')",
        "array([[ 0.  ,  1.5 ],\n       [-2.  ,  0.25]], dtype=float32)",
        "[[ 0.    1.5 ]\n [-2.    0.25]]",
        "Matrix([\n[ 0, 3/2],\n[-2, 1/4]])",
        "{{0, 1.5}, {-2, 2.5*^-1}}",
        r"\begin{bmatrix} 0 & 1.5 \\ -2 & 0.25 \\ \end{bmatrix}",
        r"$$A = \frac{1}{4} \begin{pmatrix} 0 & 6 \\[2pt] -8 & 1 \end{pmatrix}.$$",
        r"\mathbf{A} = \left[\begin{array}{c|c} 0 & \frac{3}{2} \\ \hline -2 & 2.5 \times 10^{-1} \end{array}\right]",
        r"10^{-2} \times \begin{bmatrix} 0 & -200 \\ 150 & 25 \end{bmatrix}^{T}",
        ">> A\n\nA =\n\n         0    1.5000\n   -2.0000    0.2500\n\n>> ",
        ">> A = [0 1.5; -2 0.25]\nA =\n         0    1.5000\n   -2.0000    0.2500\n",
        ">> A = [0 1.5; -2 0.25];",
        "ans =\n\n   1.0e-03 *\n\n  0  1500\n -2000  250\n",
        "A =\n\n  2×2 single matrix\n\n   0   1.5\n  -2   0.25\n",
        "A =\n\n       0              3/2     \n      -2              1/4     \n",
        "A =\n Column 1\n 0\n -2\n Column 2\n 1.5\n 0.25\n",
        "A =\n\n  2×2 sparse double matrix (3 nonzeros)\n\n   (2,1)  -2\n   (1,2)  1.5\n   (2,2)  0.25\n",
        "  A = \n          x1\n   x1      0\n   x2     -2\n \n          x2\n   x1    1.5\n   x2   0.25\n",
        "  A = \n        roll  roll rate\n   roll   0   1.5\n   roll rate  -2  0.25\n",
        "julia> A\n2×2 Matrix{Float64}:\n  0.0  1.5\n -2.0  0.25\n",
        "2x2 Array{Float32,2}:\n  0.0  1.5\n -2.0  2.5f-1\n",
        "2×2 SparseMatrixCSC{Float64, Int64} with 3 stored entries:\n   ⋅   1.5\n -2.0  0.25\n",
        "2×2 Matrix{Rational{Int64}}:\n  0//1  3//2\n -2//1  1//4\n",
        "     [,1] [,2]\n[1,]    0 1.50\n[2,]   -2 0.25\n",
        "%%MatrixMarket matrix array real general\n2 2\n0\n-2\n1.5\n2.5D-1\n",
    ],
)
def test_a_form_is_read_inline_and_from_a_file(tmp_path, text):
    for rows, findings in (taken(text), from_text(tmp_path, text)):
        assert numbers(rows) == M
        assert not [finding for finding in findings if finding.code != "few-digits"]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (str(np.ones((40, 40))), "left out"),
        (repr(np.ones((40, 40))), "left out"),
        ("40×40 Matrix{Float64}:\n 1.0  1.0  …  1.0\n ⋮       ⋱\n 1.0  1.0  …  1.0\n", "left out"),
        (r"\begin{bmatrix} 1 & \cdots & 0 \\ 0 & \cdots & 1 \end{bmatrix}", "left out"),
        ("3×2 Matrix{Float64}:\n 0.0 1.0\n 2.0 3.0\n", "called 3 x 2"),
        ("A =\n Columns 1 through 2\n 1 2\n 3 4\n Columns 5 through 6\n 1 2\n 3 4\n", "columns 3 to 4"),
        ("A =\n Columns 1 through 2\n 1 2\n 3 4\n Column 3\n 1\n", "has 1 rows"),
        ("A =\n 1.0e+03 *\n 1 2\n 1.0e+02 *\n 3 4\n", "not the only one"),
        ("A =\n 1.0e+03 *\n 1 NaN\n 3 4\n", "'NaN' in line 3"),
        ("A =\n 1.0000 + 2.0000i 1\n 3 4\n", "is not a number"),
        ("A =\n 1/3 *\n 3 4\n", "format long"),
        ("A =\n 1 2\n 3 4\nA =\n 1 2\n 3 5\n", "given twice"),
        ("A = np.array([[1, 2], [3, 4]])\nA[1, 0] = 7\n", "line 2, 'A[1, 0] = 7', changes A"),
        ("A = np.array([[1, 2], [3, 4]])\nA *= 2\n", "changes A"),
        ("np.array([[1.5, 2], [3, 4]], dtype=int)", "may change the entries"),
        ("np.array([[1, 2], [3, 4]]) / 2", "not one matrix"),
        (r"I + \begin{bmatrix} 1 & 2 \\ 3 & 4 \end{bmatrix}", "not one factor"),
        (r"\begin{bmatrix} 1 & 2 \\ 3 & 4 \end{bmatrix}^{-1}", "follows the matrix"),
        (r"\begin{bmatrix} 1 & 2 \\ 3 & 4 \end{bmatrix} \times 10^{3}", "follows the matrix"),
        (r"\begin{bmatrix} 1\frac{1}{2} & 2 \\ 3 & 4 \end{bmatrix}", "two readings"),
        ("1 000; 2 000", "one number, or two"),
    ],
    ids=lambda value: value[:25],
)
def test_a_refusal_names_its_cause(tmp_path, text, words):
    for read in (lambda: taken(text), lambda: from_text(tmp_path, text)):
        with pytest.raises(InvalidDesign) as caught:
            read()
        assert words in str(caught.value)


@pytest.mark.parametrize("text", ["1 -2", "max(1, 2)", "sin(t)\n + 1", "window(t, 1, 2) * 3", "0,5"])
def test_an_expression_stays_one(text):
    reference = {"A": -1, "B": 1, "r": text}
    try:
        assert read_problem({"plant": {"B": 1, "A": 1}, "reference": reference}, partial=True).document["reference"][
            "r"
        ] == [text]
    except InvalidDesign as error:
        assert text == "0,5" and "decimals with a point" in str(error)


@pytest.mark.parametrize(
    ("text", "found", "words"),
    [
        ("All entries x 1e3\n0,1.5\n-2,0.25\n", ("warning", "passed-over"), "line 1, 'All entries x 1e3'"),
        ("# scaled by 1000\n0 1.5\n-2 0.25\n", ("warning", "passed-over"), "line 1"),
        ("# discrete, 100 Hz\n[0 1.5; -2 0.25]\n", ("warning", "passed-over"), "discrete"),
        ("# transposed\n0 1.5\n-2 0.25\n", ("warning", "passed-over"), "transposed"),
        ("scale = 1000\n0 1.5\n-2 0.25\n", ("warning", "passed-over"), "scale = 1000"),
        ("Trim at 120 knots\n0,1.5\n-2,0.25\n", ("note", "passed-over"), "120 knots"),
        ("Ts = 0.1\n0 1.5\n-2 0.25\n", ("warning", "discrete-time"), "Ts = 0.1"),
        ("A =\n 0 1.5\n -2 0.25\n\n Input delays (seconds): 0.3\n", ("warning", "passed-over"), "delays"),
        ("A =\n (2,1) -2\n (1,2) 1.5\n (2,2) 0.25\n", ("warning", "ambiguous"), "2 x 2"),
        ("A =\n 0.0000 1.5000\n -2.0000 0.2500\n", ("warning", "few-digits"), "small but not 0"),
        ("[[0, 1.5] [-2, 0.25]]", ("warning", "ambiguous"), "Julia"),
        ("0,1.5,from the rig\n-2,0.25,\n", ("warning", "passed-over"), "remarks"),
        ('a,b,Notes\n0,1.5,"from\nthe rig"\n-2,0.25,\n', ("note", "passed-over"), "'Notes'"),
        ("x2,x1\n0,1.5\n-2,0.25\n", ("warning", "order"), "x1, x2"),
        (",q,alpha\nalpha_dot,0,1.5\nq_dot,-2,0.25\n", ("warning", "order"), "alpha_dot, q_dot"),
        ("B =\n 0 1.5\n -2 0.25\n", ("warning", "ambiguous"), "called B"),
    ],
    ids=lambda value: str(value)[:25],
)
def test_what_could_change_the_numbers_gets_a_finding(tmp_path, text, found, words):
    rows, findings = from_text(tmp_path, text)
    assert rows == M and codes(findings) == [found] and words in findings[0].message


def test_labels_are_compared_with_the_plants_names_and_with_each_other(tmp_path):
    (tmp_path / "A.csv").write_text("angle [rad],speed [rad/s]\n0,1\n-1,-2\n")
    (tmp_path / "B.csv").write_text(",u\nspeed,1\nangle,0\n")
    assert not taken({"file": "A.csv"}, tmp_path, state_names=["angle", "speed"])[1]
    assert "plant.state_names" in taken({"file": "A.csv"}, tmp_path, state_names=["speed", "angle"])[1][0].message
    document = {
        "plant": {key: {"file": f"{key}.csv"} for key in "AB"},
        "reference": {"A": "-eye(2)", "B": [0, 1], "r": 0},
    }
    (finding,) = read_problem(document, tmp_path, partial=True).findings
    assert (finding.place, finding.code) == ("plant.B", "order")


@pytest.mark.parametrize(
    "text",
    [
        "A =\n 0 1.5\n -2 0.25\nB =\n 0\n 3\n",
        "A = [0 1.5; -2 0.25]; B = [0; 3];",
        "A = np.array([[0, 1.5], [-2, 0.25]])\nB = np.array([[0], [3]])\n",
        "A:\n[[ 0.    1.5 ]\n [-2.    0.25]]\nB:\n[[0]\n [3]]\n",
        "# Matrix A\n0 1.5\n-2 0.25\n\n# Matrix B\n0\n3\n",
        "A,,\n0,1.5,\n-2,0.25,\n,,\nB,,\n0,,\n3,,\n",
        "A,,,B\n0,1.5,,0\n-2,0.25,,3\n",
        "A;0;1,5\n;-2;0,25\nB;0;\n;3;\n",
        (
            "a = \n      x1    x2\n x1    0   1.5\n x2   -2  0.25\n\nb = \n     u1\n"
            " x1   0\n x2   3\n\nContinuous-time model.\n"
        ),
        (
            "StateSpace{Continuous, Float64}\nA = \n 0.0 1.5\n -2.0 0.25\nB = \n"
            " 0.0\n 3.0\n\nContinuous-time state-space model"
        ),
        r"A = \begin{bmatrix} 0 & 1.5 \\ -2 & .25 \end{bmatrix}, \quad B = \begin{bmatrix} 0 & 3 \end{bmatrix}^\top",
        repr(scipy.signal.StateSpace(M, [[0], [3]], [[1, 0]], 0)),
    ],
    ids=lambda value: value[:25],
)
def test_each_of_several_matrices_is_taken_by_its_name(tmp_path, text):
    assert [from_text(tmp_path, text, name, place=f"plant.{name}")[0] for name in "AB"] == [M, [[0], [3]]]
    assert plant(tmp_path / "m.txt")[:2] == (M, [[0], [3]])
    with pytest.raises(InvalidDesign, match="Say which"):
        taken({"file": "m.txt"}, tmp_path)


@pytest.mark.parametrize("show", [str, repr])
def test_python_controls_models_with_rows_that_are_wrapped(tmp_path, show):
    control = pytest.importorskip("control")
    rng = np.random.default_rng(0)
    A, B = rng.normal(size=(12, 12)), rng.normal(size=(12, 2))
    model = control.ss(A, B, np.eye(12)[:1], 0, inputs=["flap", "thrust"])
    (tmp_path / "c.txt").write_text(show(model))
    found_A, found_B, source = plant(tmp_path / "c.txt")
    assert np.allclose(found_A, A, atol=1e-8, rtol=0) and np.allclose(found_B, B, atol=1e-8, rtol=0)
    named = "flap" in show(model)  # the repr of python-control 0.10.0 has no names
    assert source.document["plant"].get("input_names") == (["flap", "thrust"] if named else None)
    assert set(codes(source.findings)) == {("note", "few-digits")}

    (tmp_path / "d.txt").write_text(show(model.sample(0.1)))
    assert np.allclose(plant(tmp_path / "d.txt")[0], A, atol=1e-6)
    with pytest.raises(InvalidDesign, match=r"discrete time, with a sample time of 0\.1"):
        taken({"file": "d.txt", "name": "A"}, tmp_path)


def test_what_octave_displays():
    def shown(name):
        return taken({"file": "octave-display.txt", "name": name})[0]

    assert shown("A") == [[0, 1, 0], [0, 0, 1], [-2500, -30, -12.1]]
    assert (shown("diagonal"), shown("thin")) == ([[2, 0], [0, 5]], [[0, 1, 0], [0, 0, 1], [-2, 0, 0]])
    assert shown("big") == (np.arange(1, 145).reshape(12, 12).T / 8).tolist()
    assert plant(FILES / "octave-descriptor-display.txt")[0] == [[0, 1, 0], [0, 0, 0.5], [-625, -7.5, -3.03]]
    A, _, source = plant(FILES / "octave-sampled-display.txt")
    assert np.allclose(A, [[0, 1, 0], [0, 0, 1], [-2500, -30, -12.125]], atol=0.1) and source.period == 0.01


def test_latex_with_parameters():
    A = r"\begin{bmatrix} 0 & 1 \\ -\omega_{n}^2 & -2\zeta \omega_n - \frac{1}{2 \zeta} \end{bmatrix}"
    document = {"parameters": {"omega_n": 3, "zeta": 0.25}, "plant": {"A": A, "B": [0, 1]}}
    problem = read_problem(document | {"reference": {"A": "-eye(2)", "B": [0, 1], "r": 0}}, partial=True)
    assert floats(problem.plant.fixed).tolist() == [[0, 1], [-9, -3.5]]


PIECES = [*"[](){};,'\"*-.\n\t 012xA=%#&", "A =\n", "Columns 1 through 2\n", "1.0e+03 *\n", "array(", "(1,2) ", ">> "]
PIECES += [
    r"\begin{bmatrix}",
    r"\end{bmatrix}",
    r"\\",
    "2×2 Matrix{Int64}:\n",
    "# name: A\n# type: matrix\n",
    "\n1 2\n",
]


@settings(derandomize=True, database=None, deadline=None, max_examples=200)
@given(st.lists(st.sampled_from(PIECES)).map("".join))
def test_any_text_gives_rectangles_or_is_refused(text):
    for reader in (read_inline, read_matrix_text):
        try:
            contents = reader(text)
            for name in contents.matrices:
                rows = contents.get(name).rows
                assert {len(row) for row in rows} == {len(rows[0])} != {0}
        except VerifierError as error:
            assert str(error).endswith(".")
