"""The list of mutants, and putting one into the running process."""

from __future__ import annotations

import ast
import copy
import gc
import importlib
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from types import CodeType, FunctionType

from tools.mutation.operators import OPERATORS, parsed
from tools.mutation.scope import CHOSEN, EQUIVALENT, SCOPE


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
    text = " ".join(ast.unparse(node).replace("__import__('verifier.rigorous.enclose').rigorous.enclose.", "").split())
    return text if len(text) <= 70 else f"{text[:45]}...{text[-22:]}"


def mutants(root: Path) -> tuple[list[Mutant], list[str]]:
    """With the entries of the tables above that no longer fit the code."""
    found: list[Mutant] = []
    stale, seen = [], Counter[str]()
    for module in dict.fromkeys([*SCOPE, *(row[0] for row in CHOSEN)]):
        tree = ast.parse(root.joinpath("verifier", *module.split(".")).with_suffix(".py").read_text("utf-8"))
        scope = SCOPE.get(module, {})
        chosen = [(ast.unparse(parsed(old)), parsed(new)) for where, old, new in CHOSEN if where == module]
        unused = {old for old, _ in chosen} | {name for names in scope.values() for name in names.split()}
        for function, unit in _units(tree):
            rules = [OPERATORS[key] for key, names in scope.items() if not names or function in names.split()]
            unused.discard(function)
            for node in _code_of(unit):
                text = ast.unparse(node) if chosen and isinstance(node, ast.expr) else ""
                unused.discard(text)
                changes = [change for rule in rules for change in rule(node)]
                for old, new in changes + [(node, new) for piece, new in chosen if piece == text]:
                    name = f"{module.partition('.')[2]}.{function}: {_short(old)} -> {_short(new)}"
                    seen[name] += 1
                    found.append(Mutant(name + f" #{seen[name]}" * (seen[name] > 1), module, tree, unit, old, new))
        stale += [f"{module}: {piece}" for piece in sorted(unused)]
    return found, stale + [name for name in EQUIVALENT if not any(x.is_named(name) for x in found)]
