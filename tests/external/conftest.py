"""Tests that need more than Rust. `.ci/run` installs their tools and runs them."""

import json
import os
import socket
import subprocess
import time
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
SAYSO = os.environ.get("SAYSO_BINARY", str(ROOT / "target/debug/sayso"))


def eventually(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.01)
    return result


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return str(listener.getsockname()[1])


def run(*command, **options):
    return subprocess.run(list(map(str, command)), capture_output=True, text=True, timeout=300, check=False, **options)


def succeed(*command, **options):
    done = run(*command, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


class Sidecar:
    def __init__(self, log, policies, flags, env):
        self.log = log
        command = [SAYSO, "serve", "--policies", policies, "--log-format", "json", *flags]
        with log.open("w") as stderr:
            self.process = subprocess.Popen(command, stderr=stderr, env={"SAYSO_LISTEN": "127.0.0.1:0", **env})

    def address_of(self, message):
        def find():
            assert self.process.poll() is None, self.log.read_text()
            lines = map(json.loads, self.log.read_text().split("\n")[:-1])
            return next((line["address"] for line in lines if line["message"].startswith(message)), None)

        return eventually(find)

    @property
    def address(self):
        return self.address_of("serving gRPC")

    def ask(self, requests):
        lines = "".join(json.dumps(request) + "\n" for request in requests)
        answers = succeed(SAYSO, "check", "--server", self.address, "--requests", "-", "--json", input=lines)
        return [json.loads(line) for line in answers.splitlines()]


@pytest.fixture
def serve(tmp_path):
    started = []

    def start(policies, *flags, **env):
        started.append(Sidecar(tmp_path / f"sidecar-{len(started)}.log", policies, flags, env))
        assert started[-1].address
        return started[-1]

    yield start
    for sidecar in started:
        sidecar.process.kill()
        sidecar.process.wait()


@pytest.fixture(scope="session")
def certificates(tmp_path_factory):
    """A folder with ca.pem, and server and client certificates with their keys."""
    folder = tmp_path_factory.mktemp("tls")
    request = ["openssl", "req", "-x509", "-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256", "-nodes"]
    succeed(*request, "-subj", "/CN=test", "-keyout", "ca.key", "-out", "ca.pem", cwd=folder)
    leaf = ["-CA", "ca.pem", "-CAkey", "ca.key", "-addext", "basicConstraints=CA:FALSE"]
    leaf += ["-addext", "subjectAltName=IP:127.0.0.1,DNS:localhost,DNS:id.corp.invalid"]
    for name in ["server", "client"]:
        succeed(*request, *leaf, "-subj", f"/CN={name}", "-keyout", f"{name}.key", "-out", f"{name}.pem", cwd=folder)
    return folder
