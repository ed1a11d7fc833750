"""Timing a whole process."""

import os
import subprocess
import sys
import time

VERIFIER = (sys.executable, "-m", "verifier")


def measure(*command: object, codes: tuple[int, ...] = (0,)) -> tuple[float, float, str]:
    """Seconds on the clock, the peak of resident memory in MB, and what it printed."""
    start = time.perf_counter()
    process = subprocess.Popen([str(part) for part in command], stdout=subprocess.PIPE, text=True)
    assert process.stdout is not None
    printed = process.stdout.read()
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode not in codes:
        raise RuntimeError(f"{command} ended with {process.returncode}: {printed[-500:]}")
    return time.perf_counter() - start, usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10), printed
