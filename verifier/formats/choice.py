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
    if UNNAMED in held:
        message = f"the matrix has no name, so name = {name[:80]!r} cannot be checked."
        return UNNAMED, [warning("ambiguous", message, "Leave the name out, or put it above the matrix.")]
    models = [model for model in find_models(contents) if not model.suffix]
    if len(models) == 1 and name in ("A", "B", "C") and (found := models[0].name(name)) in held:
        return found, [*models[0].findings]
    if fields := [other[len(name) + 1 :] for other in held if other.startswith(f"{name}.")]:
        message = f"{name[:80]!r} is a struct of {_listed(fields)}."
        raise fault(message, f'Name one of its fields, as in name = "{name[:80]}.{fields[0][:80]}".')
    whole = held.get(name.rpartition(".")[0])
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
    """A file's only matrix need not be named. Text has none but the design's key to go by."""
    held = contents.matrices
    if UNNAMED in held:
        return UNNAMED, []
    others = [name for name in held if not is_period(name) and name not in contents.parameters]
    if len(held) != 1 and len(others) != 1:
        if not held:
            raise absent(contents, "matrix")
        example = key if key in held else (others or list(held))[0][:80]
        raise fault(f"there is {_listed(list(held))}.", f'Say which is meant, as in name = "{example}".')
    name = (others or list(held))[0]
    if {name, key} == {"A", "B"}:
        return name, [warning("ambiguous", f"the matrix is called {name}, but is used as {key}.")]
    return name, []


def _listed(names: list[str]) -> str:
    shown = [name[:40] or "a matrix without a name" for name in names[:_MOST_LISTED]]
    return ", ".join(shown) + (", ..." if len(names) > _MOST_LISTED else "") or "nothing"
