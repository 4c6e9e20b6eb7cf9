"""Runs code in a fresh interpreter."""

import os
import signal
import subprocess
import sys
import textwrap
import time
from pathlib import Path

TESTS = Path(__file__).parents[1]
ROOT = TESTS.parent


def start(code, **variables):
    path = os.pathsep.join(filter(None, [str(TESTS), os.environ.get("PYTHONPATH")]))
    return subprocess.Popen(
        [sys.executable, "-u", "-c", textwrap.dedent(code)],
        env=os.environ | {"PYTHONPATH": path} | variables,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
    )


def finish(process, timeout=200):
    with process:
        try:
            output = process.communicate(timeout=timeout)[0]
        finally:
            process.kill()
    assert process.returncode == 0, output
    return output


def run(code, **variables):
    return finish(start(code, **variables))


def interrupt(setup, endless, afterwards="pass"):
    """Press Ctrl-C during a call that would take minutes, and return what is printed after."""
    process = start(
        "import signal, numpy as np, cmc\n"
        "signal.signal(signal.SIGINT, signal.default_int_handler)\n"
        f"{textwrap.dedent(setup)}\nprint('ready')\n"
        f"try:\n    {endless}\nexcept KeyboardInterrupt as error:\n"
        f"    print('stopped')\n    {afterwards}"
    )
    assert process.stdout.readline() == "ready\n"
    time.sleep(0.5)
    process.send_signal(signal.SIGINT)
    output = finish(process, timeout=20)
    assert output.startswith("stopped\n")
    return output.removeprefix("stopped\n")
