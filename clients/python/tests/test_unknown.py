"""A deny that is only unknown shows the user no message, and tells the operator why."""

import asyncio
from concurrent.futures import ThreadPoolExecutor

import grpc
import pytest
import sayso
import sqlalchemy as sa
from conftest import FILES
from fastapi import Depends, FastAPI
from fastapi.testclient import TestClient
from sayso.fastapi import require
from sayso.sqlalchemy import Resources
from sayso.v1 import check_pb2, service_pb2_grpc
from sqlalchemy.orm import registry

TOKEN = (FILES / "token").read_text()
PAY = {"action": "pay", "resource": "bill:1"}


def get(address, **who):
    app, guard = FastAPI(), require(sayso.AsyncClient(address, timeout=30), "pay", "bill:1", asker=lambda: who)
    app.get("/", dependencies=[Depends(guard)])(lambda: "ran")
    with TestClient(app) as browser:
        response = browser.get("/")
    return response.status_code, response.json()["detail"]


def logged(caplog):
    return [record.getMessage() for record in caplog.records if record.name == "sayso"]


class Bill:
    pass


registry().map_imperatively(Bill, sa.Table("bills", sa.MetaData(), sa.Column("id", sa.Text, primary_key=True)))


def test_what_was_unknown_is_logged_and_not_shown(serve, caplog):
    address, suspended = serve().address, sayso.Subject("ana", attrs={"suspended": True})
    client, engine = sayso.Client(address, timeout=30), sa.create_engine("sqlite://")
    assert get(address, subject=suspended) == (403, "Your account is suspended.")
    assert not client.allowed(subject=suspended, **PAY)
    Resources(Bill, "bill").filter(client, engine, subject=suspended, action="pay")
    assert logged(caplog) == []

    assert get(address, token=TOKEN) == (403, "Forbidden")
    assert not client.allowed(token=TOKEN, **PAY)
    assert not asyncio.run(sayso.AsyncClient(address, timeout=30).allowed(token=TOKEN, **PAY))
    Resources(Bill, "bill").filter(client, engine, token=TOKEN, action="pay")
    assert ["subject.attrs.suspended" in line for line in logged(caplog)] == [True] * 4
    assert "docs/suspended" in logged(caplog)[0]


class Echo(service_pb2_grpc.DecisionServiceServicer):
    """A sidecar that sends the message of a deny that is unknown, and quotes the request in its errors."""

    def Check(self, request, context):
        quoted = f"{request.subject.id} is odd"
        if request.tenant == "refused":
            context.abort(grpc.StatusCode.INVALID_ARGUMENT, quoted)
        return check_pb2.CheckResponse(
            reason=check_pb2.REASON_INDETERMINATE,
            message="Your account is suspended.",
            challenge="mfa" if request.tenant == "challenged" else "",
            errors=[check_pb2.EvaluationError(message=quoted)],
        )


@pytest.fixture
def echo():
    server = grpc.server(ThreadPoolExecutor(1))
    service_pb2_grpc.add_DecisionServiceServicer_to_server(Echo(), server)
    port = server.add_insecure_port("127.0.0.1:0")
    server.start()
    yield f"127.0.0.1:{port}"
    server.stop(None).wait()


def test_no_message_is_shown_whatever_the_sidecar_sends(echo):
    assert get(echo, subject="ana") == (403, "Forbidden")
    assert get(echo, subject="ana", tenant="challenged") == (401, "Unauthorized")
    assert sayso.Client(echo, timeout=30).check(subject="ana", **PAY).message == ""


def test_a_users_text_adds_no_line_and_no_token_to_the_log(echo, caplog):
    subject = sayso.Subject(f"zoë\r\nERROR forged\x1b[2J\u2028\u202e %s {TOKEN}")
    for tenant, status in [("any", 403), ("refused", 503)]:
        assert get(echo, subject=subject, tenant=tenant)[0] == status
        assert not sayso.Client(echo, timeout=30).allowed(subject=subject, tenant=tenant, **PAY)
    wanted = r"zoë\r\nERROR forged\x1b[2J\u2028\u202e %s [token] is odd"
    assert [line.endswith(wanted) for line in logged(caplog)] == [True] * 4, logged(caplog)
