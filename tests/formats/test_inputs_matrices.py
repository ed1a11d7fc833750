"""Matrices as MATLAB literals, and from text, NumPy and MATLAB files."""

import io
import os
import struct
import sys
import zipfile

import numpy as np
import pytest
import scipy.io
import scipy.sparse
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays

from verifier.design.log import Fault
from verifier.errors import InvalidDesign, VerifierError
from verifier.formats.choice import chosen
from verifier.formats.literal import read_literal
from verifier.formats.matlab import read_here
from verifier.formats.read import read_problem
from verifier.formats.recognise import read_matrix_text
from verifier.rational import floats

seeded = settings(derandomize=True, database=None, deadline=None, max_examples=100)
M = [[0, 1.5], [-2, 0.1]]


def problem(folder, A=M, B=(0, 1)):
    reference = {"A": "-eye(2)", "B": [0, 1], "r": 0}
    return read_problem({"plant": {"A": A, "B": B}, "reference": reference}, folder, partial=True)


def read_sheet(text):
    contents = read_matrix_text(text)
    return contents.get(chosen(contents, None, "A")[0])


def from_mat(path, name):
    contents = read_here(path, [name])
    return contents.get(chosen(contents, name, "A")[0]).rows


def read(A, folder=None):
    return floats(problem(folder, A).plant.fixed).tolist()


@pytest.mark.parametrize(
    "text",
    [
        "[0 1.5; -2 0.1]",
        "[0,1.5;-2,.1];",
        " [ 0, 1.5 ,\r\n  -2  1e-1 ; ] ",
        "[0 ... the rest\n 1.5 % first row\n −2 0.1]",
        "[0 -2; 1.5 0.1]'",
        "[0 1 + 0.5; 1-3 1 / 10]",
        "[0 max(1, 1.5); -sqrt (4) +0.1]",
        "[zeros(1, 1) 1.5*eye(1); [-2 0.1]]",
        "[[0; -2] [1.5; 0.1]]",
        "[[0, 1.5], [-2, 0.1]]",
        "-0.1*[0 -15; 20 -1]",
        "(1/10) * [0 15; -20 1]",
        "[0 +(1.5); 1 - (3) -(-0.1)]",
        "[[0; -2] -[-1.5; -0.1]]",
        "(1)/(3 + 7)*[0 15; -(2^1)^2*5 2^2-3^1]",
    ],
)
def test_literals(text):
    assert read(text) == M


def test_literal_functions():
    assert [read(text) for text in ("eye(2)", "2*ones(2)", "diag([3, 4])")] == [
        matrix.tolist() for matrix in (np.eye(2), 2 * np.ones((2, 2)), np.diag([3, 4]))
    ]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("[0 1; 2]", "row 2 has 1 entries"),
        ("[0 1; 2 3", "brackets"),
        ("[0 1; 2 3] + [1 1; 1 1]", "brackets"),
        ("1 + [0 1; 2 3]", "not one matrix"),
        ("eye(2)*2", "not one matrix"),
        ("(1)+(2)*eye(2)", "not one matrix"),
        ("[0 2^3^2; 2 3]", "in MATLAB"),
        ("[0 pi.^pi.^2; 2 3]", "in MATLAB"),
        ("[0 (1 + 2^(1+2)^2); 2 3]", "in MATLAB"),
        ("[0 1,5; 2 0,1]", "may mean 1.5"),
        ("[0,,1; 2 3]", "empty entry"),
        ("[0 1; 2 3i]", "row 2, column 2"),
        ("[0 1; 2 NaN]", "'NaN'"),
        ("[1:2; 3:4]", "square"),
        ("[]", "empty"),
        ("[" * 500 + "]" * 500, "nested"),
        ("[" + "eye(500) " * 500 + "]", "limit"),
    ],
    ids=lambda value: value[:20],
)
def test_faulty_literals(text, words):
    with pytest.raises(InvalidDesign, match=words):
        read(text)


@pytest.mark.parametrize(
    "text",
    [
        "0,1.5\n-2,0.1",
        "0;1,5\r\n-2;0,1\r\n",
        "sep=;\n0;1,5\n-2;0,1\n",
        '"0","1,5"\n"−2","0,1"\n',
        "0\t1,5\n-2\t0,1\n",
        "   0.0000000e+00   1.5000000D+00\n  -2.0000000e+00   1.0000000e-01\n",
        "# saved by NumPy\n0.000000000000000000e+00 1.5\n-2 1.000000000000000056e-01\n",
        "Run 3 of the rig, 2024\n\nx1,x2\n0,1.5\n,\n-2,0.1\n\n",
        "Plant matrix;;\n;x1;x2\nx1;0;1,5\nx2;-2;0,1\n",
        ",0,1\n0,0,1.5\n1,-2,0.1\n",
        '"","V1","V2"\n"1",0,1.5\n"2",-2,0.1\n',
        "2024-01-05\ne1,e2\n0,1.5\n-2,0.1\n",
        "0\t\t1.5\n-2.000000\t0.1\n",
        "\t0 1.5\t\n\t-2 0.1\t\n",
        ",0,1.5,\n,-2,0.1,\n",
        "A = [0 1.5\n-2 0.1];\n",
    ],
)
def test_text_files(tmp_path, text):
    (tmp_path / "a.csv").write_bytes(text.encode("utf-16"))
    assert problem(tmp_path, {"file": "a.csv"}).document["plant"]["A"] == M


def test_thousands_are_read_where_the_decimal_mark_is_plain():
    assert read_sheet("1.234,5;2\n1.000.000;1\xa0234").rows == [[1234.5, 2], [1000000, 1234]]
    assert read_sheet('"1,234.5",2').rows == [[1234.5, 2]]
    assert read_sheet('"100,5",\n"2,5",').rows == [[100.5], [2.5]]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("0,1.5\n-2\n", "line 2 has 1 entries"),
        ("0,\n-2,1\n", "line 1 has an empty cell"),
        ("a,b\n0,NaN\n-2,1\n", "'NaN' in line 2"),
        ("a,b\n#DIV/0!,1\n-2,1\n", "'#DIV/0!' in line 2"),
        ("a,b\nabout 3,1\n-2,1\n", "'about 3' in line 2"),
        ("a,b\n0,\n1,\n", "'b' is empty"),
        ('"1,234",0\n1,1\n', "decimal comma or thousands"),
        ("1.234;0,5\n1;1\n", "which mark"),
        ("0,05\n1,5\n", "one number or two"),
        ("0,1;\n2,3;\n", "one number or two"),
        ("0\n\x1d\n1,2,x\n", "line 1 has 1 entries"),
        ("State,u\n1,0.5\n2,1.5\n", "row numbers or entries"),
        ("1/2,1/4\n0.5,1.5\n", "'1/2' in line 1"),
        ("#N/A,#N/A\n0.5,1.5\n", "'#N/A' in line 1"),
        ("=A1,=A2\n0.5,1.5\n", "'=A1' in line 1"),
        ("1\t\n\t2\n", "empty cell"),
        ("1\t\t2\n\t3\t4\n", "empty cell"),
        ("a,b\n", "no line holds numbers"),
        ("0\n" * 10**5, "limit"),
    ],
    ids=lambda value: value[:20],
)
def test_faulty_or_ambiguous_text_files(tmp_path, text, words):
    (tmp_path / "b.csv").write_text(text)
    with pytest.raises(InvalidDesign, match=r"plant\.B: in b\.csv") as caught:
        problem(tmp_path, B={"file": "b.csv"})
    assert words in str(caught.value)


@pytest.mark.parametrize(
    ("text", "inputs", "doubt"),
    [
        ("0,5\n1,25\n", 2, "decimal comma"),
        ("id,iq\n1,0.5\n2,1.5\n", 2, "counts the rows"),
        ('"V1"\n"1" 0.5\n"2" 1.5\n', 2, "counts the rows"),
        ("k,c\n0.5,1.5\n", 1, "read as a header"),
        ("u1,u2\n0,0.5\n1,1.5\n", 2, None),
        ('"","V1"\n"1",0.5\n"2",1.5\n', 1, "left out"),
        ("State disturbance\n0 0.001\n1 0.002\n", 2, "read as entries"),
        ("2024-01-01\n0\n1\n", 1, None),
        ("u\n0\n1\n", 1, None),
    ],
)
def test_a_matrix_that_may_have_another_width_gets_a_warning(tmp_path, text, inputs, doubt):
    (tmp_path / "b.csv").write_text(text)
    found = problem(tmp_path, B={"file": "b.csv"})
    assert found.m == inputs
    assert [doubt in finding.message for finding in found.findings] == [True] * bool(doubt)


NUMBERS = st.just(0.0) | st.floats(1e-30, 1e30) | st.floats(-1e30, -1e-30)


@seeded
@given(arrays(float, array_shapes(min_dims=2, max_dims=2, max_side=4), elements=NUMBERS), st.sampled_from(" ,;\t"))
def test_what_numpy_prints_is_read_back_exactly(array, delimiter):
    text = io.StringIO()
    np.savetxt(text, array, delimiter=delimiter)
    assert read_sheet(text.getvalue()).rows == array.tolist()
    assert read_literal("[" + "; ".join(" ".join(map(repr, row)) for row in array.tolist()) + "]") == array.tolist()


@seeded
@given(st.lists(st.sampled_from([*"[]();,'\"*-+.\n\t 012xe%#", "eye(", "diag(", "..."])).map("".join))
def test_any_text_is_a_rectangle_or_is_refused(text):
    for reader in (lambda: read_literal(f"[{text}]"), lambda: read_sheet(text).rows):
        try:
            rows = reader()
        except VerifierError as error:
            assert str(error).endswith(".")
        else:
            assert {len(row) for row in rows} == {len(rows[0])} != {0}


def test_numpy_files(tmp_path):
    np.save(tmp_path / "a.npy", np.asfortranarray(np.array(M, dtype=">f4")))
    np.savez_compressed(tmp_path / "b.npz", A=M, other=np.zeros(10**4))
    scipy.sparse.save_npz(tmp_path / "c.npz", scipy.sparse.csc_array(M))
    for source in ({"file": "a.npy"}, {"File": "b.npz", "Name": "A"}, {"file": "c.npz"}):
        assert read(source, tmp_path) == M


class Trap:
    """Unpickling it makes a folder."""

    def __init__(self, path):
        self.path = str(path)

    def __reduce__(self):
        return os.mkdir, (self.path,)


def test_nothing_is_unpickled(tmp_path):
    np.save(tmp_path / "a.npy", np.array([Trap(tmp_path / "sprung")]))
    with pytest.raises(InvalidDesign, match="pickled"):
        read({"file": "a.npy"}, tmp_path)
    assert not (tmp_path / "sprung").exists()


def test_files_that_hold_no_such_matrix(tmp_path):
    np.savez(tmp_path / "two.npz", A=M, B=M)
    (tmp_path / "cut.npz").write_bytes((tmp_path / "two.npz").read_bytes()[:200])
    (tmp_path / "folder.csv").mkdir()
    (tmp_path / "plant.doc").write_text("0 1\n2 3\n")
    with zipfile.ZipFile(tmp_path / "bomb.npz", "w") as archive, archive.open("A.npy", "w") as member:
        np.lib.format.write_array_header_1_0(member, {"descr": "<f8", "fortran_order": False, "shape": (10**6, 10**6)})
    for source, words in [
        ({"file": "two.npz"}, "Say which"),
        ({"file": "two.npz", "name": "a"}, "It holds A, B"),
        ({"file": "two.npz", "variable": "A"}, "is not a matrix"),
        ({"file": "cut.npz"}, "damaged"),
        ({"file": "bomb.npz"}, "limit"),
        ({"file": "none.mat"}, "no such file"),
        ({"file": "folder.csv"}, "not an ordinary file"),
        ({"file": "plant.doc"}, r"\.csv"),
    ]:
        with pytest.raises(InvalidDesign, match=words):
            read(source, tmp_path)


def test_sparse_and_integer_matrices_in_a_mat_file(tmp_path):
    variables = {"sys": {"A": scipy.sparse.csc_array(M)}, "B": np.array([[0], [20]], dtype=np.uint8)}
    scipy.io.savemat(tmp_path / "p.mat", variables, do_compression=True)
    found = problem(tmp_path, {"file": "p.mat", "name": "sys.A"}, {"file": "p.mat", "name": "B"})
    assert found.document["plant"] == {"A": M, "B": [[0], [20]]}
    assert (found.B.transpose() * found.B)[0, 0] == 400


def test_a_mat_file_is_read_where_no_process_can_be_started(tmp_path, monkeypatch):
    scipy.io.savemat(tmp_path / "p.mat", {"A": M}, format="4")
    monkeypatch.setattr(sys, "executable", str(tmp_path / "no-python"))
    assert read({"file": "p.mat"}, tmp_path) == M


def _element(kind, data):
    return struct.pack("<II", kind, len(data)) + data + bytes(-len(data) % 8)


def test_an_ss_object_in_a_mat_file_says_to_save_matrices(tmp_path):
    path = tmp_path / "p.mat"
    scipy.io.savemat(path, {"handle": np.zeros((6, 1), dtype=np.uint32)})
    handle = path.read_bytes()[128:]
    scipy.io.savemat(path, {"K": M})
    # MATLAB stores an object as a matrix of the opaque class 17: its name, "MCOS", its class, and a handle.
    words = b"".join(_element(1, word) for word in (b"sys", b"MCOS", b"ss"))
    path.write_bytes(path.read_bytes() + _element(14, _element(6, struct.pack("<II", 17, 0)) + words + handle))
    for name in ("sys", "A", "sys.A"):
        with pytest.raises(Fault, match="save A and B as matrices"):
            from_mat(path, name)
    assert from_mat(path, "K") == M


def test_other_variables_of_a_mat_file(tmp_path):
    variables = {"text": "abc", "s": {"A": M}, "z": [[1j]], "big": scipy.sparse.eye_array(10**4, format="csc")}
    scipy.io.savemat(tmp_path / "p.mat", variables)
    for name, words in [("text", "is text"), ("s", '"s.A"'), ("z", "complex"), ("big", "limit"), ("z.A", "no field")]:
        with pytest.raises(Fault, match=words):
            from_mat(tmp_path / "p.mat", name)


def test_a_mat_file_that_crashes_scipy_is_called_damaged(tmp_path):
    scipy.io.savemat(tmp_path / "p.mat", {"A": np.array(M)})
    data = bytearray((tmp_path / "p.mat").read_bytes())
    data[-40] = 200  # the type of the numbers, which SciPy 1.17 uses as an index unchecked
    (tmp_path / "p.mat").write_bytes(data)
    with pytest.raises(InvalidDesign, match="damaged"):
        read({"file": "p.mat"}, tmp_path)


@pytest.fixture
def hdf5(tmp_path):
    """A file laid out as MATLAB's -v7.3: columns first, and each variable marked with its class."""
    h5py = pytest.importorskip("h5py")
    sparse = scipy.sparse.csc_array(M)
    with h5py.File(tmp_path / "p.mat", "w", userblock_size=512) as file:
        file["A"], file["s/B"], file["sys"] = np.array(M).T, np.array([[0, 20]], dtype=np.uint8), np.zeros((1, 6))
        file["S/data"], file["S/ir"], file["S/jc"] = (
            sparse.data,
            sparse.indices.astype("u8"),
            sparse.indptr.astype("u8"),
        )
        file["S"].attrs["MATLAB_sparse"] = 2
        file.create_dataset("big", (10**6, 10**6), "f8", compression="gzip")
        file["link"] = h5py.ExternalLink("other.mat", "A")
        for key, kind in {
            "A": "double",
            "S": "double",
            "big": "double",
            "s": "struct",
            "s/B": "uint8",
            "sys": "ss",
        }.items():
            file[key].attrs["MATLAB_class"] = np.bytes_(kind)
    return tmp_path / "p.mat"


def test_mat_files_of_version_7_3(hdf5):
    assert read({"file": "p.mat", "name": "A"}, hdf5.parent) == from_mat(hdf5, "S") == M
    assert from_mat(hdf5, "s.B") == [[0], [20]]
    for name, words in [("sys", "save A and B as matrices"), ("big", "limit"), ("link", "elsewhere"), ("s", "struct")]:
        with pytest.raises(Fault, match=words):
            from_mat(hdf5, name)


def test_a_missing_h5py_is_named_with_its_command(hdf5, monkeypatch):
    monkeypatch.setitem(sys.modules, "h5py", None)
    with pytest.raises(InvalidDesign, match="pip install h5py"):
        read({"file": "p.mat", "name": "A"}, hdf5.parent)
