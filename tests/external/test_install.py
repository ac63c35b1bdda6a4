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
    return ["--git", (folder / "clone").as_uri()]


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


def test_the_readmes_run_command_answers_from_the_example(tmp_path):
    assert "\ncargo run -- serve\n" in (ROOT / "README.md").read_text()
    address = f"127.0.0.1:{conftest.free_port()}"
    with subprocess.Popen(
        ["cargo", "run", "--", "serve"], cwd=ROOT, env={**os.environ, "SAYSO_LISTEN": address}
    ) as server:
        try:
            ask = [
                conftest.SAYSO,
                "check",
                "--server",
                address,
                "--subject",
                "ana",
                "--action",
                "edit",
                "--resource",
                "doc:plan",
            ]
            answer = conftest.eventually(lambda: conftest.run(*ask).stdout, seconds=900)
        finally:
            server.terminate()
    assert answer.startswith("allowed by rule edit-in-own-department")
