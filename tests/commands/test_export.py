"""`export`: what it writes, and that it writes nothing without a proof."""

import hashlib
import json
import os

import pytest
from designed import DESIGNS, load
from exported import certificate, output

import verifier
from verifier.cli.run import run

BALL = certificate("ball")
FILES = ["pitch.h", "pitch.c", "pitch_test.c", "pitch_vectors.h", "pitch_certificate.json"]


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def command(*args):
        code = run(["export", *map(str, args), "--json"])
        return code, json.loads(capsys.readouterr().out)

    return command


def test_the_header_gives_the_claim_and_the_digest_of_the_file_as_it_was_read(cli, tmp_path):
    (given := tmp_path / "proof.cert").write_text(json.dumps(json.loads(BALL.read_text())))
    code, printed = cli(given, "--to", "a/b", "--name", "pitch", "--float32")
    digest = hashlib.sha256(given.read_bytes()).hexdigest()
    assert (code, printed["verdict"], printed["sha256"], printed["precision"]) == (0, "certified", digest, "single")
    assert printed["files"] == [f"a/b/{name}" for name in FILES] and sorted(os.listdir("a/b")) == sorted(FILES)
    header = (tmp_path / "a/b/pitch.h").read_text().replace("\n * ", " ")
    said = [
        digest,
        "stays within 0.5",
        "x[1]  x2",
        "u[0]  u1",
        "Apply u at once",
        "at most 0.3.",
        "at most 0.02 ",
        "NOT PROVED",
    ]
    assert [words for words in said if words not in header] == []

    written = {name: (tmp_path / "a/b" / name).read_bytes() for name in FILES}
    assert written["pitch_certificate.json"] == given.read_bytes()
    assert cli("a/b/pitch_certificate.json", "--to", "a/b", "--name", "pitch", "--float32")[0] == 0
    assert written == {name: (tmp_path / "a/b" / name).read_bytes() for name in FILES}


def test_a_design_is_certified_first_and_single_precision_is_warned_of_where_it_is_too_coarse(tmp_path):
    """A state near 100,000 has floats 0.008 apart, and the error may be 0.6."""
    far = {
        "reference__x0": [1e5],
        "initial__x": [1e5],
        "reference__r": ["1e5"],
        "plant__A": [[0]],
        "actuators__low": None,
    }
    result = verifier.export(load("hardware/scalar", **far), tmp_path, float32=True)
    (warning,) = [finding for finding in result.findings if finding.code == "precision"]
    assert result.verdict == "certified" and 0.004 / 0.6 < result.rounding < 1 and "double precision" in warning.remedy
    assert "WARNING, guard: single precision is not enough" in result.files[0].read_text()
    assert result.sha256 == result.certificate.sha256 == verifier.recheck(result.files[-1]).sha256
    output("gcc", *tmp_path.glob("*.c"), "-lm", "-o", tmp_path / "test")
    assert "passed" in output(tmp_path / "test")
    assert "precision" not in {finding.code for finding in verifier.export(result.certificate, tmp_path).findings}


def test_a_certificate_that_does_not_prove_its_design_writes_nothing(cli, tmp_path):
    data = json.loads(BALL.read_text())
    data["design"]["constraints"]["input"] = 0.1
    (tmp_path / "forged.json").write_text(json.dumps(data))
    code, printed = cli("forged.json", "--to", "code")
    assert (code, printed["verdict"], printed["files"]) == (3, "undecided", [])
    assert os.listdir() == ["forged.json"]

    (tmp_path / "controller.c").write_text("earlier")
    code, printed = cli("forged.json", "--to", ".")
    assert code == 3 and "from an earlier run" in printed["findings"][-1]["message"]
    assert (tmp_path / "controller.c").read_text() == "earlier"


def test_a_design_with_no_proof_writes_nothing(cli):
    code, printed = cli(DESIGNS / "hardware/trap-one-side.toml", "--to", "code", "--time-limit", 1)
    assert (code, printed["files"], os.listdir()) == (3, [], [])


def test_a_continuous_design_is_refused_with_the_table_to_add(cli):
    code, printed = cli(DESIGNS / "scalar-by-hand.toml", "--to", "code")
    assert code == 2 and "[sampling]" in printed["error_message"] and os.listdir() == []


@pytest.mark.parametrize("name", ["", "2a", "a b", "../a", "a*/", "_a", "a__b", "a_", "é", "a\n", "Math", "a" * 41, 3])
def test_a_name_must_begin_a_symbol(name, tmp_path):
    with pytest.raises(verifier.VerifierError, match="The name"):
        verifier.export(BALL, tmp_path, name=name)


def test_a_folder_that_cannot_take_the_files_is_refused_before_any_work(cli, tmp_path):
    (tmp_path / "file").touch()
    (tmp_path / "controller_test.c").mkdir()
    for folder, cause in [("file", "not a folder"), ("file/code", "not a folder"), (".", "it is a folder")]:
        code, printed = cli("missing.toml", "--to", folder)
        assert code == 2 and cause in printed["error_message"]


@pytest.mark.parametrize("folder", [".", "new/code"])
def test_a_full_disk_leaves_the_earlier_files_and_no_others(folder, cli, tmp_path, monkeypatch):
    (tmp_path / "controller.h").write_text("earlier")
    real = os.open

    def full(path, *args, **options):
        if "_vectors" in str(path):
            raise OSError(28, "No space left on device")
        return real(path, *args, **options)

    monkeypatch.setattr(os, "open", full)
    code, printed = cli(BALL, "--to", folder)
    assert code == 2 and "controller_vectors.h cannot be written: No space" in printed["error_message"]
    assert os.listdir() == ["controller.h"] and (tmp_path / "controller.h").read_text() == "earlier"
