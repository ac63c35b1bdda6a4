import asyncio
import enum
import socket
import threading
from datetime import UTC, date, datetime, timedelta, timezone
from decimal import Decimal
from ipaddress import ip_address
from uuid import UUID

import grpc
import pytest
import sayso
from conftest import FILES
from opentelemetry import trace

READ = {"subject": "ana", "action": "read", "resource": "doc:1"}


class Waiting:
    """An AsyncClient behind the calls of a Client, so that one test covers both."""

    def __init__(self, *arguments, **named):
        self.client, self.runner = sayso.AsyncClient(*arguments, **named), asyncio.Runner()

    def __getattr__(self, name):
        return lambda *arguments, **named: self.runner.get_loop().run_until_complete(
            getattr(self.client, name)(*arguments, **named)
        )


@pytest.fixture(params=[sayso.Client, Waiting])
def connect(request):
    return request.param


@pytest.fixture
def client(serve, connect):
    return connect(serve().address, timeout=30)


def test_it_is_the_installed_package():
    assert FILES in type(FILES)(sayso.__file__).parents


def test_a_check(client):
    assert client.allowed(**READ) is True
    assert client.allowed(**READ | {"subject": "user:ben"}) is False
    assert client.allowed(token=(FILES / "token").read_text(), action="read", resource="doc:1")
    answer = client.check(**READ | {"resource": "doc:secret"})
    assert (bool(answer), answer.rule_id, answer.message) == (False, "secret", "That one is secret.")
    assert client.check(**READ | {"action": "delete"}).challenge == "mfa"
    assert "owner" in client.check(**READ | {"action": "edit"}).errors[0]
    assert client.allowed(subject=7, action="edit", resource=sayso.Resource("doc", 1, {"owner": "7"}))


def test_an_obligation_denies_until_it_is_handled(client):
    export = READ | {"action": "export"}
    answer = client.check(**export)
    assert (bool(answer), answer.allowed) == (False, True)
    assert answer.unhandled == (sayso.Obligation("watermark", {"size": 3}),)
    assert [client.allowed(**export, handles=it) for it in [[], ["mask"], "no watermark", ["watermark"]]] == [
        *[False] * 3,
        True,
    ]


def test_batches_permissions_and_plans_are_true_only_if_all_is_allowed(client):
    answers = client.batch([{}, {"subject": "ben"}, {"action": "export"}], **READ)
    assert ([*map(bool, answers)], bool(answers)) == ([True, False, False], False)
    assert client.batch([{}, {"resource": "doc:2"}], **READ)
    assert not client.batch([], **READ)
    listed = client.permissions(subject="ana", resource=sayso.Resource("doc", "secret", {"owner": "ana"}))
    assert (sorted(listed.actions), bool(listed)) == (["edit", "export"], False)
    assert not client.permissions(subject="ana", resource_type="other")
    plans = [client.plan(subject="ben", action=action, resource_type="doc") for action in ["export", "edit", "read"]]
    assert [(plan.kind, bool(plan)) for plan in plans] == [("always", False), ("conditional", False), ("never", False)]
    assert plans[0].obligations == ("watermark",) and client.plan(subject="ben", action="open", resource_type="value")
    plan = client.plan(subject="ben", action="edit", resource_type="doc", sql=sayso.Sql("sqlite"))
    assert (plan.condition, plan.params[0]) == ({"==": [{"attr": "resource.attrs.owner"}, "ben"]}, "ben")


class Colour(enum.Enum):
    RED = "red"


ID = "0e37df36-f698-11e6-8dd4-cb9ced3df976"
SENT_AS = [
    (datetime(2030, 1, 1, 2, tzinfo=timezone(timedelta(hours=2))), "2030-01-01T00:00:00Z"),
    (date(2030, 1, 2), "2030-01-02"),
    (timedelta(hours=1, milliseconds=500), "3600.5s"),
    (UUID(ID), ID),
    (Decimal("19.990"), 19.99),
    (Decimal(2000) / 3, 2000 / 3),
    (2**53 - 1, 9007199254740991.0),
    (Colour.RED, "red"),
    (ip_address("10.0.0.1"), "10.0.0.1"),
    ({1: {"b", "a"}, "c": (True, {})}, {"1": ["a", "b"], "c": [True, {}]}),
]


def compare(sent, wanted):
    return {"subject": "ana", "action": "compare", "resource": {"type": "value", "attrs": {**locals()}}}


def test_plain_values(client):
    for sent, wanted in SENT_AS:
        assert client.allowed(**compare(sent, wanted)), sent
    for sent, near in [(2**53 + 1, 2**53), (2**53, str(2**53)), (10**400, 10**401), (True, 1), ([], {})]:
        assert not client.allowed(**compare(sent, near)), sent


def test_numbers_never_sort_as_text(client):
    pairs = [(Decimal(2000) / 3, Decimal(10000) / 3), (Decimal(10000) / 3, Decimal(2000) / 3), (10**18, 2 * 10**17)]
    assert [client.allowed(**compare(*pair) | {"action": "order"}) for pair in pairs] == [True, False, False]


def test_what_cannot_be_sent_is_an_error_and_so_a_denial(client):
    endless = []
    endless.append(endless)
    values = [datetime.now(UTC).replace(tzinfo=None), float("nan"), Decimal("Infinity"), b"x", object(), endless]
    wrong = [compare(it, it) for it in [*values, {1: 1, "1": 2}, "\ud800"]]
    changes = [{"subject": None}, {"tenant": None}, {"subjcet": "x"}, {"subject": {"id": "ana", "roles": "admin"}}]
    for request in [*wrong, *(READ | it for it in changes), READ | {"resource": sayso.Resource("doc", None)}]:
        assert client.allowed(**request) is False
        with pytest.raises((TypeError, ValueError)):
            client.check(**request)
    with pytest.raises(sayso.Error) as refused:
        client.check(subject="ana", resource="doc")
    assert refused.value.code == grpc.StatusCode.INVALID_ARGUMENT


def test_a_forgotten_await_is_not_true():
    pending = sayso.AsyncClient().allowed(**READ)
    with pytest.raises(TypeError):
        bool(pending)
    pending.close()


def test_unix_sockets(serve, connect, tmp_path):
    for address in [f"unix:{tmp_path}/s", f"unix:@{tmp_path}"]:
        serve("--listen", address)
        assert connect(address, timeout=30).allowed(**READ)


def test_tls(serve, connect):
    files = {"--tls-cert": "server.pem", "--tls-key": "server.key", "--tls-client-ca": "ca.pem"}
    address = serve(*(f"{flag}={FILES / name}" for flag, name in files.items())).address
    ca, cert, key = (FILES / name for name in ["ca.pem", "client.pem", "client.key"])
    assert connect(address, timeout=30, tls=sayso.Tls(ca, cert, key)).allowed(**READ)
    for tls in [None, sayso.Tls(ca), sayso.Tls(None, cert, key)]:
        assert not connect(address, timeout=0.3, tls=tls).allowed(**READ)


def test_there_is_a_deadline_by_default(connect):
    with socket.create_server(("127.0.0.1", 0)) as silent:
        with pytest.raises(sayso.Error) as raised:
            connect(f"127.0.0.1:{silent.getsockname()[1]}").check(**READ)
        assert raised.value.code == grpc.StatusCode.DEADLINE_EXCEEDED


def test_a_call_waits_out_a_restart(serve, connect, tmp_path):
    sidecar = serve("--listen", address := f"unix:{tmp_path}/s")
    client = connect(address, timeout=30)
    assert client.allowed(**READ)
    sidecar.stop()
    assert not connect(address, timeout=0.1).allowed(**READ)
    restart = threading.Thread(target=serve, args=["--listen", address])
    restart.start()
    assert client.allowed(**READ)
    restart.join()


def test_the_trace_context_is_passed_on(serve, connect):
    sidecar = serve("--decision-log=-")
    with trace.use_span(trace.NonRecordingSpan(trace.SpanContext(0xABC, 0xDEF, is_remote=False))):
        assert connect(sidecar.address, timeout=30).allowed(**READ)
    assert sidecar.logged()["trace_id"] == f"{0xABC:032x}"
