"""The client packages, built and then installed outside the checkout, pass their own tests."""

import os
import shutil
import sys

import pytest
from conftest import ROOT, SAYSO, succeed

CLIENTS = ROOT / "clients"


class Bench:
    """A folder in which the client tests of the checkout `tests` run against today's binary and a packed client."""

    def __init__(self, folder, certificates, tests):
        self.folder, self.tests = folder, tests / "clients"
        shutil.copytree(certificates, folder)
        (folder / "policies").mkdir()
        for source in ["clients/test-policies.yaml", "examples/gateway/policies/jwks.json"]:
            shutil.copy(tests / source, folder / "policies")
        (folder / "token").write_text(succeed(sys.executable, tests / "examples/gateway/mint.py", "ana").strip())
        shutil.copy(tests / "docs/clients.md", folder)
        # `cargo test` writes it.
        shutil.copy(ROOT / "target/tmp/plan-cases.json", folder)
        env = {"SAYSO_BINARY": SAYSO, "SAYSO_TEST_FILES": str(folder), "PYTHONPATH": str(folder / "site")}
        self.options = {"cwd": folder / "tests", "env": os.environ | env}

    def run_python(self, checkout):
        folder = self.folder
        succeed(
            sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", folder, cwd=checkout / "clients/python"
        )
        succeed(sys.executable, "-m", "pip", "install", "--no-deps", "--target", folder / "site", *folder.glob("*.whl"))
        shutil.copytree(self.tests / "python/tests", folder / "tests")
        # One file at a time, since a command's time is limited.
        for file in sorted(folder.glob("tests/test_*.py")):
            succeed(sys.executable, "-m", "pytest", "--quiet", "--tb=short", file, **self.options)

    def run_typescript(self, checkout):
        folder = self.folder
        succeed("npm", "pack", "--pack-destination", folder, cwd=checkout / "clients/typescript")
        shutil.copytree(self.tests / "typescript/tests", folder / "tests")
        succeed("npm", "install", "--no-audit", "--no-fund", "--ignore-scripts", *folder.glob("*.tgz"), **self.options)
        succeed("node", "--test", "--test-reporter=spec", **self.options)


@pytest.fixture
def bench(tmp_path, certificates):
    return Bench(tmp_path / "bench", certificates, tests=ROOT)


def test_the_python_package(bench):
    bench.run_python(ROOT)


def test_the_typescript_package(bench):
    bench.run_typescript(ROOT)


def test_the_stubs_are_those_of_the_protos(tmp_path):
    succeed(CLIENTS / "generate", tmp_path)
    for folder in ["python/src/sayso/v1", "typescript/src/gen"]:
        succeed("diff", "--recursive", "--exclude=__pycache__", tmp_path / folder, CLIENTS / folder)
