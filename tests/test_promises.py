"""What released programs and files rely on. Add to these lists and to tests/format-1; never take from them."""

import inspect
import json
import re

import pytest
import typer
from designed import DESIGNS, ROOT, load

import verifier
from verifier.cli.run import app, run

STORED = ROOT / "tests" / "format-1"

# For each callable: its positional parameters in order, and its keywords with their defaults.
SEARCH = {"condition": None, "time_limit": None}
CALLS = {
    "check": ("design", SEARCH | {"witness": True, "remedies": True}),
    "recheck": ("certificate", {}),
    "derive": ("design", {"time_limit": None}),
    "simulate": (
        "design",
        {"trials": None, "seed": 0, "window": None, "classical": False, "progress": None, "time_limit": None},
    ),
    "budget": ("design", SEARCH | {"shape": "constant", "floor": True}),
    "tighten": ("design", SEARCH | {"shape": "constant"}),
    "relax": ("design", SEARCH | {"weights": None}),
    "optimize": ("design", SEARCH | {"weights": None, "front": 0}),
    "margin": ("design", {"of": None, "time_limit": None}),
    "sweep": (
        "design vary",
        SEARCH
        | {"command": "check", "shape": "constant", "witness": True}
        | dict.fromkeys(["jobs", "scheduler", "csv", "progress"]),
    ),
    "export": ("design to", {"name": "controller", "float32": False, "time_limit": None}),
    "init": ("path", {"example": None, "plant": None, "poles": None, "force": False, "specification": False}),
    "Design": ("plant reference", {"plant": None, "reference": None}),
    "Design.load": ("path", {}),
    "Design.from_dict": ("mapping", {}),
    "Design.to_dict": ("self", {}),
    "Design.replace": ("self changes", {}),
    "Design.save": ("self path", {}),
    "Controller": ("design", {}),
    "Controller.step": ("self t x r dt", {"command": None}),
    "Controller.reset": ("self", {}),
    "Controller.closed_loop": ("self dt A", {"dt": None, "A": None}),
    "CheckResult.report": ("self path", {"templates": None}),
    "Finding": ("code severity message place remedy", {"place": "", "remedy": ""}),
}

RESULT = "name findings summary to_dict"
SHOWN = f"{RESULT} report plot"
ANSWER = "found certified condition least error state input remedies controller"
CHECKED = "verdict certified_by controller conditions assumptions bounds convergence failure witness sampled"
RUN = (
    "held completed duration end_time first_violation barrier_time runaway_time max_error_ratio max_state_ratio "
    "max_input_ratio p_avg p_avg_interval sample_time trials failed_trials classical"
)
MEMBERS = {
    "CheckResult": f"{SHOWN} {CHECKED} certificate design limits reference",
    "RecheckResult": f"{SHOWN} verdict certified_by sha256 limits",
    "DeriveResult": f"{SHOWN} coefficients latex",
    "SimulationResult": f"{SHOWN} {RUN} trajectory",
    "BudgetResult": f"{SHOWN} {ANSWER} design certificate check shape peak floor paper_peak spent scale actuators",
    "TightenResult": f"{SHOWN} {ANSWER} design certificate check shape peak",
    "RelaxResult": f"{SHOWN} {ANSWER} design certificate check weights gamma",
    "OptimizeResult": f"{SHOWN} {ANSWER} design certificate check weights peak front",
    "MarginResult": f"{SHOWN} found certified margins details designs certificates",
    "SweepResult": f"{SHOWN} command axes points",
    "ExportResult": f"{RESULT} verdict precision files sha256 rounding certificate",
    "InitResult": f"{RESULT} path",
    "Design": "name",
    "Controller": "gain reference_state initial_state status",
    "VerifierError": "args",
    "InvalidDesign": "args",
}

OUTPUT = "--report --templates --json"
FOUND = f"--out --certificate --condition --time-limit {OUTPUT}"
FLAGS = {
    "check": f"--witness {FOUND}",
    "recheck": OUTPUT,
    "derive": f"--latex --time-limit {OUTPUT}",
    "simulate": f"--trials --seed --window --classical --csv --time-limit {OUTPUT}",
    "budget": f"--shape {FOUND}",
    "tighten": f"--shape {FOUND}",
    "relax": f"--weights {FOUND}",
    "optimize": f"--weights --front {FOUND}",
    "margin": f"--of --out --certificate --time-limit {OUTPUT}",
    "sweep": f"--vary --command --shape --condition --jobs --scheduler --csv --no-witness --time-limit {OUTPUT}",
    "export": "--to --name --float32 --time-limit --json",
    "init": "--example --plant --poles --force --specification --json",
}

# For each command line: the keys of its JSON at each dotted path.
SCALAR = DESIGNS / "scalar-by-hand.toml"
GUARDED = DESIGNS / "hardware" / "scalar-weak.toml"
CONTROLLER = "P Q rate_sign Kx_bound Gamma barrier projection Kr chosen"
CONDITION = "variant holds explanation margin worst_time steady_margin demand_peak margin_r0 eta alpha1 alpha2 beta"
KEYS = [
    (
        ["check", DESIGNS / "gap-disturbance.toml"],
        {
            "": f"{CHECKED} summary certificate_sha256",
            "controller": CONTROLLER,
            **{f"conditions.{name}": CONDITION for name in ("paper", "paper_alpha_form", "repaired", "sharp")},
            "assumptions.0": "name holds statement",
            "bounds": "r_bound x_bound Kr_bound d_bound",
            "failure": "inequality plant time amount message remedies",
            "witness": "kind time description changes",
            "findings.0": "code severity message place",
        },
    ),
    (["check", "missing.toml"], {"": "verdict"}),
    (["budget", "missing.toml"], {"": "error_message"}),
    (["recheck", STORED / "repaired.json"], {"": "verdict summary certified_by sha256"}),
    (
        ["derive", SCALAR],
        {"": "text latex"}
        | {
            f"coefficients.{condition}.{name}": "exact latex value"
            for condition in ("paper", "repaired")
            for name in ("alpha1", "alpha2", "beta")
        },
    ),
    (["simulate", SCALAR], {"": RUN}),
    (["budget", SCALAR], {"": f"{ANSWER} summary shape peak floor paper_peak spent", "controller": CONTROLLER}),
    (["tighten", SCALAR], {"": f"{ANSWER} summary shape peak"}),
    (["relax", SCALAR], {"": f"{ANSWER} summary", "gamma": "error input", "weights": "error input"}),
    (
        ["optimize", SCALAR, "--front", "2"],
        {"": f"{ANSWER} weights P Q", "peak": "error input", "front.0": "error input state peak mean controller"},
    ),
    (
        ["sweep", SCALAR, "--vary", "constraints.input=5:6:2", "--jobs", "1"],
        {"": "summary command axes", "points.0": "values verdict margin peak message"},
    ),
    (
        ["check", STORED / "guarded.toml"],
        {"": f"{CHECKED} limits reference", "controller": CONTROLLER, "conditions.guard": CONDITION}
        | {"limits.0": "name kind low high reaches rate", "limits.2": "name kind low high reaches error error_reaches"},
    ),
    (["check", STORED / "setpoint.toml"], {"reference": "track setpoint settle_time floor binding"}),
    (["recheck", STORED / "guard.json"], {"limits.0": "name kind low high reaches"}),
    (["simulate", GUARDED], {"": f"{RUN} guard_share"}),
    (["budget", GUARDED], {"": f"{ANSWER} peak floor scale floor_scale", "actuators.0": "name low high spent"}),
    (["relax", GUARDED], {"": f"{ANSWER} gamma weights changed settle_time"}),
    (["margin", GUARDED, "--of", "effectiveness"], {"": "found certified details", "margins": "effectiveness"}),
    (["export", STORED / "guard.json", "--to", "c"], {"": "verdict precision files sha256 rounding"}),
    (["init", "new.toml"], {"": "path summary"}),
]


def test_every_public_name_is_pinned():
    assert {*verifier.__all__} == {name.partition(".")[0] for name in (*CALLS, *MEMBERS)} | {"__version__"}


@pytest.mark.parametrize("name", CALLS)
def test_a_call_keeps_its_parameters(name):
    owner, _, method = name.partition(".")
    function = getattr(getattr(verifier, owner), method) if method else getattr(verifier, owner)
    parameters = inspect.signature(function).parameters
    positional, defaults = CALLS[name][0].split(), CALLS[name][1]
    assert list(parameters)[: len(positional)] == positional
    assert {key: parameters[key].default for key in defaults} == defaults
    inspect.signature(function).bind(*(key for key in positional if key not in defaults))


@pytest.mark.parametrize("name", MEMBERS)
def test_a_class_keeps_its_members(name):
    kind = getattr(verifier, name)
    assert {*MEMBERS[name].split()} <= {*dir(kind), *getattr(kind, "__dataclass_fields__", ())}


@pytest.mark.parametrize("name", FLAGS)
def test_a_command_keeps_its_flags(name):
    command = typer.main.get_group(app).commands[name]
    assert {*FLAGS[name].split()} <= {flag for parameter in command.params for flag in parameter.opts}


@pytest.mark.parametrize(("args", "keys"), KEYS, ids=[args[0] for args, _ in KEYS])
def test_a_command_keeps_its_json_keys(args, keys, capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    run([*map(str, args), "--json"])
    printed = json.loads(capsys.readouterr().out)
    assert printed["format"] == 1 and {"name", "findings"} <= printed.keys()
    for path, names in keys.items():
        part = printed
        for key in filter(None, path.split(".")):
            part = part[int(key) if key.isdigit() else key]
        assert {*names.split()} <= part.keys(), path


def test_what_results_hand_over_keeps_its_members(tmp_path):
    certificate = verifier.check(SCALAR).certificate
    certificate.save(tmp_path / "proof.json")
    assert (tmp_path / "proof.json").read_text() == certificate.text()
    assert verifier.recheck(tmp_path / "proof.json").sha256 == certificate.sha256
    with pytest.raises(verifier.InvalidDesign) as raised:
        load("scalar-by-hand", plant__B="none")
    assert isinstance(raised.value, verifier.VerifierError) and raised.value.findings[0].place == "plant.B"


@pytest.mark.parametrize(
    ("name", "condition"),
    [("slabs", "sharp"), *((name, name) for name in ("sharp", "repaired", "level-set", "stable-plant", "guard"))],
)
def test_a_stored_certificate_is_proved_again(name, condition):
    result = verifier.recheck(STORED / f"{name}.json")
    assert (result.verdict, result.certified_by) == ("certified", condition)


def test_the_stored_design_means_what_it_did(tmp_path):
    """slabs.json was made from it, so its design is that one, with P in place of Q."""
    design = verifier.Design.load(STORED / "design.toml")
    then = json.loads((STORED / "slabs.json").read_text())["design"]
    assert design.replace({"controller.Q": None, "controller.P": then["controller"]["P"]}).to_dict() == then
    design.save(tmp_path / "again.toml")
    assert (tmp_path / "again.toml").read_text() == (STORED / "design.toml").read_text()


def test_the_stored_guarded_design_is_its_certificates_and_is_certified_as_written():
    design, then = verifier.Design.load(STORED / "guarded.toml"), json.loads((STORED / "guard.json").read_text())
    assert design.to_dict() == then["design"]
    assert verifier.check(design).certificate.design == then["design"]


def test_the_exported_interface(tmp_path):
    verifier.export(STORED / "guard.json", tmp_path)
    header = " ".join(re.sub(r"/\*.*?\*/", "", (tmp_path / "controller.h").read_text(), flags=re.DOTALL).split())
    assert "typedef double controller_real;" in header and "} controller_state;" in header
    assert "void controller_init(controller_state *state);" in header
    given = ", ".join(f"const controller_real *{name}" for name in ("x", "r", "command"))
    assert f"int controller_step(controller_state *state, {given}, controller_real *u);" in header
