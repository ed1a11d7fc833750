"""The checker's reader: what it refuses and why, and that guarded designs pass through it whole."""

import json
from pathlib import Path

import pytest
from proof_helpers import REPAIRED, refusal, scalar

from verifier import Design, InvalidDesign, limits
from verifier.design.build import build
from verifier.proof.certificate import Certificate
from verifier.proof.guard.data import GuardProof
from verifier.proof.reader import read_certificate

GUARDED = sorted((Path(__file__).parents[1] / "designs" / "hardware").glob("*.toml"))
TEXT = json.dumps({"format": 1, "design": scalar(), "proof": REPAIRED})
NO_PROOF = {
    "condition": "guard",
    "horizon": 1,
    "X": [[-1.0]],
    "slabs": [{"until": None, "H": [[0.0]], "tube": [{"share": 1.0, "coefficients": [[[0.0]]]}], "flows": []}],
}


def fault(path):
    with pytest.raises(InvalidDesign) as error:
        read_certificate(path)
    return error.value.findings[0].message


@pytest.mark.parametrize(
    ("text", "said"),
    [
        (TEXT.replace('"error": 1', '"error": NaN'), "NaN, which is not a finite number"),
        (TEXT.replace('"error": 1', '"error": 1, "error": 2'), "'error' is given twice"),
        (TEXT.replace('"error": 1', '"error": ' + "[" * 40 + "]" * 40), "nested more than"),
        (TEXT.replace('"error": 1', r'"error": "\ud800"'), "not valid Unicode"),
        (TEXT.replace('"error": 1', '"error": 1,'), "at line 1, column"),
        ('{"format": 1}', "not a certificate"),
    ],
    ids=lambda value: value[-20:],
)
def test_a_refusal_names_its_cause(text, said, tmp_path):
    (tmp_path / "c.json").write_text(text)
    assert said in fault(tmp_path / "c.json")


def test_what_is_no_file_is_named(tmp_path):
    assert "no such file" in fault(tmp_path / "c.json") and "cannot be read" in fault(tmp_path)


@pytest.mark.parametrize(("limit", "said"), [("FILE_BYTES", "larger than"), ("FILE_VALUES", "values")])
def test_a_file_past_a_limit_is_not_parsed(limit, said, tmp_path, monkeypatch):
    (tmp_path / "c.json").write_text(TEXT)
    monkeypatch.setattr(limits, limit, 5)
    assert said in fault(tmp_path / "c.json")


@pytest.mark.parametrize("path", GUARDED, ids=lambda path: path.stem)
def test_a_guarded_design_is_the_same_design_in_a_certificate(path, tmp_path):
    stated = Design.load(path)._problem
    Certificate.of(stated.document, GuardProof.model_validate(NO_PROOF)).save(tmp_path / "c.json")
    read = build(read_certificate(tmp_path / "c.json").design)
    assert (read.document, read.hardware, read.plant, read.B) == (
        stated.document,
        stated.hardware,
        stated.plant,
        stated.B,
    )


def test_a_theorem_speaks_only_of_its_own_loop():
    sampled = scalar(sampling_period=0.1, actuators_high=9, actuators_low=-9)
    assert "speaks of this loop" in refusal(sampled) and "speaks of this loop" in refusal(scalar(), NO_PROOF)
    assert "not proved" in refusal(sampled, NO_PROOF)
