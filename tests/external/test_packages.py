"""The client packages, built and then installed outside the checkout, pass their own tests."""

import os
import shutil
import sys

import pytest
from conftest import ROOT, SAYSO, succeed

CLIENTS = ROOT / "clients"


@pytest.fixture
def files(tmp_path, certificates):
    """What the tests of both packages read."""
    shutil.copytree(certificates, tmp_path, dirs_exist_ok=True)
    (tmp_path / "policies").mkdir()
    for source in [CLIENTS / "test-policies.yaml", ROOT / "examples/gateway/policies/jwks.json"]:
        shutil.copy(source, tmp_path / "policies")
    (tmp_path / "token").write_text(succeed(sys.executable, ROOT / "examples/gateway/mint.py", "ana").strip())
    shutil.copy(ROOT / "docs/clients.md", tmp_path)
    # `cargo test` writes it.
    shutil.copy(ROOT / "target/tmp/plan-cases.json", tmp_path)
    env = {**os.environ, "SAYSO_BINARY": SAYSO, "SAYSO_TEST_FILES": str(tmp_path), "PYTHONPATH": str(tmp_path / "site")}
    return {"cwd": tmp_path / "tests", "env": env}


def test_the_python_package(tmp_path, files):
    succeed(sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path, cwd=CLIENTS / "python")
    succeed(sys.executable, "-m", "pip", "install", "--no-deps", "--target", tmp_path / "site", *tmp_path.glob("*.whl"))
    shutil.copytree(CLIENTS / "python/tests", tmp_path / "tests")
    succeed(sys.executable, "-m", "pytest", "--quiet", "--tb=short", **files)


def test_the_typescript_package(tmp_path, files):
    succeed("npm", "pack", "--pack-destination", tmp_path, cwd=CLIENTS / "typescript")
    shutil.copytree(CLIENTS / "typescript/tests", tmp_path / "tests")
    succeed("npm", "install", "--no-audit", "--no-fund", "--ignore-scripts", *tmp_path.glob("*.tgz"), **files)
    succeed("node", "--test", "--test-reporter=spec", **files)


def test_the_stubs_are_those_of_the_protos(tmp_path):
    succeed(CLIENTS / "generate", tmp_path)
    for folder in ["python/src/sayso/v1", "typescript/src/gen"]:
        succeed("diff", "--recursive", "--exclude=__pycache__", tmp_path / folder, CLIENTS / folder)
