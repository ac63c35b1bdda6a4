"""Programs that were written against a release's client packages keep working.

The release's own client tests stand for those programs. They run against today's binary, both with today's packages
and with the release's.
"""

import pytest
from conftest import ROOT, succeed
from test_packages import Bench

RELEASES = ["78d8182"]


@pytest.fixture(params=RELEASES)
def release(request, tmp_path):
    (folder := tmp_path / "release").mkdir()
    succeed("git", "archive", "--output", tmp_path / "release.tar", request.param, cwd=ROOT)
    succeed("tar", "--extract", "--file", tmp_path / "release.tar", cwd=folder)
    # Packing needs the compiler.
    (folder / "clients/typescript/node_modules").symlink_to(ROOT / "clients/typescript/node_modules")
    return folder


@pytest.fixture
def bench(tmp_path, certificates, release):
    return Bench(tmp_path / "bench", certificates, tests=release)


@pytest.fixture(params=["current", "released"])
def packages(request, release):
    return ROOT if request.param == "current" else release


def test_its_python_tests_pass(bench, packages):
    bench.run_python(packages)


def test_its_typescript_tests_pass(bench, packages):
    bench.run_typescript(packages)
