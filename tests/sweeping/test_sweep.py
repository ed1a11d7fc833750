"""Sweeps, against the closed forms of the scalar designs, and under the faults that a long run meets."""

import csv
import json
import os
import signal
import socket
import subprocess
import sys
import time
from contextlib import ExitStack
from pathlib import Path

import numpy as np
import pytest

from verifier import Design, VerifierError, check, sweep
from verifier.sweeping.grid import parse_ranges
from verifier.sweeping.job import Job, Point
from verifier.sweeping.journal import Journal

SCALAR = Path(__file__).parents[1] / "designs" / "scalar-by-hand.toml"  # certified just where phi_u > phi_e + 1
STABLE = SCALAR.with_name("stable-by-hand.toml")  # just where phi_u + phi_e > 1
INPUT, ERROR = "constraints.input", "constraints.error"
GRID = {INPUT: [1.9, 1.3, -1], ERROR: [0.2, 0.4]}
COMMAND = [sys.executable, "-c", "import verifier.cli.sweep; verifier.cli.main()", "sweep"]
linux = pytest.mark.skipif(sys.platform != "linux", reason="Looks for processes in /proc.")

# Python runs this at the start of each worker. It stands in for check, and misbehaves at certain input bounds.
FAULTS = """
import os, pathlib, signal, sys, time, types

def check(design, **options):
    bound, folder = design.to_dict()["constraints"]["input"], pathlib.Path(__file__).parent
    with open(folder / "calls", "a") as calls:
        print(bound, os.getpid(), os.environ["OPENBLAS_NUM_THREADS"], file=calls)
    print("chatter of a solver", flush=True)
    if not (folder / "mended").exists():
        if bound == 11 or (bound == 12 and not (folder / "died").exists()):
            (folder / "died").touch()
            os.kill(os.getpid(), signal.SIGKILL)
        if bound == 13:
            raise RuntimeError("a fault\\nof two lines")
        if bound == 14:
            time.sleep(600)
    sharp = types.SimpleNamespace(margin=bound, demand_peak=None)
    return types.SimpleNamespace(
        verdict="undecided", certified_by=None, conditions={"sharp": sharp}, findings=(), summary="=1+1, é"
    )

sys.modules["verifier.commands.check"] = types.SimpleNamespace(check=check)
"""


@pytest.fixture
def faults(tmp_path, monkeypatch):
    (tmp_path / "sitecustomize.py").write_text(FAULTS, encoding="utf-8")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path), prepend=os.pathsep)
    return tmp_path


def calls(folder):
    """The input bound, the process and its BLAS threads, for each call of the stand-in."""
    log = folder / "calls"
    return [tuple(map(float, line.split())) for line in log.read_text().splitlines()] if log.exists() else []


def alive(pid):
    try:
        return Path(f"/proc/{int(pid)}/stat").read_text().rpartition(")")[2].split()[0] != "Z"
    except OSError:
        return False


def wait_for(condition):
    end = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < end
        time.sleep(0.02)


def rows(path):
    with open(path, newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


@pytest.fixture(scope="module")
def swept(tmp_path_factory):
    path, shares = tmp_path_factory.mktemp("sweep") / "grid.csv", []
    return sweep(SCALAR, GRID, jobs=1, csv=path, witness=False, progress=shares.append), path.read_bytes(), shares


def test_the_certified_region_is_the_closed_form(swept):
    result, _, shares = swept
    assert [point.values for point in result.points] == [{INPUT: u, ERROR: e} for u in GRID[INPUT] for e in GRID[ERROR]]
    for point in result.points:
        u, e = point.values.values()
        assert point.verdict == ("invalid" if u < 0 else "certified" if u > e + 1 else "undecided")
        assert (point.margin, point.peak) == ((None, None) if u < 0 else pytest.approx((u - e - 1, e + 1), abs=1e-3))
    assert "constraints.input: an envelope must be positive" in result.points[-1].message
    assert "3 certified, 1 undecided, 2 invalid" in result.summary
    assert shares == [done / 6 for done in range(7)]


def test_a_point_is_what_check_gives_in_this_process(swept):
    alone = check(Design.load(SCALAR).replace({INPUT: 1.3, ERROR: 0.4}), witness=False)
    assert swept[0].points[3].margin == alone.conditions["sharp"].margin


def test_a_script_with_no_main_guard_and_two_jobs_writes_the_same_file(swept, tmp_path):
    script = (
        f"import verifier\nprint('once')\nverifier.sweep({str(SCALAR)!r}, {GRID}, jobs=2, csv='a.csv', witness=False)"
    )
    (tmp_path / "script.py").write_text(script)
    done = subprocess.run([sys.executable, "script.py"], cwd=tmp_path, capture_output=True, text=True)
    assert (done.returncode, done.stdout, done.stderr) == (0, "once\n", "")
    assert (tmp_path / "a.csv").read_bytes() == swept[1]


def test_the_command_refutes_where_no_controller_can_succeed():
    done = subprocess.run(
        [*COMMAND, STABLE, "--vary", f"{INPUT}=0.7:0.9:2", "--jobs", "1", "--json"], capture_output=True
    )
    data = json.loads(done.stdout)
    assert (done.returncode, data["format"], data["name"], data["findings"]) == (0, 1, "stable-by-hand", [])
    found = [(point["values"], point["verdict"]) for point in data["points"]]
    assert found == [({INPUT: 0.7}, "refuted"), ({INPUT: 0.9}, "certified")]


def test_budget_finds_the_closed_form():
    result = sweep(SCALAR, {ERROR: np.array([0.2, 0.4, -1])}, command="budget", jobs=1)
    assert [point.verdict for point in result.points] == ["certified", "certified", "invalid"]
    assert [point.peak for point in result.points[:2]] == pytest.approx([1.2, 1.4], rel=5e-3)


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("k=0.1:0.5:5", [0.1, 0.2, 0.3, 0.4, 0.5]),
        ("k = 0.3 : −0.3 : 3", [0.3, 0, -0.3]),
        ("k=0:1e-9:4", [0, 3.33333e-10, 6.66667e-10, 1e-9]),
        ("k=1000000:1000001:4", [1000000, 1000000.333333, 1000000.666667, 1000001]),
        ("k=2:2:1", [2]),
    ],
)
def test_ranges_are_short_decimals(text, values):
    assert parse_ranges([text]) == {"k": values}


@pytest.mark.parametrize(
    "text", ["k", "=1:2:3", "k=1:2", "k=a:2:3", "k=1:1e999999999:3", "k=1:2:0", "k=1:2:2.5", "k=1:2:1", "k=1:2:1e12"]
)
def test_a_bad_range_is_refused(text):
    with pytest.raises(VerifierError, match=r"--vary|the limit"):
        parse_ranges([text])


@pytest.mark.parametrize(
    ("vary", "options", "words"),
    [
        ({"constraints.inptu": [1]}, {}, "Did you mean constraints.input"),
        ({"gamma": [1]}, {}, "Did you mean controller.Gamma"),
        ({"parameters.mas": [1]}, {}, "Did you mean parameters.mass"),
        ({"constraints.error.finale": [1]}, {}, "Did you mean constraints.error.final"),
        ({"constraints.error.kind": [1]}, {}, "cannot be varied"),
        ({"constraints.input.final": [1]}, {}, "is 4.4, so it has no parts"),
        ({"controller.projection": [1]}, {}, "cannot be varied"),
        ({"plant.A[0][1]": [1]}, {}, r"plant.A\[0\]\[0\] to"),
        ({"plant.A[0]": [1]}, {}, "is a list"),
        ({"controller.P": [1]}, {}, "both Q and P"),
        ({ERROR: [1], "Constraints.error.final": [1]}, {}, "the same value"),
        ({}, {}, "mapping"),
        ({INPUT: []}, {}, "No values"),
        ({INPUT: "123"}, {}, "list of numbers"),
        ({INPUT: np.array(1.0)}, {}, "list of numbers"),
        ({INPUT: [1, np.nan]}, {}, "finite"),
        ({INPUT: [True]}, {}, "finite"),
        ({INPUT: [1, 1.0]}, {}, "twice"),
        ({INPUT: range(1000), ERROR: range(101)}, {}, "100,000 points"),
        ({INPUT: [1]}, {"command": "relax"}, "check, budget"),
        ({INPUT: [1]}, {"shape": "ppf"}, "for the command budget"),
        ({INPUT: [1]}, {"jobs": 0}, "jobs"),
        ({INPUT: [1]}, {"time_limit": -1}, "time limit"),
        ({INPUT: [1]}, {"scheduler": ""}, "address"),
    ],
)
def test_bad_input_is_refused_before_any_work(vary, options, words, tmp_path):
    envelope = {"kind": "exponential", "initial": 0.5, "final": 0.4, "rate": 1}
    design = Design.load(SCALAR).replace({"parameters.mass": 1, ERROR: envelope})
    with pytest.raises(VerifierError, match=words):
        sweep(design, vary, csv=tmp_path / "a.csv", **options)
    assert not any(tmp_path.iterdir())


def test_parameters_entries_and_parts_of_envelopes_reach_the_design():
    """For x' = a x + b u, the bound must pass a (1 + phi_e) / b."""
    envelope = {"kind": "exponential", "initial": 0.5, "final": 0.1, "rate": 1}
    design = Design.load(SCALAR).replace({"parameters.a": [0.1, 0.2], "plant.A": [["a"]], ERROR: envelope})
    vary = {"parameters.a": [1.25], "plant.B[0][0]": [2], "Constraints.Error.final": [0.5]}
    result = sweep(design, vary, witness=False)
    assert result.points[0].peak == pytest.approx(1.25 * 1.5 / 2, rel=1e-3)
    assert [(finding.code, finding.place) for finding in result.findings] == [("replaced", "parameters.a")]


def test_a_row_cut_at_any_byte_is_dropped(tmp_path):
    job, path = Job({}, ("k",), "check", {}), tmp_path / "a.csv"
    points = [Point({"k": -1.5}, "undecided", -0.1, None, "=1+1"), Point({"k": 2.0}, "certified", 1.0, 2.0, 'é, "x"')]
    journal = Journal(path, job)
    with journal.appending(()):
        for point in points:
            journal.add(point)
        with pytest.raises(VerifierError, match="another sweep"):
            Journal(path, job)
    whole = path.read_bytes()
    assert [(row["k"], row["message"]) for row in rows(path)] == [("-1.5", "'=1+1"), ("2.0", 'é, "x"')]
    for end in range(whole.index(b"\n2.0") + 1, len(whole) + 1):
        path.write_bytes(whole[:end])
        assert list(Journal(path, job).points.values()) == points[: 1 + (end >= len(whole) - 1)]


def test_a_finished_file_is_read_back_with_no_worker(swept, tmp_path, monkeypatch):
    path = tmp_path / "a.csv"
    path.write_bytes(b"\xef\xbb\xbf" + swept[1].replace(b"\n", b"\r\n"))
    monkeypatch.setattr(sys, "executable", str(tmp_path / "missing"))
    assert sweep(SCALAR, GRID, csv=path, witness=False).points == swept[0].points
    assert sweep(SCALAR, GRID | {INPUT: [1.9]}, csv=path, witness=False).points == swept[0].points[:2]
    with pytest.raises(VerifierError, match="could not be started"):
        sweep(SCALAR, GRID | {INPUT: [7]}, csv=path, witness=False)
    assert path.read_bytes() == swept[1]


def test_a_file_that_is_not_its_own_is_left_alone(swept, tmp_path):
    path, own = tmp_path / "a.csv", swept[1]
    for data, changes, words in [
        (own, {"design": Design.load(SCALAR).replace({"controller.Gamma": 6})}, "another design"),
        (own, {"command": "budget"}, "another design, command"),
        (own, {"condition": "repaired"}, "options"),
        (own, {"witness": True}, "options"),
        (own, {"vary": {INPUT: [1]}}, "other keys"),
        (own + b"my own notes\n", {}, "line 8"),
        (own.replace(b"undecided", b"fine"), {}, "line 5"),
        (b"t,x\n0,1\n", {}, "something else"),
        (bytes(range(256)), {}, "something else"),
        (SCALAR.read_bytes(), {"design": path}, "an input"),
    ]:
        path.write_bytes(data)
        with pytest.raises(VerifierError, match=words):
            sweep(**{"design": SCALAR, "vary": GRID, "csv": path, "witness": False} | changes)
        assert path.read_bytes() == data


@linux
def test_only_the_points_at_fault_fail_and_a_resumed_sweep_tries_them_again(faults):
    vary, path = {INPUT: [1, 12, 11, 13, 2]}, faults / "a.csv"
    result = sweep(SCALAR, vary, jobs=1, csv=path)
    assert [point.verdict for point in result.points] == ["undecided", "undecided", "failed", "failed", "undecided"]
    assert "SIGKILL" in result.points[2].message
    assert "RuntimeError: a fault of two lines" in result.points[3].message
    assert [finding.code for finding in result.findings] == ["failed-points"]
    assert len({pid for _, pid, _ in calls(faults)}) == 1 + 4  # one more for each death
    assert all(threads == 1 and not alive(pid) for _, pid, threads in calls(faults))
    (faults / "calls").unlink()
    (faults / "mended").touch()
    assert [point.margin for point in sweep(SCALAR, vary, jobs=1, csv=path).points] == vary[INPUT]
    assert [bound for bound, _, _ in calls(faults)] == [11, 13]
    assert [float(row["margin"]) for row in rows(path)] == sorted(vary[INPUT])


@linux
@pytest.mark.parametrize(("ending", "code"), [("SIGINT", 130), ("SIGKILL", -9)])
def test_an_interrupted_sweep_keeps_its_rows_and_leaves_no_process(faults, ending, code):
    path = faults / "a.csv"
    arguments = [*COMMAND, SCALAR, "--vary", f"{INPUT}=4:14:3", "--jobs", "1", "--csv", path]
    with subprocess.Popen(
        arguments,
        stderr=subprocess.PIPE,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # a shell's background job inherits SIG_IGN
    ) as process:
        try:
            wait_for(lambda: len(calls(faults)) == 3 and len(rows(path)) == 2)
            os.killpg(process.pid, getattr(signal, ending))  # as a terminal sends Ctrl-C
            assert b"Traceback" not in process.communicate(timeout=120)[1]
        finally:
            process.kill()
    assert process.returncode == code
    wait_for(lambda: not alive(calls(faults)[-1][1]))
    assert [row[INPUT] for row in rows(path)] == ["4.0", "9.0"]


@pytest.fixture
def scheduler():
    distributed = pytest.importorskip("distributed")
    options = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": None, "scheduler_port": 0}
    options["scheduler_kwargs"] = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(n_workers=0, **options) as cluster:
        yield cluster


@linux
def test_a_cluster_that_loses_a_worker_writes_the_same_file(swept, scheduler, tmp_path):
    address = scheduler.scheduler_address
    arguments = [sys.executable, "-m", "distributed.cli.dask_worker", address, "--nthreads", "1", "--no-nanny"]
    arguments += ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    with ExitStack() as stack:
        workers = []

        def replace_the_worker(share):
            if share in (0, 2 / 6):
                for worker in workers:
                    worker.kill()
                workers.append(stack.enter_context(subprocess.Popen([*arguments, "--local-directory", tmp_path])))
                stack.callback(workers[-1].kill)

        options = {"scheduler": address, "jobs": 2, "csv": tmp_path / "a.csv", "progress": replace_the_worker}
        assert sweep(SCALAR, GRID, witness=False, **options).points == swept[0].points
        assert [worker.poll() for worker in workers] == [-9, None]
        assert not any(file.read_text() for file in Path(f"/proc/{workers[1].pid}/task").glob("*/children"))
    assert (tmp_path / "a.csv").read_bytes() == swept[1]


def test_a_cluster_with_no_worker_is_an_error(scheduler, monkeypatch):
    monkeypatch.setattr("verifier.sweeping.cluster.NO_WORKER_SECONDS", 0)
    with pytest.raises(VerifierError, match="no worker"):
        sweep(SCALAR, GRID, scheduler=scheduler.scheduler_address)


def test_a_scheduler_out_of_reach_and_a_missing_extra_are_named(monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr("verifier.sweeping.cluster.CONNECT_SECONDS", 0.3)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{closed.getsockname()[1]}"
        with pytest.raises(VerifierError, match=f"{address} cannot be reached"):
            sweep(SCALAR, GRID, scheduler=address)
        monkeypatch.setitem(sys.modules, "distributed", None)
        with pytest.raises(VerifierError, match=r"pip install .dask\[distributed\]"):
            sweep(SCALAR, GRID, scheduler=address)
