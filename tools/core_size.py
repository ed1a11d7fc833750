"""Count the trusted core: every file of the package that is loaded in reading a certificate and proving it."""

import ast
import importlib
import sys
from collections import Counter
from pathlib import Path

ENTRIES = ("verifier.proof.reader", "verifier.proof.checker")
UNTRUSTED = "guesses"  # loaded, but whatever they return is checked


def code_lines(source: str) -> int:
    """The lines that are not blank, a comment or a docstring."""
    lines = source.splitlines()
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant):
            for number in range(node.lineno - 1, node.end_lineno or 0):
                lines[number] = ""
    return sum(bool(line.strip()) and not line.lstrip().startswith("#") for line in lines)


def main() -> None:
    for name in ENTRIES:
        importlib.import_module(name)
    root = Path(str(sys.modules["verifier"].__file__)).parent
    lines, code = Counter[str](), Counter[str]()
    for path in sorted(Path(str(x.__file__)) for name, x in sys.modules.items() if name.split(".")[0] == "verifier"):
        folder, source = path.parent.relative_to(root).as_posix(), path.read_text("utf-8")
        if folder != UNTRUSTED:
            lines[folder] += len(source.splitlines())
            code[folder] += code_lines(source)
    print(f"{'verifier/':14}{'lines':>7}{'code':>7}")
    for folder in lines:
        print(f"{folder:14}{lines[folder]:7}{code[folder]:7}")
    print(f"{'all':14}{lines.total():7}{code.total():7}")


if __name__ == "__main__":
    main()
