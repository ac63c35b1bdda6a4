"""What a release promised still holds: its protocol, and the directories that it shipped."""

import json

import pytest
import yaml
from conftest import ROOT, SAYSO, succeed

RELEASES = ["211dbaa", "78d8182"]


def read_yaml(path):
    return yaml.load(path.read_text(), yaml.BaseLoader)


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


def test_the_cases_that_it_accepted_still_load(release, tmp_path):
    """Its own tests' directories, which look like slips or come near to one."""
    cases = release / "tests/cases"
    directories = [case["files"] for name in ["decisions", "formats"] for case in read_yaml(cases / f"{name}.yaml")]
    if (cases / "slips.yaml").exists():
        directories += [case["files"] for case in read_yaml(cases / "slips.yaml")["quiet"] if "rule" not in case]
    assert len(directories) > 20
    for number, files in enumerate(directories):
        folder = tmp_path / f"case-{number}"
        for name, text in files.items():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).write_text(text)
        succeed(SAYSO, "validate", folder)
