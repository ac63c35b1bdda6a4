from typing import Annotated

import sayso
from conftest import FILES
from fastapi import Depends, FastAPI
from fastapi.testclient import TestClient
from sayso.fastapi import require

BEARER = {"Authorization": f"Bearer {(FILES / 'token').read_text()}"}


def application(client):
    app = FastAPI()

    def owned(owner: str):
        return sayso.Resource("doc", attrs={"owner": owner})

    for action in ["read", "delete", "export"]:
        app.get(f"/{action}/{{id}}", dependencies=[Depends(require(client, action, "doc:{id}"))])(lambda: "ran")
    app.get("/edit", dependencies=[Depends(require(client, "edit", owned))])(lambda: "ran")

    @app.get("/marked")
    def marked(decision: Annotated[sayso.Decision, Depends(require(client, "export", "doc", handles=["watermark"]))]):
        return decision.obligations[0].attrs

    return TestClient(app)


def test_the_route_runs_only_if_it_is_allowed(serve):
    sidecar = serve("--decision-log=-")
    with application(sayso.AsyncClient(sidecar.address, timeout=30)) as app:
        assert app.get("/read/1", headers={**BEARER, "traceparent": f"00-{'a' * 32}-{'b' * 16}-01"}).json() == "ran"
        assert sidecar.logged()["trace_id"] == "a" * 32
        paths = ["/read/secret", "/export/1", "/edit?owner=ben", "/edit?owner=ana", "/delete/1"]
        assert [app.get(path, headers=BEARER).status_code for path in paths] == [403, 403, 403, 200, 401]
        assert app.get("/read/secret", headers=BEARER).json() == {"detail": "That one is secret."}
        assert app.get("/marked", headers=BEARER).json() == {"size": 3}
        others = [{}, {"Authorization": "Bearer"}, {"Authorization": "Bearer x"}, [*BEARER.items()] * 2]
        assert [app.get("/read/1", headers=headers).status_code for headers in others] == [401] * 4


def test_no_answer_is_a_503(tmp_path):
    with application(sayso.AsyncClient(f"unix:{tmp_path}/none", timeout=0.1)) as app:
        assert app.get("/read/1", headers=BEARER).status_code == 503
