"""What a release promised still holds: its protocol, and the directories that it shipped."""

import json

import pytest
from conftest import ROOT, SAYSO, succeed

RELEASES = ["211dbaa"]


@pytest.fixture(params=RELEASES)
def release(request, tmp_path):
    succeed("git", "archive", "--output", tmp_path / "release.tar", request.param, cwd=ROOT)
    succeed("tar", "--extract", "--file", "release.tar", cwd=tmp_path)
    return tmp_path


def test_the_protocol_has_no_breaking_change(release):
    succeed("buf", "breaking", "--against", release, cwd=ROOT)


def test_its_directories_load_and_pass_their_suites(release):
    directories = {suite.parent for suite in release.glob("**/*_test.yaml") if "tests" not in suite.parts}
    assert len(directories) >= 9
    for directory in directories:
        report = json.loads(succeed(SAYSO, "test", directory, "--json"))
        assert (report["ok"], report["failed"]) == (True, 0), directory
