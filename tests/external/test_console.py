"""The console, in a real browser. The steps are in console.js."""

import shutil

from conftest import ROOT, SAYSO, succeed


def test_the_console_in_chromium(serve, tmp_path):
    policies = shutil.copytree(ROOT / "policies", tmp_path / "policies")
    address = serve(policies, "--http", "127.0.0.1:0", "--console").address_of("serving HTTP")
    shots = ROOT / "target/screenshots"
    succeed(
        "node",
        ROOT / "tests/external/console.js",
        f"http://{address}",
        policies,
        SAYSO,
        shutil.which("chromium"),
        shots,
    )
