"""What the fuzzers share. A reader may refuse an input with a VerifierError; any other error, or a hang, is a fault."""

import contextlib
import sys
import tempfile
from collections.abc import Callable, Iterable
from pathlib import Path

import atheris

from verifier.errors import VerifierError

DEFAULTS = ["-max_total_time=600", "-timeout=20", "-rss_limit_mb=2048", "-max_len=8192", "-print_final_stats=1"]


def run(
    target: Callable[[bytes, Path], object],
    seeds: Iterable[bytes],
    words: Iterable[str] = (),
    mutator: Callable[[bytes, int, int], bytes] | None = None,
) -> None:
    """Fuzz `target(data, scratch folder)`. Options of libFuzzer on the command line override the defaults."""
    folder = Path(tempfile.mkdtemp(prefix="verifier-fuzz-"))
    (folder / "corpus").mkdir()
    for number, seed in enumerate(seeds):
        (folder / "corpus" / str(number)).write_bytes(seed)
    (folder / "words").write_text(
        "".join('"' + "".join(f"\\x{b:02x}" for b in w.encode()) + '"\n' for w in ("0", *words))
    )

    def one(data: bytes) -> None:
        with contextlib.suppress(VerifierError):
            target(data, folder)

    files = [f"-dict={folder / 'words'}", f"-artifact_prefix={folder}/"]
    corpus = [] if any(not word.startswith("-") for word in sys.argv[1:]) else [str(folder / "corpus")]
    atheris.Setup(
        [sys.argv[0], *DEFAULTS, *files, *sys.argv[1:], *corpus],
        one,
        **({"custom_mutator": mutator} if mutator else {}),
    )
    atheris.Fuzz()
