"""The line on a terminal that says what a long command is doing."""

import sys
import threading
import time
from typing import Any, Self

from verifier.cli.output import harmless

_QUIET = 2.0  # seconds: a quicker command shows nothing, and does not import Rich


class Status:
    """It is on stderr, only where that is a terminal, and is wiped when a block ends. It may be used again."""

    def __init__(self, doing: str) -> None:
        self._doing, self._share = doing, -1.0
        self._began = time.monotonic()

    def doing(self, what: str) -> None:
        self._doing = what

    def share(self, done: float) -> None:
        self._share = done

    def __enter__(self) -> Self:
        self._share, self._ended = -1.0, threading.Event()
        self._thread = threading.Thread(target=self._show, daemon=True)
        if sys.stderr is not None and sys.stderr.isatty():
            self._thread.start()
        return self

    def __exit__(self, *raised: object) -> None:
        self._ended.set()
        if self._thread.is_alive():
            self._thread.join()

    def _words(self) -> str:
        done = f", {self._share:.0%}".replace("%", " %") if self._share >= 0 else ""
        return f"{harmless(self._doing, lines=False)}{done}"

    def _show(self) -> None:
        if self._ended.wait(self._began + _QUIET - time.monotonic()):
            return
        from rich.console import Console
        from rich.live import Live
        from rich.spinner import Spinner
        from rich.text import Text

        console = Console(stderr=True)
        if console.is_dumb_terminal:
            return self._list()
        spinner = Spinner("dots" if console.encoding.startswith("utf") else "line")

        def line() -> Any:
            text = Text(f"{self._words()} ({time.monotonic() - self._began:.0f} s)")
            text.truncate(console.width - 3, overflow="crop")
            spinner.update(text=text)
            return spinner

        with Live(console=console, transient=True, redirect_stdout=False, redirect_stderr=False, get_renderable=line):
            self._ended.wait()

    def _list(self) -> None:
        """For a terminal that cannot redraw a line."""
        last = ""
        while True:
            if (words := self._words()) != last:
                print(last := words, file=sys.stderr, flush=True)
            if self._ended.wait(_QUIET):
                return
