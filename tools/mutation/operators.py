"""Ways to weaken code. Each takes a node of the syntax tree, and yields what might take its place."""

from __future__ import annotations

import ast
import copy
from collections.abc import Iterator
from typing import Any, TypeVar

Value = TypeVar("Value")
Changes = Iterator[tuple[ast.AST, ast.AST]]  # a node, and what takes its place


def _name(node: ast.AST) -> str:
    """Of what a call calls."""
    function = getattr(node, "func", None)
    return str(getattr(function, "id", getattr(function, "attr", "")))


def _with(node: Value, **fields: Any) -> Value:
    changed = copy.copy(node)
    for field, value in fields.items():
        setattr(changed, field, value)
    return changed


def parsed(text: str) -> ast.expr:
    return ast.parse(text, mode="eval").body


def check(node: ast.AST) -> Changes:
    """Drop a `require`, a step of a proof, or a refusal."""
    called = _name(getattr(node, "value", node)).lstrip("_")
    if isinstance(node, ast.Raise):
        yield node, ast.Pass()
    elif isinstance(node, ast.Expr) and isinstance(node.value, ast.Yield | ast.YieldFrom):
        yield node, ast.Expr(ast.YieldFrom(parsed("()")))
    elif isinstance(node, ast.Expr) and called.startswith(("require", "assume", "prove", "piece", "late")):
        yield node, ast.Pass()


def step(node: ast.AST) -> Changes:
    """Drop any call that is made only for its refusal."""
    if isinstance(node, ast.Raise) or (isinstance(node, ast.Expr) and isinstance(node.value, ast.Call)):
        yield node, ast.Pass()


def conjunct(node: ast.AST) -> Changes:
    """Drop one of several things that must all hold."""
    if isinstance(node, ast.BoolOp) and isinstance(node.op, ast.And):
        yield from ((part, parsed("True")) for part in node.values if "is not None" not in ast.unparse(part))
    elif isinstance(node, ast.BinOp) and isinstance(node.op, ast.BitAnd):
        yield from ((node, node.left), (node, node.right))


def skip(node: ast.AST) -> Changes:
    """Pass over the first or the last corner, vertex, band, slab, piece or hypothesis."""
    if isinstance(node, ast.For | ast.comprehension):
        for part in ("1:", ":-1"):
            yield node.iter, parsed(f"list({ast.unparse(node.iter)})[{part}]")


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
        yield node, _with(node, keywords=[ast.keyword("strict", parsed("False"))])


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
        function = f"__import__('verifier.rigorous.enclose').rigorous.enclose.{_OTHER[_name(node)]}"
        yield node, _with(node, func=parsed(function))
    elif isinstance(node, ast.Attribute) and node.attr in _OTHER:
        yield node, _with(node, attr=_OTHER[node.attr])
    elif isinstance(node, ast.Constant) and node.value in _OTHER:
        yield node, ast.Constant(_OTHER[node.value])
    elif isinstance(node, ast.Name) and node.id in _OTHER and node.id not in ("lower", "upper"):
        yield node, _with(node, id=_OTHER[node.id])


def extreme(node: ast.AST) -> Changes:
    """Of two arrays, take the lesser for the greater, or the reverse; or take some for all."""
    other = {"minimum": "maximum", "maximum": "minimum", "all": "any"}
    if isinstance(node, ast.Attribute) and node.attr in other:
        yield node, _with(node, attr=other[node.attr])
    elif isinstance(node, ast.Name) and node.id == "all":
        yield node, _with(node, id="any")


_RULES = (check, step, conjunct, skip, entry, term, strict, rounding, hull, side, extreme)
OPERATORS = {rule.__name__: rule for rule in _RULES}
