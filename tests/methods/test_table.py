"""The table of methods is all that commands and searches know of them."""

import ast
from typing import get_args

from designed import ROOT, load

from verifier import budget, check
from verifier.methods import table
from verifier.methods.repaired.method import Repaired
from verifier.proof.certificate import ProofData


def test_the_methods_that_certify_are_those_that_the_checker_knows():
    known = {get_args(kind.model_fields["condition"].annotation)[0] for kind in get_args(ProofData)}
    assert {method.name for method in table.METHODS if method.certifies} == known


def test_no_search_or_shared_command_tests_or_looks_up_a_methods_name():
    names = {method.name for method in table.continuous().values()} | {"level-set", "stable-plant"}
    package = ROOT / "verifier"
    for path in (
        path for folder in ("search", "commands", "cli", "sweeping") for path in (package / folder).glob("*.py")
    ):
        tests = (
            node for node in ast.walk(ast.parse(path.read_text())) if isinstance(node, ast.Compare | ast.Subscript)
        )
        literals = {node.value for test in tests for node in ast.walk(test) if isinstance(node, ast.Constant)}
        assert not literals & names, path


def test_a_method_that_is_put_in_the_table_is_searched_with_and_shown(monkeypatch):
    """It comes last, so it is tried first. It asks for 4.7 of this plant, where the sharp one asks for 1.4."""
    signs = []

    class Again(Repaired):
        name = condition = "again"
        always_shown = False

        def attempt(self, stated, problem, effort):
            signs.append(problem.rate_sign)
            return super().attempt(stated, problem, effort)

    monkeypatch.setattr(table, "METHODS", (*table.METHODS, Again()))
    design = load("scalar-by-hand", constraints__input=5)
    result = check(design, witness=False)
    assert signs and result.verdict == "certified" and result.conditions["again"].holds
    assert 4.7 < budget(design, floor=False).peak < 4.701
