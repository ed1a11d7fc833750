"""The small designs in tests/designs, by name."""

from pathlib import Path

from verifier import Design

DESIGNS = Path(__file__).parent / "designs"
ROOT = DESIGNS.parent.parent


def load(name, **changes):
    """Keywords are dotted keys, with two underscores for the dot."""
    design = Design.load(DESIGNS / f"{name}.toml")
    return design.replace({key.replace("__", "."): value for key, value in changes.items()})
