"""Fuzz the certificate reader and the checker behind it.

Most changes to bytes only break the JSON, so half of the mutations replace, drop or copy one value instead.
"""

import json
import random
from pathlib import Path

import atheris
from harness import run

with atheris.instrument_imports(include=["verifier.design", "verifier.proof", "verifier.signals"]):
    from verifier.proof.checker import prove
    from verifier.proof.reader import read_certificate

SEEDS = Path(__file__).parent.parent / "tests" / "format-1"
VALUES = [None, True, 0, -1, 1, 2, 0.5, 1e-9, 1e9, 1e-100, 1e100, -1e100, 1e-300, 1e200, "", "t", "1/t", "auto"]
VALUES += ["exp(t)", "sqrt(2)", "step(t - 1)", "1 + square(t)/2", "abs(sin(t))", [], [0], [[0]], [[1]], [1, 2], {}]


def target(data: bytes, folder: Path) -> None:
    path = folder / "certificate.json"
    path.write_bytes(data)
    prove(read_certificate(path))


def places(node: object) -> list[tuple[dict | list, object]]:
    keys = list(node) if isinstance(node, dict) else range(len(node)) if isinstance(node, list) else []
    return [place for key in keys for place in [(node, key), *places(node[key])]]


def mutate(data: bytes, most: int, seed: int) -> bytes:
    chance = random.Random(seed)
    try:
        tree = json.loads(data)
        node, key = chance.choice(found := places(tree))
    except (ValueError, IndexError, RecursionError):
        return atheris.Mutate(data, most)
    match chance.randrange(8):
        case 0:
            del node[key]
        case 1:
            other, its_key = chance.choice(found)
            node[key] = json.loads(json.dumps(other[its_key]))
        case 2 if isinstance(node[key], float):
            node[key] *= chance.choice([-1, 0.5, 2, 1e6])
        case 2 | 3:
            node[key] = chance.choice(VALUES)
        case _:
            return atheris.Mutate(data, most)
    return json.dumps(tree).encode()[:most]


if __name__ == "__main__":
    quick = [path for path in sorted(SEEDS.glob("*.json")) if path.stem != "slabs"]
    run(target, (path.read_bytes() for path in quick), mutator=mutate)
