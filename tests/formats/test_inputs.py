"""Design files as people type and save them, and files that are not designs at all."""

import json
import re
import time

import pytest

from verifier import limits
from verifier.errors import InvalidDesign
from verifier.formats.public import Design
from verifier.formats.text import read_json

CLEAN = """\
name = "Café – 2"  # for the rig – and the car
[plant]
A = [[0, 1], [2, 1.5]]
B = [[0], [1]]
[reference]
A = [[0, 1], [-1, -2]]
B = [[0], [1]]
r = ["2*sin(pi*t) - 1"]
[constraints]
error = { kind = "ppf", initial = 0.8, final = 0.05, kappa = 1.2, nu = 1 }
[controller]
Kx_bound = 5
projection = "frobenius"
"""


def loaded(tmp_path, content, name="design.toml"):
    (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return Design.load(tmp_path / name)


VARIANTS = {
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")},
    "one stray byte": CLEAN.encode() + b"# 20 \xb0C\n",
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "upper case": re.sub(r"\w+(?= =|\]\n)|ppf|frobenius", lambda match: match[0].upper(), CLEAN),
    "minus": CLEAN.replace("[-1, -2]", "[−1, –2]"),
    "hard spaces": CLEAN.replace(" = ", "\xa0=\xa0"),
}


@pytest.mark.parametrize("content", VARIANTS.values(), ids=VARIANTS)
def test_a_file_saved_another_way_is_the_same_design(tmp_path, content):
    design = loaded(tmp_path, content)
    assert design == loaded(tmp_path, CLEAN)
    assert (design.name, design._problem.findings) == ("Café – 2", ())


def test_typographic_signs_in_an_expression(tmp_path):
    typographic = CLEAN.replace("2*sin(pi*t) - 1", "2×sin(π·t) − 1")
    assert loaded(tmp_path, typographic)._problem.r == loaded(tmp_path, CLEAN)._problem.r


def test_json_is_known_by_its_content(tmp_path):
    clean = loaded(tmp_path, CLEAN)
    assert loaded(tmp_path, json.dumps({"$schema": "x", **clean.to_dict()}).encode("utf-16"), "design.txt") == clean


def test_a_name_in_another_code_page_gets_a_warning(tmp_path):
    design = loaded(tmp_path, CLEAN.replace("Café – 2", "Стенд").encode("cp1251"))
    assert [finding.code for finding in design._problem.findings] == ["encoding"]


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("Gamma = 0,5", "with a point"),
        ("Gamma = .5", "digit on each side"),
        ("Q = [1 0; 0 1]", "in quotes"),
        ("barrier = exp(-t)", "in quotes"),
        ("barrier = “auto”", "straight quotes"),
        ('Q = { file = "C:\\models\\q.csv" }', "forward slashes"),
        ("% the gain", "starts with #"),
        ("Kx_bound = 6", "twice"),
    ],
)
def test_a_slip_in_toml_names_its_line_and_a_remedy(tmp_path, line, words):
    with pytest.raises(InvalidDesign, match="line 14") as caught:
        loaded(tmp_path, f"{CLEAN}{line}\n")
    assert words in caught.value.findings[0].remedy


NOT_DESIGNS = {
    "empty": (b"", "empty"),
    "binary": (bytes(range(1, 256)) + b"\0", "not a text file"),
    "key twice": (CLEAN + "KX_BOUND = 6\n", "twice"),
    "nan": (CLEAN + "Gamma = nan\n", "not a finite"),
    "overflow": (CLEAN + "Gamma = 1e999\n", "outside"),
    "underflow": (CLEAN + "Gamma = 1e-999\n", "outside"),
    "date": (CLEAN + "Gamma = 2020-01-01\n", "expected a real number"),
    "long integer": (CLEAN + "Gamma = " + "9" * 5000, "digits"),
    "long hexadecimal": (CLEAN + "Gamma = [[[0x" + "f" * 5000 + "]]]", "huge number"),
    "long decimal": (CLEAN + "Gamma = 1." + "1" * 10**6, "digits"),
    "deep lists": ("a = " + "[" * 5000, "nested"),
    "deep keys": ("a." * 10**5 + "a = 1", "nested"),
    "many tables": ("".join(f"[a{i}]\n" for i in range(limits.TOML_KEYS + 1)), "limit"),
    "deep json": ('{"a":' * 10**5, "nested"),
    "many values": ('{"a": [' + "0," * limits.FILE_VALUES + "0]}", "limit"),
    "json key twice": ('{"name": "a", "name": "b"}', "twice"),
    "json nan": ('{"name": NaN}', "NaN"),
    "half a character": ('{"name": "\\ud800"}', "Unicode"),
}


@pytest.mark.parametrize(("content", "words"), NOT_DESIGNS.values(), ids=NOT_DESIGNS)
def test_what_is_no_design_is_refused_quickly(tmp_path, content, words):
    start = time.process_time()
    with pytest.raises(InvalidDesign, match=words):
        loaded(tmp_path, content)
    assert time.process_time() - start < 2


def test_paths_that_cannot_be_read(tmp_path):
    with (tmp_path / "large.toml").open("wb") as file:
        file.truncate(limits.FILE_BYTES + 1)
    for name, words in [("none.toml", "no such file"), (".", "a folder"), ("large.toml", "64 MB"), ("\0", "be read")]:
        with pytest.raises(InvalidDesign, match=words):
            Design.load(tmp_path / name)


def test_json_keeps_decimals_that_no_float_prints_as(tmp_path):
    (tmp_path / "a.json").write_text("[0.1, 1.50, 2, 0.10000000000000001, 1e400]")
    assert read_json(tmp_path / "a.json") == [0.1, 1.5, 2, "0.10000000000000001", "1e400"]
