"""`cargo install`, from the packaged crate and from a git URL, gives a binary that works outside the checkout."""

import os
import subprocess

import conftest
import pytest
from conftest import ROOT, succeed


def cargo(*arguments):
    # Sharing the checkout's build directory spares compiling the dependencies again.
    subprocess.run(
        ["cargo", *map(str, arguments)],
        cwd=ROOT,
        check=True,
        env={**os.environ, "CARGO_TARGET_DIR": str(ROOT / "target")},
    )


def packaged(folder):
    cargo("package", "--no-verify", "--allow-dirty", "--quiet")
    (folder / "crate").mkdir()
    succeed(
        "tar", "-xf", max((ROOT / "target/package").glob("sayso-*.crate"), key=os.path.getmtime), "-C", folder / "crate"
    )
    return ["--path", next((folder / "crate").iterdir())]


def from_git(folder):
    succeed("git", "clone", "--quiet", ROOT, folder / "clone")
    return ["--git", (folder / "clone").as_uri(), "sayso"]


@pytest.mark.parametrize("source", [packaged, from_git])
def test_install(source, serve, tmp_path, monkeypatch):
    cargo("install", "--quiet", "--debug", "--locked", "--root", tmp_path, *source(tmp_path))
    installed = str(tmp_path / "bin/sayso")
    monkeypatch.setattr(conftest, "SAYSO", installed)
    succeed(installed, "init", cwd=tmp_path)
    address = serve(tmp_path / "policies").address
    assert "allowed" in succeed(
        installed, "check", "--server", address, "--subject", "ana", "--action", "edit", "--resource", "doc:plan"
    )
