"""The console, in a real browser. The steps are in console.js."""

import shutil

from conftest import ROOT, SAYSO, succeed


def test_the_console_in_chromium(serve, tmp_path):
    policies = shutil.copytree(ROOT / "policies", tmp_path / "policies")
    shadow = shutil.copytree(policies, tmp_path / "shadow")
    (shadow / "lock.yaml").write_text(
        "{id: lock, rules: [{id: no-reading, effect: deny, actions: read, resource: doc}]}"
    )
    address = serve(policies, "--http", "127.0.0.1:0", "--console", "--shadow", shadow).address_of("serving HTTP")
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
