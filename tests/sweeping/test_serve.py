"""On Windows, importing NumPy hangs while another thread waits on standard input (numpy issue 24290)."""

import json
import subprocess
import sys

from designed import ROOT, load

from verifier.sweeping.job import Job

PROGRAM = """
import sys, threading

def watch(event, args):
    if event == "open" and args[0] == 0:
        print("the input was opened again", file=sys.stderr)

class Input:
    buffer = property(lambda self: self)

    def readline(self):
        print("read by", threading.current_thread().name, file=sys.stderr, flush=True)
        return sys.__stdin__.buffer.readline()

sys.addaudithook(watch)
sys.stdin = Input()
from verifier.sweeping.serve import serve
serve()
"""


def test_the_thread_that_imports_is_the_only_one_that_reads():
    document = load("scalar-by-hand")._problem.document
    job = Job(document, ("constraints.input",), "check", {"condition": None, "witness": False})
    requests = f"{job.to_json()}\n[50]\n"
    done = subprocess.run([sys.executable, "-c", PROGRAM], cwd=ROOT, input=requests, capture_output=True, text=True)
    assert json.loads(done.stdout.splitlines()[-1])["verdict"] == "certified"
    assert done.stderr.splitlines() == ["read by MainThread"] * 3
