"""Timing a whole process. Run as a script, this starts the command: a child inherits its parent's peak of memory."""

import os
import subprocess
import sys
import time

VERIFIER = (sys.executable, "-m", "verifier")


def measure(*command: object, codes: tuple[int, ...] = (0,)) -> tuple[float, float, str]:
    """Seconds on the clock, the peak of resident memory in MB, and what it printed."""
    done = subprocess.run([sys.executable, __file__, *map(str, command)], stdout=subprocess.PIPE, text=True, check=True)
    printed, _, figures = done.stdout.rpartition("\0")
    code, seconds, megabytes = map(float, figures.split())
    if code not in codes:
        raise RuntimeError(f"{command} ended with {code:g}: {printed[-500:]}")
    return seconds, megabytes, printed


if __name__ == "__main__":
    start = time.perf_counter()
    _, status, usage = os.wait4(os.posix_spawn(sys.argv[1], sys.argv[1:], os.environ), 0)
    megabytes = usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    print(f"\0{os.waitstatus_to_exitcode(status)} {time.perf_counter() - start} {megabytes}")
