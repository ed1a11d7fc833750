"""The keys of a guarded design, as a careless user writes them, and as they are written back."""

import json
import math
import re
import tomllib
from fractions import Fraction

import jsonschema
import pytest
from designed import ROOT
from hypothesis import given, settings
from hypothesis import strategies as st

from verifier import Design, InvalidDesign, VerifierError
from verifier.design.schema import TABLES

TEXT = """\
[parameters]
m = [0.9, 1.1]

[plant]  # a motor, and its brake
A = [[0, 1], [0, -0.5]]
B = [[0, 1], ["2/m", 0]]
state_names = ["angle", "speed"]
input_names = ["motor", "brake"]
effectiveness = [[0.8, 1], [0.5, 1]]

[actuators]
low = [-3, -inf]
rate = ["none", 40]

[[actuators.high]]  # it derates
kind = "exponential"
initial = 3
final = 2
rate = 0.1

[[actuators.high]]
kind = "table"
t = [0, 5]
value = [1, 0.12345678901234567890123]

[outputs]
speed = { low = -1.5, high = inf }
"Tip height" = { C = [0.4, 0], error = 0.5 }

[outputs.angle]  # the stop
High = { kind = "table", t = [0, 1], value = [3, 2] }

[sampling]
period = 0.02
noise = [0.001, "1/300"]

[reference]
track = ["angle"]
setpoint = [1]

[initial]
within = 0.01
"""


def changed(place, value):
    document = tomllib.loads(TEXT)
    *table, key = place.split(".")
    (document.setdefault(table[0], {}) if table else document)[key] = value
    return Design.from_dict(document)


@pytest.mark.parametrize(
    ("place", "value", "words"),
    [
        ("actuators", [{"low": -1}], "[actuators] low = [-5, -20]"),
        ("actuators.motor", {"low": -1}, "a list for each key"),
        ("actuators.max", 1, "Did you mean 'high'?"),
        ("actuators.low", [-1], "must be 2: one entry for each input"),
        ("actuators.low", [[-1, 1], [-2, 2]], "the keys low and high"),
        ("actuators.low", {"motor": -1}, "one entry for each input, in order"),
        ("actuators.low", "-3 V", "the number alone"),
        ("actuators.low", math.inf, "not a finite number"),
        ("actuators.low", math.nan, "not a finite number"),
        ("actuators.low", "m", "is a range"),
        ("actuators.high", True, "not true"),
        ("actuators.rate", 0, 'write "none"'),
        ("actuators.rate", "t", "positive constant"),
        ("actuators.lag", [0.1, -1], "entry 2 is negative"),
        ("outputs", [{"name": "speed"}], "a line for each output"),
        ("outputs.speed", [-1, 1], "{ low = -1, high = 1 }"),
        ("outputs.Speed", {"high": 1}, "Did you mean 'speed'?"),
        ("outputs.speed", {"max": 1}, "'max' is not known"),
        ("outputs.speed", {"high": [1, 2]}, "high is one number"),
        ("outputs.speed", {"high": 1, "HIGH": 2}, "given twice"),
        ("outputs.speed", {"low": "slow"}, "in low, 'slow'"),
        ("outputs.angle", {"high": "abc"}, "in high"),
        ("outputs.y", {"C": [0, 0], "high": 1}, "all zeros"),
        ("outputs.y", {"C": [[1, 0], [0, 1]], "high": 1}, "one row of 2"),
        ("outputs.y", {"C": ["m", 0], "high": 1}, "in C, 'm' is a range"),
        ("outputs.y", {"C": [1, 0], "D": 1}, "no D u"),
        ("sampling", 0.1, "period = 0.01"),
        ("sampling.Ts", 0.1, "[sampling] period"),
        ("sampling.rate", 100, "its inverse"),
        ("sampling.period", 0, "must be positive"),
        ("sampling.period", "10 ms", "the number alone"),
        ("sampling.delay", 0.02, "whole samples"),
        ("sampling.delay", 1000, "limit is 100"),
        ("sampling.noise", [0.1], "one entry for each state"),
        ("sampling.noise", {"angle": 0.1}, "takes no names"),
        ("simulation.sample_time", 0.01, "differs from sampling.period"),
        ("plant.effectiveness", [1, 0.7], "[[0.9, 1], [0.7, 1]]"),
        ("plant.effectiveness", [0.7, 0.8, 1], "one range for each input"),
        ("plant.Br", [[1, 0], [0, 1]], "each name in reference.track"),
        ("plant.Br", ["m", 0], "is a range"),
        ("plant.B", [[0, 1], ["t", 0]], "row 2, column 1, it must be constant"),
        ("plant.Ts", 0.1, "continuous time"),
        ("plant.C", [1, 0], "[outputs]"),
        ("plant.state_names", ["angle", "angle"], "given twice"),
        ("plant.state_names", ["angle"], "needs 2 names"),
        ("initial.within", [-0.1, 0.1], "entry 1 is negative"),
        ("initial.u", [1], "one entry for each input"),
        ("reference.track", ["Angle"], "Did you mean 'angle'?"),
        ("reference.track", ["angle", "angle"], "none twice"),
        ("reference.track", [1], "a list of names"),
        ("reference.track", None, "it is missing"),
        ("reference.setpoint", [1, 2], "each name in reference.track"),
        ("reference.setpoint", "t", "must be constant"),
        ("reference.setpoint", ["?"], "to be filled in"),
        ("reference.settle_time", 0, "must be positive"),
        ("reference.r", "sin(t)", "either A, B and r, or track"),
        ("constraints.input", 5, "excludes actuators.low"),
        ("guard", 5, "expected a table"),
    ],
    ids=str,
)
def test_a_bad_value_gets_one_error_with_its_cause_and_place(place, value, words):
    with pytest.raises(InvalidDesign) as caught:
        changed(place, value)
    (error,) = [finding for finding in caught.value.findings if finding.severity == "error"]
    assert error.place == place and words in str(error)


@pytest.mark.parametrize(
    ("key", "value", "table"),
    [
        ("input", [5, 20], "[actuators] low = [-5, -20], high = [5, 20]."),
        ("input", [-5, 20], "[actuators] low = -5, high = 20."),
        ("input", [[-1, 5], [0, 20]], "[actuators] low = [-1, 0], high = [5, 20]."),
        ("input_rate", [3, 0.5], "[actuators] rate = [3, 0.5]."),
        ("state", [1, 2], "[outputs] x1 = { low = -1, high = 1 }."),
    ],
)
def test_a_limit_for_each_input_is_shown_its_table(key, value, table):
    reference = {"A": "-eye(2)", "B": "eye(2)", "r_bound": 1}
    with pytest.raises(InvalidDesign) as caught:
        Design(plant={"A": "eye(2)", "B": "eye(2)"}, reference=reference, constraints={"input": 1} | {key: value})
    assert str(caught.value).startswith(f"constraints.{key}: ") and str(caught.value).endswith(table)


@pytest.mark.parametrize(
    ("place", "value", "words"),
    [
        ("plant.effectiveness", 0.7, "write [0.7, 1]"),
        ("plant.effectiveness", [70, 100], "For 70 %"),
        ("outputs.speed", {}, "sets no limit"),
        ("outputs.speed", {"C": [1, 0], "high": 1}, "not that state's"),
    ],
)
def test_a_value_that_may_be_meant_otherwise_gets_a_warning(place, value, words):
    (finding,) = changed(place, value)._problem.findings
    assert (finding.severity, finding.place) == ("warning", place) and words in str(finding)


def test_values_with_one_meaning_are_taken():
    assert changed("reference.track", "angle")._problem.hardware.move.names == ("angle",)
    assert changed("sampling.period", "auto")._problem.hardware.period is None
    assert changed("actuators.lag", "none")._problem.hardware.lagged == []
    assert [x.low for x in changed("actuators.low", ["−Inf", "None"])._problem.hardware.actuators] == [None, None]


@pytest.mark.parametrize("key", ["K0", "L0", "F", "X0", "gamma"])
def test_a_guard_of_the_wrong_size_is_named(key):
    guard = {"K0": "zeros(2)", "L0": [[0], [0]], "F": "zeros(2, 4)", "X0": 1, "gamma": 0.5}
    model = {"A": "-eye(2)", "B": [0, 1], "r": 1}
    design = changed("reference", model).replace({"guard": guard})
    assert design._problem.hardware.guard.gamma == Fraction(1, 2)
    with pytest.raises(InvalidDesign) as caught:
        design.replace({f"guard.{key}": 2 if key == "gamma" else "eye(3)"})
    assert [finding.place for finding in caught.value.findings] == [f"guard.{key}"]


PLACES = [f"{name}.{key}" for name, table in TABLES.items() for key in table.model_fields] + [*TABLES, "outputs.y"]
WORDS = st.sampled_from(["none", "t", "m", "angle", "", "[1 2]", "1/0", "kind", "table", "C", "low", "file", "?"])
VALUES = st.recursive(
    st.none() | st.booleans() | st.integers(-2, 3) | st.floats() | WORDS,
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(WORDS, inner, max_size=2),
    max_leaves=5,
)


@settings(derandomize=True, database=None, deadline=None, max_examples=150)
@given(st.sampled_from(PLACES), VALUES)
def test_any_value_is_refused_or_has_a_normal_form(place, value):
    try:
        design = changed(place, value)
    except InvalidDesign as error:
        assert str(error)
    else:
        assert Design.from_dict(json.loads(json.dumps(design.to_dict(), allow_nan=False))) == design


@pytest.mark.parametrize("ending", ["toml", "json"])
@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"sampling.delay": 1, "actuators.lag": [0, 0.05]},
        {"actuators.high[0].final": 1.5},
        {"actuators.high": 4, "actuators.low[1]": -2},
        {"outputs.angle.high.value[1]": 2.5, "outputs.Tip height.error": None, "outputs.speed.high": 2},
        {"outputs.y": {"C": [1, 1], "high": {"kind": "ppf", "initial": 2, "final": 1, "kappa": 1}}},
        {"reference": {"A": "-eye(2)", "B": [0, 1], "r": "1 - exp(-t)"}},
    ],
    ids=lambda changes: " ".join(changes),
)
def test_a_design_is_written_back_whole(tmp_path, changes, ending):
    (tmp_path / "d.toml").write_text(TEXT)
    design = Design.load(tmp_path / "d.toml").replace(changes)
    for written in (design, Design.from_dict(design.to_dict())):
        written.save(path := tmp_path / f"out.{ending}")
        assert Design.load(path).replace({"name": "d"}) == design
        if ending == "toml" and written is design:
            text = path.read_text()
            assert "# a motor, and its brake" in text and "# the stop" in text
            assert ("[[actuators.high]]  # it derates" in text) == ("actuators.high" not in changes)


def test_an_outputs_file_is_found_from_another_folder_and_never_overwritten(tmp_path):
    (tmp_path / "c.json").write_text("[[0.4, 0]]")
    (tmp_path / "d.toml").write_text(TEXT.replace("C = [0.4, 0]", 'C = { file = "c.json" }'))
    (tmp_path / "out").mkdir()
    design = Design.load(tmp_path / "d.toml")
    design.save(tmp_path / "out" / "d.toml")
    assert Design.load(tmp_path / "out" / "d.toml") == design
    with pytest.raises(VerifierError, match="is an input"):
        design.save(tmp_path / "c.json")


def test_the_manual_and_the_schema_cover_every_key():
    manual = (ROOT / "docs" / "design-file.md").read_text()
    listed, table = set(), ""
    for first, second in re.findall(r"^\| *(?:`\[(\w+)\]`)? *\|([^|]*)\|", manual, re.M):
        table = first or table
        listed |= {f"{table}.{key}" for key in re.findall(r"`(\w+)`", second)}
    assert {place for place in PLACES if "." in place} - listed == {"outputs.y"}
    schema = json.loads((ROOT / "docs" / "design.schema.json").read_text())
    jsonschema.validate(changed("sampling.delay", 1).to_dict(), schema)
    jsonschema.validate(tomllib.loads(TEXT.replace("High", "high")), schema)
