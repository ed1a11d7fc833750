"""Which of a file's matrices a design means."""

from verifier.design.log import Fault
from verifier.errors import Finding
from verifier.formats.contents import UNNAMED, Contents, Matrix, fault, is_period, warning
from verifier.formats.model import find_models

_MOST_LISTED = 20


def chosen(contents: Contents, name: str | None, key: str) -> tuple[str, list[Finding]]:
    """The name under which the matrix is held. `key` is that of the design, such as "B"."""
    held = contents.matrices
    if name is None:
        return _only(contents, key)
    if name in held:
        return name, []
    if UNNAMED in held and all(held[other] == held[UNNAMED] for other in _beside_numbers(contents)):
        message = f"the matrix has no name, so name = {name[:80]!r} cannot be checked."
        return UNNAMED, [warning("ambiguous", message, "Leave the name out, or put it above the matrix.")]
    models = [model for model in find_models(contents) if not model.suffix]
    if len(models) == 1 and name in ("A", "B", "C") and (found := models[0].name(name)) in held:
        return found, [*models[0].findings]
    if fields := [other[len(name) + 1 :] for other in held if other.startswith(f"{name}.")]:
        message = f"{name[:80]!r} is a struct of {_listed(fields)}."
        raise fault(message, f'Name one of its fields, as in name = "{name[:80]}.{fields[0][:80]}".')
    whole = held.get(name.rpartition(".")[0]) if "." in name.lstrip(".") else None
    if isinstance(whole, Matrix) or (whole and whole.code == "value"):
        raise fault(
            f"{name.rpartition('.')[0][:80]!r} is not a struct, so it has no field {name.split('.')[-1][:80]!r}."
        )
    raise whole or absent(contents, repr(name[:80]))


def absent(contents: Contents, what: str) -> Fault:
    if contents.missing:
        return fault(f"there is no matrix {what}; {contents.missing.message}", contents.missing.remedy)
    return fault(f"there is no {what}.", f"It holds {_listed(list(contents.matrices))}.")


def _only(contents: Contents, key: str) -> tuple[str, list[Finding]]:
    """A file's only matrix need not be named."""
    held = contents.matrices
    others = _beside_numbers(contents)
    if UNNAMED in others and all(held[name] == held[UNNAMED] for name in others):
        return UNNAMED, []
    if len(others) != 1:
        if not held:
            raise absent(contents, "matrix")
        example = key if key in held else (max(others) or key)[:80]
        raise fault(f"there is {_listed(list(held))}.", f'Say which is meant, as in name = "{example}".')
    name = others[0]
    if {name, key} == {"A", "B"}:
        return name, [warning("ambiguous", f"the matrix is called {name}, but is used as {key}.")]
    return name, []


def _beside_numbers(contents: Contents) -> list[str]:
    """The names, but for those of single numbers that stand beside a matrix."""

    def is_number(name: str) -> bool:
        found = contents.matrices[name]
        is_single = isinstance(found, Matrix) and found.shape == (1, 1)
        return is_period(name) or (is_single and name not in (UNNAMED, "A", "B"))

    return [name for name in contents.matrices if not is_number(name)] or list(contents.matrices)


def _listed(names: list[str]) -> str:
    shown = [name[:40] or "a matrix without a name" for name in names[:_MOST_LISTED]]
    return ", ".join(shown) + (", ..." if len(names) > _MOST_LISTED else "") or "nothing"
