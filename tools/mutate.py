"""Mutation testing of the checker: weaken one step of a proof at a time, and see that a test fails.

    python tools/mutate.py [--list] [--verbose] [WORD ...]

With words, only the mutants whose names hold one of them are tried. The exit status is 1 if a mutant survives.

The package and its tests are copied to a temporary folder and imported once. A first run finds which tests reach which
lines. Each mutant is then put into a forked process, which runs the tests that reach it until one fails.
"""

from __future__ import annotations

import argparse
import ast
import copy
import gc
import importlib
import os
import pickle
import shutil
import signal
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path
from types import CodeType, FrameType, FunctionType
from typing import Any, TypeVar

import pytest
from _pytest.runner import runtestprotocol

ROOT = Path(__file__).resolve().parent.parent
TESTS = ("test_proof_*.py", "test_recheck.py")
LEFT_OUT = "not imports_no_solver and not searched_certificate"  # another process, and a search: slow and indirect
Value = TypeVar("Value")
Changes = Iterator[tuple[ast.AST, ast.AST]]  # a node, and what takes its place

# For each module, the operators to apply, each to the functions named after it or else to all of them. Code that only
# guesses, chooses a mesh or words a message is left alone: changing it cannot weaken a proof.
SCOPE: dict[str, dict[str, str]] = {
    "proof.checker": {"check": "", "skip": "prove"},
    "proof.refusal": {"check": ""},
    "proof.hypotheses": {
        "check": "",
        "entry": "envelopes defined ALL",
        "skip": "defined plant_defined roughness stated_gain_bounds",
        "conjunct": "barrier_inside in_ball",
        "strict": "gamma lyapunov starts_inside plant_defined",
        "side": "in_ball starts_inside",
        "term": "barrier_inside stated_gain_bounds",
    },
    "proof.sharp": {
        "check": "",
        "conjunct": "spans _bands _prove_box",
        "skip": "prove _prove_plant _prove_box bound",
        "strict": "spans _bands _multiplier _prove_plant",
        "term": "spare __init__ bound _bands _prove_plant _prove_box prove",
        "entry": "sources",
    },
    "proof.demand": {"term": "", "side": ""},
    "proof.repaired": {"check": "", "skip": "symbols gains_fit", "term": "", "side": "symbols"},
    "proof.classical": {"check": "", "skip": "", "strict": "", "term": "", "side": ""},
    "proof.loop": {"check": "", "side": ""},
    "proof.starts": {"check": "", "term": "start_level", "side": "start_level"},
    "proof.bounds": {"term": "peak", "side": "_above _x_peak", "conjunct": "", "skip": "peak"},
    "proof.plants": {"side": "_over_box _ends", "skip": "corners _matrices", "term": "mismatch input_mismatch"},
    "proof.matrices": {"conjunct": "norm_at_most definite", "strict": "_by_congruence", "skip": "_by_congruence"},
    "proof.interval": {"rounding": "", "term": "sum __matmul__ _wave", "strict": "step"},
    "proof.enclose": {"term": "__add__ __mul__ length", "hull": "", "side": "upper"},
    "proof.tail": {"hull": "", "side": "_decaying", "term": "_decaying", "strict": "settled"},
    "proof.curve": {"term": "at __init__ over", "hull": "", "conjunct": "enclose"},
    "proof.alltime": {"check": "piece late", "skip": "minimum _spans nonnegative _integrable", "conjunct": "_rises"},
    "proof.split": {"skip": "remainder_bound _grouped"},
    "proof.tube": {"term": "radius periodic", "conjunct": "__init__"},
    "proof.gain": {"term": "integral"},
    "proof.reference": {"term": "_length _transient signal _periodic _known _unknown", "skip": "signal _transient"},
    "conditions.paper": {"term": "", "side": "", "check": ""},
}

# Weakenings that no operator makes: the module, a piece of its code, and what takes its place.
BY_HAND: tuple[tuple[str, str, str], ...] = (
    ("proof.refusal", "found.positive is not True", "found.positive is False"),
    ("proof.hypotheses", "at(before, time) != at(after, time)", "False"),
    ("proof.hypotheses", "('step', 'square')", "('step',)"),
    ("proof.hypotheses", "('step', 'square')", "('square',)"),
    ("proof.hypotheses", "problem.projection == 'spectral'", "True"),
    ("proof.hypotheses", "requirement.relation != 'nonnegative'", "False"),
    ("proof.sharp", "name in counted or len(box[name]) == 2", "name in counted"),
    ("proof.sharp", "name in counted or len(box[name]) == 2", "len(box[name]) == 2"),
    ("proof.sharp", "call('max', sizes[axis] / loop.phi, low)", "sizes[axis] / loop.phi"),
    ("proof.sharp", "max(-c, Fraction(0))", "Fraction(0)"),
    ("proof.sharp", "0 * P", "loop.sign * loop.projector"),
    ("proof.sharp", "loop.sign * loop.projector", "loop.sign * identity(problem.n)"),
    ("proof.sharp", "sources(loop, corner.A, K)", "sources(loop, corner.A, corner.K)"),
    ("proof.sharp", "sources(loop, corner.A, corner.K)", "{}"),
    ("proof.demand", "abs(loop.sign)", "loop.sign"),
    ("proof.demand", "loop.problem.m == 1", "True"),
    ("proof.repaired", "abs(loop.sign)", "loop.sign"),
    ("proof.repaired", "bounds.proved(problem)", "bounds.stated(problem)"),
    ("proof.bounds", "given.r_bar if r_holds else r_peak(problem)", "given.r_bar"),
    ("proof.bounds", "problem.x_bound is None or covers_reference(problem, given.X_r)", "True"),
    ("proof.bounds", "given.Kr_bar if Kr_holds else matrices.norm(problem.Kr)", "given.Kr_bar"),
    ("proof.plants", "problem.Kx_bound or Fraction(0)", "Fraction(0)"),
    ("proof.plants", "frozenset().union(*result) & frozenset().union(*part)", "False"),
    ("proof.plants", "exponent == 1", "True"),
    ("proof.matrices", "M.transpose() != M", "False"),
    ("proof.matrices", "pivot < 0", "False"),
    ("proof.matrices", "strict or any(first)", "strict"),
    ("proof.matrices", "strict or any(first)", "any(first)"),
    ("proof.matrices", "abs(entry)", "entry"),
    ("proof.matrices", "definite(root * P - M, strict=False)", "True"),
    ("proof.matrices", "definite(q(high) * P - M, strict=False)", "True"),
    ("proof.interval", "self._reaches(crest)", "False"),
    ("proof.interval", "self._reaches(crest + 0.5)", "False"),
    ("proof.interval", "x.where(x.lo <= x.hi, EVERYTHING)", "x"),
    ("proof.enclose", "slope * other.range", "slope * other.centre"),
    ("proof.enclose", "(Interval.of(p) * x ** (p - 1)).where(defined, EVERYTHING)", "Interval.of(p) * x ** (p - 1)"),
    ("proof.enclose", "getattr(args[0].range, node.op)()", "getattr(args[0].centre, node.op)()"),
    ("proof.tail", "-power / rate if rate else _NONE", "_NONE"),
    ("proof.tail", "start >= node.data.knots[-1]", "True"),
    ("proof.tail", "Interval(0, 1)", "Interval(1)"),
    ("proof.taylor", "whole[ORDER]", "near[ORDER]"),
    ("proof.taylor", "whole[ORDER]", "arb(0)"),
    ("proof.taylor", "not (x > 0 or x < 0)", "False"),
    ("proof.curve", "max(shifts[i:i + 2])", "0"),
    ("proof.curve", "self._slope.over(cell, whole)", "self._slope.over(cell, centre)"),
    ("proof.branch", "float(PI.hi)", "float(PI.hi) / 2"),
    ("proof.branch", "lower[done]", "lower[done & progress.enough(lower)]"),
    ("proof.branch", "ranges.lo[:count]", "ranges.hi[:count]"),
    ("proof.alltime", "self.progress.lower > 0", "self.progress.lower >= 0"),
    ("proof.alltime", "expr.rational > 0", "expr.rational >= 0"),
    ("proof.alltime", "lower > 0 or whole.factor.lo > 0", "lower >= 0"),
    ("proof.alltime", "lower > 0 or whole.factor.lo > 0", "True"),
    ("proof.alltime", "min(self.progress.lower, lower)", "self.progress.lower"),
    ("proof.alltime", "min(before, self.progress.lower)", "self.progress.lower"),
    ("proof.alltime", "Interval.of(start).lo", "Interval.of(start).hi"),
    ("proof.alltime", "Interval.of(end).hi", "Interval.of(end).lo"),
    ("proof.alltime", "float(c.period.hi)", "float(c.period.hi) / 2"),
    ("proof.alltime", "a == b or start == end", "start == end"),
    ("proof.alltime", "'max' if weight > 0 else 'min'", "'min' if weight > 0 else 'max'"),
    ("proof.alltime", "cut == end or nonnegative(expr, cut, end, 0)", "True"),
    ("proof.alltime", "node.op == 'table' and not node.data.slope.continuous", "False"),
    ("proof.alltime", "node.op in ('step', 'square', 'length', 'within')", "False"),
    ("proof.phases", "other.unit == self.unit", "True"),
    ("proof.phases", "(other.step / self.step).denominator == 1", "True"),
    ("proof.reference", "self.parts == other.parts", "True"),
    ("proof.reference", "within(-1, 1)", "1"),
    ("proof.reference", "reach * self.transient", "Interval(0)"),
    ("proof.reference", "Interval(self.head.radius)", "Interval(0)"),
    ("proof.reference", "Interval([part.tube.radius for part in parts]).sum()", "Interval(0)"),
    ("proof.reference", "is_zero(self.A * self.start + self.B * matrix([[value or 0] for value in values]))", "True"),
    ("proof.tube", "not math.isfinite(total.hi) or not np.isfinite(residual).all()", "False"),
)

# Mutants that prove nothing false, and are not run: a name, or the start of one and a star, with the reason.
EQUIVALENT = {
    "hypotheses.in_ball: upper(matrices.frobenius(K) ** 2) -> lower*": "that square is rational, so both are the same",
    "sharp._prove_box: size != ZERO -> True": "it asks for more",
    "bounds._x_peak: reference.A.nrows() <= 8 -> True": "the bound holds for every n, and is skipped only to save time",
    "plants._over_box: max -> min": "it cuts the ranges finer",
    "matrices.definite: M.nrows() <= _LARGEST_EXACT -> True": "elimination is exact at every size",
    "hypotheses.roughness: (derivative, relative_rate) -> *": "either rate is enough, so it asks for more",
    "enclose.__pow__: (Interval.of(p)*": "at 0 the rate is unbounded anyway for p < 1, and is right for p > 1",
    "alltime.minimum: nodes(expr) -> *": "it decides only how often to try again",
    "alltime.minimum: _EFFORTS -> *": "each effort is a whole proof",
    "alltime.nonnegative: terms(expr)[1] -> *": "it tries fewer proofs",
    "alltime.nonnegative: term.args -> *": "it tries fewer proofs",
    "curve.__init__: Interval(np.abs(self.middles)) * Interval(len...terval(2.0 ** (-1000)) -> Interval(np.abs*": (
        "eight products underflow by at most four least floats, and the outward roundings already add as many"
    ),
    "tail.settled: sign.lo > 0 -> sign.lo >= 0 #2": "the test above it has ruled out equality",
    "interval.__matmul__: _up(radius * (1 + share)) -> *": "the factor 1 + share has room for this rounding",
}


def _name(node: ast.AST) -> str:
    """Of what a call calls."""
    function = getattr(node, "func", None)
    return str(getattr(function, "id", getattr(function, "attr", "")))


def _with(node: Value, **fields: Any) -> Value:
    changed = copy.copy(node)
    for field, value in fields.items():
        setattr(changed, field, value)
    return changed


def _parsed(text: str) -> ast.expr:
    return ast.parse(text, mode="eval").body


def check(node: ast.AST) -> Changes:
    """Drop a `require`, a step of a proof, a refusal or a finding."""
    called = _name(getattr(node, "value", node)).lstrip("_")
    if isinstance(node, ast.Raise):
        yield node, ast.Pass()
    elif isinstance(node, ast.Expr) and isinstance(node.value, ast.Yield | ast.YieldFrom):
        yield node, ast.Expr(ast.YieldFrom(_parsed("()")))
    elif isinstance(node, ast.Expr) and called.startswith(("require", "prove", "late", "far")):
        yield node, ast.Pass()


def conjunct(node: ast.AST) -> Changes:
    """Drop one of several things that must all hold."""
    if isinstance(node, ast.BoolOp) and isinstance(node.op, ast.And):
        yield from ((part, _parsed("True")) for part in node.values if "is not None" not in ast.unparse(part))
    elif isinstance(node, ast.BinOp) and isinstance(node.op, ast.BitAnd):
        yield from ((node, node.left), (node, node.right))


def skip(node: ast.AST) -> Changes:
    """Pass over the first or the last corner, vertex, band, slab, piece or hypothesis."""
    if isinstance(node, ast.For | ast.comprehension):
        for part in ("1:", ":-1"):
            yield node.iter, _parsed(f"list({ast.unparse(node.iter)})[{part}]")


def entry(node: ast.AST) -> Changes:
    """Drop one entry of a table."""
    if isinstance(node, ast.Dict):
        for i in range(len(node.keys)):
            yield node, ast.Dict(node.keys[:i] + node.keys[i + 1 :], node.values[:i] + node.values[i + 1 :])
    elif isinstance(node, ast.Assign) and isinstance(names := node.value, ast.Tuple):
        yield from ((names, _with(names, elts=[x for x in names.elts if x is not gone])) for gone in names.elts)


def term(node: ast.AST) -> Changes:
    """Drop a term or a radius."""
    if isinstance(node, ast.BinOp) and isinstance(node.op, ast.Add | ast.Sub | ast.BitOr):
        if not any(isinstance(x, ast.Constant | ast.JoinedStr) for x in (node.left, node.right)):
            yield node, node.left
            if isinstance(node.op, ast.Add):
                yield node, node.right
    elif isinstance(node, ast.AugAssign):
        yield node, ast.Expr(node.value) if isinstance(node.op, ast.BitOr) else ast.Pass()


def strict(node: ast.AST) -> Changes:
    """Allow equality."""
    if isinstance(node, ast.Compare) and isinstance(node.ops[0], ast.Lt | ast.Gt):
        yield node, _with(node, ops=[ast.LtE() if isinstance(node.ops[0], ast.Lt) else ast.GtE(), *node.ops[1:]])
    elif isinstance(node, ast.Call) and _name(node) == "definite" and not node.keywords:
        yield node, _with(node, keywords=[ast.keyword("strict", _parsed("False"))])


def rounding(node: ast.AST) -> Changes:
    """Round to nearest, not outward."""
    if isinstance(node, ast.Call) and _name(node) in ("_down", "_up"):
        yield node, node.args[0]


def hull(node: ast.AST) -> Changes:
    """Keep one of two cases."""
    if isinstance(node, ast.Call) and isinstance(node.func, ast.Attribute) and _name(node) == "hull":
        yield from ((node, node.func.value), (node, node.args[0]))


_PAIRS = (("lo", "hi"), ("min", "max"), ("up", "down"), ("lower", "upper"), ("least_eigenvalue", "largest_eigenvalue"))
_OTHER = dict(_PAIRS) | {b: a for a, b in _PAIRS}


def side(node: ast.AST) -> Changes:
    """Take a lower bound for an upper one, or the reverse."""
    if isinstance(node, ast.Call) and _name(node) in ("lower", "upper"):
        function = f"__import__('verifier.proof.enclose').proof.enclose.{_OTHER[_name(node)]}"
        yield node, _with(node, func=_parsed(function))
    elif isinstance(node, ast.Attribute) and node.attr in _OTHER:
        yield node, _with(node, attr=_OTHER[node.attr])
    elif isinstance(node, ast.Constant) and node.value in _OTHER:
        yield node, ast.Constant(_OTHER[node.value])
    elif isinstance(node, ast.Name) and node.id in _OTHER and node.id not in ("lower", "upper"):
        yield node, _with(node, id=_OTHER[node.id])


OPERATORS = {rule.__name__: rule for rule in (check, conjunct, skip, entry, term, strict, rounding, hull, side)}


@dataclass(frozen=True)
class Mutant:
    name: str
    module: str
    tree: ast.Module
    unit: ast.stmt  # the function, or the module's own assignment, that holds the change
    old: ast.AST
    new: ast.AST

    def is_named(self, name: str) -> bool:
        return self.name.startswith(name[:-1]) if name.endswith("*") else self.name == name

    @property
    def lines(self) -> range:
        """Of the innermost statement that holds the change."""
        holders = [x for x in ast.walk(self.unit) if isinstance(x, ast.stmt) and self.old in ast.walk(x)]
        return range(holders[-1].lineno, getattr(self.old, "end_lineno", 0) + 1)

    def apply(self) -> None:
        """Change the code of the imported module, in this process."""
        module = importlib.import_module(f"verifier.{self.module}")
        new = copy.deepcopy(self.new)
        for node in ast.walk(new):
            ast.copy_location(node, self.old)
        root = self.tree if isinstance(self.unit, ast.FunctionDef) else ast.Module([self.unit], [])
        code = compile(copy.deepcopy(root, {id(self.old): new}), str(module.__file__), "exec")
        if not isinstance(self.unit, ast.FunctionDef):
            return exec(code, vars(module))
        place = (self.unit.name, min([self.unit.lineno, *(x.lineno for x in self.unit.decorator_list)]))
        [changed] = [x for x in _codes(code) if (x.co_name, x.co_firstlineno) == place]
        functions()[module.__name__, *place].__code__ = changed


@cache
def functions() -> dict[tuple[str, str, int], FunctionType]:
    """Every live function, also those that a decorator hides, by its module, name and first line."""
    found = (x for x in gc.get_objects() if type(x) is FunctionType)
    return {(x.__globals__.get("__name__", ""), x.__code__.co_name, x.__code__.co_firstlineno): x for x in found}


def _codes(code: CodeType) -> Iterator[CodeType]:
    for inner in code.co_consts:
        if isinstance(inner, CodeType):
            yield inner
            yield from _codes(inner)


def _units(tree: ast.Module) -> Iterator[tuple[str, ast.stmt]]:
    for top in tree.body:
        for node in top.body if isinstance(top, ast.ClassDef) else [top]:
            if isinstance(node, ast.FunctionDef):
                yield node.name, node
        if isinstance(top, ast.Assign):
            yield ast.unparse(top.targets[0]), top


def _code_of(unit: ast.stmt) -> Iterator[ast.AST]:
    """Its nodes, without those of annotations."""
    for statement in unit.body if isinstance(unit, ast.FunctionDef) else [unit]:
        hints = {y for x in ast.walk(statement) if isinstance(x, ast.AnnAssign) for y in ast.walk(x.annotation)}
        yield from (node for node in ast.walk(statement) if node not in hints)


def _short(node: ast.AST) -> str:
    text = " ".join(ast.unparse(node).replace("__import__('verifier.proof.enclose').proof.enclose.", "").split())
    return text if len(text) <= 70 else f"{text[:45]}...{text[-22:]}"


def mutants(root: Path) -> tuple[list[Mutant], list[str]]:
    """With the entries of the tables above that no longer fit the code."""
    found: list[Mutant] = []
    stale, seen = [], Counter[str]()
    for module in dict.fromkeys([*SCOPE, *(row[0] for row in BY_HAND)]):
        tree = ast.parse(root.joinpath("verifier", *module.split(".")).with_suffix(".py").read_text("utf-8"))
        scope = SCOPE.get(module, {})
        by_hand = [(ast.unparse(_parsed(old)), _parsed(new)) for where, old, new in BY_HAND if where == module]
        unused = {old for old, _ in by_hand} | {name for names in scope.values() for name in names.split()}
        for function, unit in _units(tree):
            rules = [OPERATORS[key] for key, names in scope.items() if not names or function in names.split()]
            unused.discard(function)
            for node in _code_of(unit):
                text = ast.unparse(node) if by_hand and isinstance(node, ast.expr) else ""
                unused.discard(text)
                changes = [change for rule in rules for change in rule(node)]
                for old, new in changes + [(node, new) for piece, new in by_hand if piece == text]:
                    name = f"{module.split('.')[1]}.{function}: {_short(old)} -> {_short(new)}"
                    seen[name] += 1
                    found.append(Mutant(name + f" #{seen[name]}" * (seen[name] > 1), module, tree, unit, old, new))
        stale += [f"{module}: {piece}" for piece in sorted(unused)]
    return found, stale + [name for name in EQUIVALENT if not any(x.is_named(name) for x in found)]


def forked(work: Callable[[], Value], seconds: int) -> Value | None:
    """The result of the work, done in a copy of this process; None if that crashed or ran out of time."""
    reading, writing = os.pipe()
    if not (child := os.fork()):
        try:
            signal.alarm(seconds)
            with os.fdopen(writing, "wb") as pipe:
                pickle.dump(work(), pipe)
        except BaseException:
            sys.excepthook(*sys.exc_info())
        finally:
            os._exit(0)
    os.close(writing)
    with os.fdopen(reading, "rb") as pipe:
        data = pipe.read()
    os.waitpid(child, 0)
    return pickle.loads(data) if data else None


def passes(test: pytest.Item) -> bool:
    """From empty caches, so that no test leans on what another has computed."""
    for name, module in list(sys.modules.items()):
        for value in vars(module).values() if name.startswith("verifier.proof.") else ():
            if not isinstance(value, type) and hasattr(value, "cache_clear"):
                value.cache_clear()
    return not any(report.failed for report in runtestprotocol(test, log=False))


@dataclass(frozen=True)
class Reach:
    passed: bool
    seconds: float
    lines: set[tuple[str, int]]


def reach(test: pytest.Item) -> Reach:
    lines: set[tuple[str, int]] = set()

    def on_line(frame: FrameType, *_: object) -> Any:
        lines.add((frame.f_globals["__name__"], frame.f_lineno))
        return on_line

    def on_call(frame: FrameType, *_: object) -> Any:
        return on_line if frame.f_globals.get("__name__") in traced else None

    traced, start = {f"verifier.{module}" for module in [*SCOPE, *(row[0] for row in BY_HAND)]}, time.process_time()
    sys.settrace(on_call)
    passed = passes(test)
    sys.settrace(None)
    return Reach(passed, time.process_time() - start, lines)


class Run:
    """A plugin that takes the place of pytest's own loop over the tests."""

    def __init__(self, chosen: list[Mutant], verbose: bool) -> None:
        self.chosen, self.verbose, self.counts = chosen, verbose, Counter[str]()
        self.killers: dict[ast.stmt, list[int]] = {}

    def likeliest(self, mutant: Mutant, reaches: list[Reach]) -> list[int]:
        """The tests that reach it, favouring the quick, its module's own, and those that killed its neighbours."""
        lines = {(f"verifier.{mutant.module}", line) for line in mutant.lines}
        anywhere = not isinstance(mutant.unit, ast.FunctionDef)
        own = "test_proof_" + HOMES.get(mutant.module, mutant.module).removeprefix("proof.")
        killers = self.killers.setdefault(mutant.unit, [])

        def cost(i: int) -> float:
            return reaches[i].seconds * (1 if i in killers else 10 if own in self.tests[i].nodeid else 200)

        return sorted((i for i, found in enumerate(reaches) if anywhere or lines & found.lines), key=cost)

    def first_failure(self, mutant: Mutant, order: list[int]) -> int:
        mutant.apply()
        return next((i for i in order if not passes(self.tests[i])), -1)

    @pytest.hookimpl(tryfirst=True)
    def pytest_runtestloop(self, session: pytest.Session) -> bool:
        self.tests = session.items
        formulas = importlib.import_module("verifier.symbolic.formulas")
        for name in ("paper.eta", "repaired.r0"):  # derived once, and not in each fork
            formulas.formula(name)
        functions()
        gc.freeze()
        reaches = forked(lambda: [reach(test) for test in self.tests], 1800) or []
        failing = [test.nodeid for test, found in zip(self.tests, reaches, strict=False) if not found.passed]
        if failing or not reaches or session.testsfailed:
            pytest.exit(f"the tests must pass before any mutation: {failing}", 2)
        for mutant in self.chosen:
            outcome, start = "equivalent", time.monotonic()
            if not any(map(mutant.is_named, EQUIVALENT)):
                killer = forked(partial(self.first_failure, mutant, self.likeliest(mutant, reaches)), 150)
                outcome = "unfinished" if killer is None else "surviving" if killer < 0 else "killed"
                self.killers[mutant.unit] += [killer] if killer is not None else []
            self.counts[outcome] += 1
            if self.verbose or outcome in ("surviving", "unfinished"):
                print(f"{outcome} ({time.monotonic() - start:.1f} s): {mutant.name}", flush=True)
        return True


# The test file that is about a module, where it is not named after it.
HOMES = {
    f"proof.{module}": home
    for home, modules in {
        "sharp": "demand refusal",
        "closed_forms": "repaired classical",
        "hypotheses": "checker loop",
        "matrices": "plants starts",
        "enclosures": "enclose tail taylor curve split",
        "alltime": "branch phases",
        "reference": "tube gain bounds",
    }.items()
    for module in modules.split()
} | {"conditions.paper": "conditions"}


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("words", nargs="*", help="try only the mutants whose names hold one of these")
    parser.add_argument("--list", action="store_true", help="name the mutants, and run nothing")
    parser.add_argument("--verbose", action="store_true", help="name each mutant as it is decided")
    options = parser.parse_args()
    os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")  # threads do not survive a fork
    with tempfile.TemporaryDirectory() as folder:
        root = Path(folder)
        for name in ("verifier", "tests"):
            shutil.copytree(ROOT / name, root / name, ignore=shutil.ignore_patterns("__pycache__"))
        shutil.copy(ROOT / "pyproject.toml", root)
        made, stale = mutants(root)
        chosen = [mutant for mutant in made if any(word in mutant.name for word in options.words or [""])]
        for piece in stale:
            print(f"no longer in the code: {piece}")
        if options.list:
            print(*(mutant.name for mutant in chosen), sep="\n")
            return 0
        sys.path.insert(0, folder)
        if not Path(str(importlib.import_module("verifier").__file__)).is_relative_to(root):
            raise RuntimeError("the package was not imported from its copy")
        run = Run(chosen, options.verbose)
        files = [str(path) for pattern in TESTS for path in sorted(root.glob(f"tests/{pattern}"))]
        flags = ["-qq", "-s", "--tb=no", "--assert=plain", "-p", "no:cacheprovider", f"--basetemp={root / 'scratch'}"]
        status = pytest.main([*flags, "-k", LEFT_OUT, *files], plugins=[run])
    outcomes = ("killed", "equivalent", "surviving", "unfinished")
    print(f"{len(chosen)} mutants made:", ", ".join(f"{run.counts[outcome]} {outcome}" for outcome in outcomes))
    return int(status) or int(bool(stale or run.counts["surviving"] or run.counts["unfinished"]))


if __name__ == "__main__":
    sys.exit(main())
