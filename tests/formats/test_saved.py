"""Files that programs save: Octave's text, Matrix Market, workbooks, and binary files with more than A and B."""

import gzip
import pickle
import shutil
import zipfile

import numpy as np
import openpyxl
import pytest
import scipy.io
import scipy.signal
import scipy.sparse
from matrix_reading import FILES, codes, from_text, plant, taken
from openpyxl.workbook.defined_name import DefinedName

from verifier.errors import InvalidDesign
from verifier.formats.read import read_problem

A, B = [[0, 1, 0], [0, 0, 1], [-2500, -30, -12.125]], [[0], [0], [2]]
AD, BD = scipy.signal.cont2discrete((np.array(A), np.array(B), np.eye(3), np.zeros((3, 1))), 0.01)[:2]


@pytest.mark.parametrize(
    ("name", "rows"),
    [
        ("diagonal", [[2, 0], [0, 5]]),
        ("wide", [[1, 0, 0], [0, 1, 0]]),
        ("thin", [[0, 1, 0], [0, 0, 1], [-2, 0, 0]]),
        ("whole", [[1, 2, 3], [4, 5, 6]]),
        ("short", [[0.1, 2], [3, 4]]),
        ("flags", [[1, 0], [0, 1]]),
        ("steps", [[1, 1.5, 2]]),
        ("nested.inner.A", A),
        ("B", B),
    ],
)
def test_what_octave_saves(name, rows):
    assert taken({"file": "octave-kinds.txt", "name": name}) == (rows, [])


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("title", "is text"),
        ("z", "complex"),
        ("cube", "3 dimensions"),
        ("nothing", "empty"),
        ("mixed", "cell"),
        ("handle", "function"),
        ("nested", "struct of inner.A"),
        ("A", "no 'A'"),
    ],
)
def test_what_else_octave_saves(name, words):
    with pytest.raises(InvalidDesign, match=words):
        taken({"file": "octave-kinds.txt", "name": name})


@pytest.mark.parametrize(("file", "period"), [("octave-ss.txt", None), ("octave-sampled.txt", 0.01)])
def test_octaves_models(file, period):
    *matrices, source = plant(FILES / file)
    assert (matrices, source.period) == ([A, B], period)
    assert source.document["plant"]["state_names"] == ["lift", "speed", "force"]


@pytest.mark.parametrize(
    ("file", "ending"),
    [
        ("06-A.txt", ".npz"),
        ("06-A.txt", ""),
        ("13-A.mtx", ".csv"),
        ("17-lower.mat", ".txt"),
        ("13-plant.xlsx", ".xls"),
        ("12-ss.txt", ".ss"),
    ],
)
def test_a_format_that_announces_itself_is_read_under_any_ending(tmp_path, file, ending):
    shutil.copy(FILES / file, tmp_path / f"m{ending}")
    assert taken({"file": f"m{ending}", "name": "A"}, tmp_path)[0] == [[0, 1], [2, 1.5]]


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (b"Octave-1-L\0\1\0\0\0A", "-v7"),
        (gzip.compress(b"0 1\n2 3\n", mtime=0), "gzip"),
        (pickle.dumps(A), "pickle"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1", r"\.xlsx"),
        (b"version https://git-lfs.example/spec/v1\nsize 410\n", "git lfs pull"),
        (b"# name: A\n# type: matrix\n# rows: 2\n# columns: 2\n 0 1\n 2", "3 numbers, but its header promises 4"),
        (b"%%MatrixMarket matrix coordinate pattern general\n2 2 1\n1 2\n", "no values"),
        (b"%%MatrixMarket matrix coordinate real general\n2 2 1\n1 2 1,5\n", "line 3"),
        (b"%%MatrixMarket matrix coordinate integer general\n2 2 1\n1 2 1.5\n", "line 3"),
        (b"%%MatrixMarket matrix coordinate real general\n2 2 2\n1 2 1\n", "promises 2"),
        (b"%%MatrixMarket matrix coordinate real general\n2 2 1\n3 2 1\n", "do not fit"),
    ],
    ids=lambda value: str(value)[:25],
)
def test_a_file_that_is_not_read_is_called_what_it_is(tmp_path, data, words):
    (tmp_path / "p.mat").write_bytes(data)
    with pytest.raises(InvalidDesign, match=words):
        taken({"file": "p.mat"}, tmp_path)


@pytest.mark.parametrize("sparse", [np.array, scipy.sparse.coo_array])
@pytest.mark.parametrize("M", [A, [[1, 0.1], [0.1, 3]], [[0, 2], [-2, 0]], B])
def test_what_scipy_writes_as_matrix_market(tmp_path, sparse, M):
    scipy.io.mmwrite(tmp_path / "m.mtx", sparse(np.array(M)))
    assert taken({"file": "m.mtx"}, tmp_path) == (M, [])


def test_a_plant_in_a_file_for_each_matrix(tmp_path):
    scipy.io.mmwrite(tmp_path / "rig_A.mtx", 2 * np.array(A))
    with pytest.raises(InvalidDesign, match="one matrix, of 3 x 3"):
        plant(tmp_path / "rig_A.mtx")
    for letter, M in (("B", 2 * np.array(B)), ("E", 2 * np.eye(3))):
        scipy.io.mmwrite(tmp_path / f"rig_{letter}.mtx", M)
    *matrices, source = plant(tmp_path / "rig_A.mtx")
    assert matrices == [A, B] and [path.name for path in source.inputs] == ["rig_B.mtx", "rig_E.mtx"]


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return book


@pytest.mark.parametrize(
    "sheets",
    [
        {"A": A, "B": B, "Notes": [["From the rig"]]},
        {"Matrix A": [[], [None, "p", "v", "f"], *([None, *row] for row in A)], "B_matrix": B},
        {"Model": [["A"], *A, [], ["B"], *B]},
        {"Model": [["A =", *A[0], None, "B =", *B[0]], *([None, *A[i], None, None, *B[i]] for i in (1, 2))]},
        {"Model": [["A", "p", "v", "f"], *([x, *row] for x, row in zip("pvf", A, strict=True)), [], ["B"], *B]},
        {"First": [["A"], *A], "Second": [["B"], *B]},
    ],
)
def test_workbooks(tmp_path, sheets):
    workbook(tmp_path / "p.xlsx", **sheets)
    *matrices, source = plant(tmp_path / "p.xlsx")
    assert matrices == [A, B] and not source.findings


def test_a_workbooks_named_ranges_and_hidden_rows(tmp_path):
    book = workbook(tmp_path / "p.xlsx", Data=[a + b for a, b in zip(A, B, strict=True)])
    assert taken({"file": "p.xlsx"}, tmp_path)[0] == np.hstack([A, B]).tolist()
    for name, area in (("A", "$A$1:$C$3"), ("B", "$D$1:$D$3"), ("wide", "$A$1:$E$3")):
        book.defined_names[name] = DefinedName(name, attr_text=f"Data!{area}")
    book["Data"].row_dimensions[2].hidden = True
    book.save(tmp_path / "p.xlsx")
    assert plant(tmp_path / "p.xlsx")[:2] == (A, B)
    assert "row 2 of the sheet Data is hidden" in taken({"file": "p.xlsx", "name": "Data"}, tmp_path)[1][0].message
    with pytest.raises(InvalidDesign, match="without numbers"):
        taken({"file": "p.xlsx", "name": "wide"}, tmp_path)


@pytest.mark.parametrize(
    ("cell", "words"),
    [
        ("=1/2", "formula in B2 has no value"),
        (np.datetime64("2024-01-02").item(), "'2024-01-02.* in row 2"),
        ("#DIV/0!", "'#DIV/0!' in row 2"),
        (None, "row 2 has an empty cell"),
        (True, "'True' in row 2"),
    ],
)
def test_a_cell_that_is_no_number(tmp_path, cell, words):
    workbook(tmp_path / "p.xlsx", A=[[0, 1], [2, cell]])
    with pytest.raises(InvalidDesign, match=words):
        taken({"file": "p.xlsx"}, tmp_path)


def test_a_workbook_of_another_kind_or_cut_short(tmp_path):
    with zipfile.ZipFile(tmp_path / "p.ods", "w") as archive:
        archive.writestr("content.xml", "")
    (tmp_path / "p.xlsx").write_bytes((FILES / "13-plant.xlsx").read_bytes()[:2000])
    for file, words in (("p.ods", "OpenDocument"), ("p.xlsx", "workbook is damaged")):
        with pytest.raises(InvalidDesign, match=words):
            taken({"file": file}, tmp_path)


def test_a_sample_time_on_another_sheet(tmp_path):
    workbook(tmp_path / "p.xlsx", A=AD.tolist(), B=BD.tolist(), Settings=[["mass", 3], ["Sample time [s]", 0.01]])
    assert np.allclose(plant(tmp_path / "p.xlsx")[0], A)
    assert ("warning", "discrete-time") in codes(taken({"file": "p.xlsx", "name": "A"}, tmp_path)[1])


@pytest.mark.parametrize(
    ("arrays", "found"),
    [
        ({"A": AD, "B": BD, "dt": 0.01}, [("warning", "discrete-time")]),
        ({"Ad": AD, "Bd": BD, "sample_time": 0.01}, [("note", "taken"), ("warning", "discrete-time")]),
        (
            {"A": 2 * AD, "B": 2 * BD, "E": 2 * np.eye(3), "Ts": 0.01},
            [("note", "mass-matrix"), ("warning", "discrete-time")],
        ),
        ({"A": A, "B": B, "Ad": AD, "Bd": BD, "Ts": 0.01}, [("warning", "discrete-time")]),
        ({"A": A, "B": B, "Ts": 0, "E": np.eye(3)}, []),
        ({"A": A, "B": np.ravel(B), "E": B, "dt": None}, []),
        ({"A_lon": A, "B_lon": B}, [("note", "taken")]),
        ({"A": np.tri(3) @ A, "B": np.tri(3) @ B, "E": np.tri(3)}, [("note", "mass-matrix")]),
    ],
    ids=lambda value: " ".join(value) if isinstance(value, dict) else "",
)
def test_the_continuous_plant_is_found(tmp_path, arrays, found):
    np.savez(tmp_path / "p.npz", **arrays)
    *matrices, source = plant(tmp_path / "p.npz")
    assert matrices == [A, B] and codes(source.findings) == found


@pytest.mark.parametrize(
    ("arrays", "words"),
    [
        ({"A": A, "B": B, "Ts": 0.01}, "unclear whether"),
        ({"A": AD, "B": BD, "dt": True}, "sample time is not given"),
        ({"A": AD, "B": BD, "Ts": -1}, "sample time is not given"),
        ({"Ad": AD, "Bd": BD}, "sample time is not given"),
        ({"A": AD, "B": BD, "Ts": 0.01, "dt": 0.001}, "several sample times"),
        ({"Ad": [[0.5, 1], [0, 0]], "Bd": [0, 1], "Ts": 0.1}, "delay"),
        ({"A": A, "B": B, "E": np.diag([1, 1, 0])}, "singular"),
        ({"A": A, "B": B, "M": 2 * np.eye(3)}, "may be the mass matrix"),
        ({"A1": A, "B1": B, "A2": A, "B2": B}, "several models"),
        ({"ABCD": np.hstack([A, B]), "ny": 1}, "nx"),
        ({"A": A, "K": B}, "no B. It holds A, K"),
    ],
    ids=lambda value: " ".join(value) if isinstance(value, dict) else "",
)
def test_a_plant_that_is_in_doubt_is_refused(tmp_path, arrays, words):
    np.savez(tmp_path / "p.npz", **arrays)
    with pytest.raises(InvalidDesign, match=words):
        plant(tmp_path / "p.npz")


def test_a_model_that_looks_sampled_gets_a_warning_even_without_a_period(tmp_path):
    np.savez(tmp_path / "p.npz", A=AD, B=BD)
    found, _, source = plant(tmp_path / "p.npz")
    assert found == AD.tolist() and codes(source.findings) == [("warning", "discrete-time")]


def test_a_struct_with_its_own_period_and_names(tmp_path):
    names = np.array(["lift", "speed", "force"], dtype=object)
    scipy.io.savemat(tmp_path / "p.mat", {"rig": {"A": AD, "B": BD, "Ts": 0.01, "StateName": names}, "dt": 1e-4})
    *matrices, source = plant(tmp_path / "p.mat")
    assert matrices == [A, B] and source.document["plant"]["state_names"] == list(names)


def test_an_e_that_the_design_takes_as_its_disturbance_is_no_mass_matrix(tmp_path):
    np.savez(tmp_path / "p.npz", A=A, B=B, E=2 * np.eye(3))
    files = {key: {"file": "p.npz", "name": key} for key in "ABE"}
    document = {"plant": {"A": files["A"], "B": files["B"]}, "reference": {"A": "-eye(3)", "B": B, "r": 0}}
    assert codes(read_problem(document, tmp_path, partial=True).findings) == [("warning", "mass-matrix")]
    assert not read_problem(document | {"disturbance": {"E": files["E"], "bound": 1}}, tmp_path, partial=True).findings


def test_matlabs_ascii_save_under_the_ending_mat(tmp_path):
    assert from_text(tmp_path, "   0.0000000e+00   1.0000000e+00\n", file="p.mat") == ([[0, 1]], [])
