"""The manifests, the alerts, and the static binary run the way that the manifest runs it."""

import os
import shutil
import socket
import subprocess
import urllib.error
import urllib.request

import pytest
import yaml
from conftest import ROOT, SAYSO, eventually, run, succeed
from kubernetes_validate import validate


def build(folder):
    documents = list(
        yaml.safe_load_all(succeed("kubectl", "kustomize", "--load-restrictor=LoadRestrictionsNone", folder))
    )
    for document in documents:
        validate(document, "1.33", strict=True)
    return {document["kind"]: document for document in documents}


def pod(built):
    return built["Deployment"]["spec"]["template"]["spec"]


def test_the_base_keeps_its_configmaps_name_and_locks_the_sidecar_down():
    built = build(ROOT / "deploy/base")
    (sidecar,) = pod(built)["initContainers"]
    assert built["ConfigMap"]["metadata"]["name"] == pod(built)["volumes"][0]["configMap"]["name"] == "sayso-policies"
    assert sidecar["restartPolicy"] == "Always"
    assert "subPath" not in sidecar["volumeMounts"][0]
    assert sidecar["securityContext"]["readOnlyRootFilesystem"]
    assert sidecar["securityContext"]["capabilities"] == {"drop": ["ALL"]}


def test_git_sync_starts_first_and_replaces_the_configmap():
    built = build(ROOT / "deploy/git-sync")
    assert [container["name"] for container in pod(built)["initContainers"]] == ["git-sync", "sayso"]
    assert {"name": "sayso-policies", "emptyDir": {}} in pod(built)["volumes"]
    assert "ConfigMap" not in built


def test_the_component_adds_to_someones_own_deployment(tmp_path):
    own = yaml.safe_load((ROOT / "deploy/base/deployment.yaml").read_text())
    own["metadata"]["name"] = "billing"
    own["spec"]["template"]["spec"]["initContainers"] = [{"name": "migrate", "image": "migrate"}]
    (tmp_path / "own.yaml").write_text(yaml.dump(own))
    component = os.path.relpath(ROOT / "deploy/sidecar", tmp_path)
    (tmp_path / "kustomization.yaml").write_text(yaml.dump({"resources": ["own.yaml"], "components": [component]}))
    assert [container["name"] for container in pod(build(tmp_path))["initContainers"]] == ["sayso", "migrate"]


def test_the_alerts_fire_on_series_that_the_sidecar_has(serve):
    succeed("promtool", "test", "rules", ROOT / "tests/external/alerts_test.yaml")
    address = serve(ROOT / "policies", "--metrics", "127.0.0.1:0").address_of("serving probes")
    page = urllib.request.urlopen(f"http://{address}/metrics").read().decode()
    for rule in yaml.safe_load((ROOT / "deploy/alerts.yaml").read_text())["groups"][0]["rules"]:
        assert "\n" + rule["expr"].removeprefix("increase(").split("[")[0].split(" ")[0] + " " in page


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return str(listener.getsockname()[1])


def is_ok(url):
    try:
        return urllib.request.urlopen(url).status == 200
    except (urllib.error.URLError, ConnectionError):
        return False


@pytest.mark.parametrize(("overlay", "link", "folder"), [("base", "..data", "."), ("git-sync", "current", "policies")])
def test_the_static_binary_in_an_empty_root_as_the_manifest_runs_it(tmp_path, overlay, link, folder):
    sidecar, files = (
        pod(build(ROOT / "deploy" / overlay))["initContainers"][-1],
        build(ROOT / "deploy/base")["ConfigMap"]["data"],
    )
    root, volume = tmp_path / "root", tmp_path / "root" / sidecar["volumeMounts"][0]["mountPath"].lstrip("/")

    def publish(generation, more):
        (volume / generation / folder).mkdir(parents=True)
        for name, text in {**files, **more}.items():
            (volume / generation / folder / name).write_text(text)
            if overlay == "base" and not (volume / name).is_symlink():
                (volume / name).symlink_to(f"..data/{name}")
        (volume / "..tmp").symlink_to(generation)
        (volume / "..tmp").rename(volume / link)

    publish("..1", {})
    shutil.copy(os.environ["SAYSO_STATIC_BINARY"], root / "sayso")
    # A pod has ports of its own. Here they are free ones, on loopback.
    ports = {"7470": free_port(), "7472": free_port()}
    arguments = [
        it.replace("0.0.0.0", "127.0.0.1").replace(":7470", f":{ports['7470']}").replace(":7472", f":{ports['7472']}")
        for it in sidecar["args"]
    ]
    user = "{runAsUser}:{runAsGroup}".format(**sidecar["securityContext"])
    as_root = [] if os.geteuid() == 0 else ["sudo"]
    with subprocess.Popen(
        [*as_root, "/usr/sbin/chroot", f"--userspec={user}", root, "/sayso", *arguments], env={}
    ) as process:
        try:
            for probe in (sidecar[f"{kind}Probe"]["httpGet"] for kind in ["startup", "readiness", "liveness"]):
                eventually(lambda probe=probe: is_ok(f"http://127.0.0.1:{ports[str(probe['port'])]}{probe['path']}"))
            check = [SAYSO, "check", "--server", f"127.0.0.1:{ports['7470']}", "--subject", "ana", "--action", "view"]
            check += [
                "--resource",
                "order:1",
                "--resource-attr",
                "customer=ana",
                "--context",
                "now=2026-01-03T12:00:00Z",
            ]
            succeed(*check)
            # The image has no zone files either.
            closed = "{effect: deny, actions: view, resource: {}, condition: {during: {days: sat, tz: Asia/Tokyo}}}"
            publish("..2", {"closed.yaml": closed})
            eventually(lambda: run(*check).returncode == 1)
        finally:
            process.terminate()
    assert process.returncode == 0
