"""The wheel holds all that the command needs, away from the checkout."""

import os
import subprocess
import sys
import zipfile

from designed import ROOT


def test_the_wheel_certifies_an_example_and_writes_its_report(tmp_path):
    build = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", str(tmp_path)]
    subprocess.run(build, cwd=ROOT, check=True, capture_output=True)
    with zipfile.ZipFile(next(tmp_path.glob("mrac_verifier-*.whl"))) as wheel:
        assert "verifier/py.typed" in wheel.namelist()
        wheel.extractall(tmp_path / "site")
    script = """
import verifier
assert "site" in verifier.__file__
verifier.init("d.toml", example="certification")
design = verifier.Design.load("d.toml").replace({"reference.r": None, "reference.r_bound": 0.2})
verifier.check(design).report("r.html")
"""
    subprocess.run([sys.executable, "-c", script], cwd=tmp_path, env=os.environ | {"PYTHONPATH": "site"}, check=True)
    assert "Boeing 747" in (tmp_path / "r.html").read_text()
