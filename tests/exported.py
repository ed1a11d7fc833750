"""Exported controllers for the tests: three stored certificates, their code, and a process that steps it.

Each certificate holds its design. `verifier check` on that design writes it anew.
"""

import atexit
import re
import shutil
import subprocess
import tempfile
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from types import SimpleNamespace

import numpy as np
from reported import tool

import verifier

HERE = Path(__file__).parent / "exporting"
STRICT = ["-Wall", "-Wextra", "-Wconversion", "-Wdouble-promotion", "-Wshadow", "-pedantic", "-Werror"]
SANITIZED = ["-fsanitize=address,undefined", "-fno-sanitize-recover=all"]


def certificate(design):
    return HERE / "certificates" / f"{design}.json"


@cache
def _scratch():
    folder = tempfile.mkdtemp()
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return Path(folder)


@cache
def exported(design, precision):
    """The folder of its files, which a test must leave as they are."""
    folder = _scratch() / f"{design}-{precision}"
    result = verifier.export(certificate(design), folder, float32=precision == "single")
    assert result.verdict == "certified", result.findings
    assert not [finding for finding in result.findings if finding.code == "precision"]
    return folder


def output(program, *args, code=0):
    """What it printed. A compiler that is given STRICT fails on any warning."""
    command = [program if isinstance(program, Path) else tool(program), *args]
    run = subprocess.run([str(part) for part in command], capture_output=True, text=True, timeout=120)
    assert run.returncode == code, run.stdout + run.stderr
    return run.stdout + run.stderr


@cache
def driver(folder, compiler):
    flags = ["-DHAS_REFERENCE"] * ("void controller_reference" in (folder / "controller.h").read_text())
    sources = [folder / "controller.c", folder / "controller_test.c", HERE / "driver.c"]
    program = _scratch() / f"{folder.name}-{compiler}"
    flags += ["-std=c99", *STRICT, *SANITIZED, "-Dcontroller_NO_MAIN", f"-I{folder}"]
    output(compiler, *flags, *sources, "-lm", "-o", program)
    return program


@contextmanager
def running(folder, compiler="gcc"):
    """A function that takes one step, under the sanitizers. The exported self-test must pass at the end."""
    header = (folder / "controller.h").read_text()
    n, p, m = (int(re.search(rf"controller_{size} (\d+)", header)[1]) for size in ("STATES", "REFERENCES", "INPUTS"))
    sizes = {"status": 1, "u": m, "reference": p, "x_r": n, "K": m * n, "Kr": m * p}
    cuts = np.cumsum(list(sizes.values()))
    with subprocess.Popen([driver(folder, compiler)], stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:

        def step(x, r, command=None, sample=-1):
            given = np.zeros(m) if command is None else command
            process.stdin.write(np.concatenate([[sample, command is not None], x, r, given], dtype=float).tobytes())
            process.stdin.flush()
            parts = np.split(np.frombuffer(process.stdout.read(8 * int(cuts[-1]))), cuts[:-1])
            return SimpleNamespace(**dict(zip(sizes, parts, strict=True)) | {"status": int(parts[0][0])})

        yield step
    assert process.returncode == 0
