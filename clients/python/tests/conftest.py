"""tests/external/test_packages.py runs these on the installed wheel, and names the binary and the files."""

import json
import os
import subprocess
from pathlib import Path

import pytest

FILES = Path(os.environ["SAYSO_TEST_FILES"])


class Sidecar:
    def __init__(self, flags, policies):
        command = [os.environ["SAYSO_BINARY"], "serve", "--log-format=json", f"--policies={policies}", *flags]
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
        self.process = subprocess.Popen(command, text=True, env={"SAYSO_LISTEN": "127.0.0.1:0"}, **pipes)
        lines = map(json.loads, self.process.stderr)
        self.address = next(line["address"] for line in lines if line["message"].startswith("serving gRPC"))

    def logged(self):
        return json.loads(self.process.stdout.readline())

    def stop(self):
        self.process.kill()
        self.process.communicate()


@pytest.fixture
def serve():
    started = []

    def start(*flags, policies=FILES / "policies"):
        started.append(Sidecar(flags, policies))
        return started[-1]

    yield start
    for sidecar in started:
        sidecar.process.kill()
        sidecar.process.wait()
