"""The example programs, and other people's gRPC libraries, against the real binary."""

import os
import socket
import ssl
import sys
import urllib.error
import urllib.request
from pathlib import Path

import grpc
import pytest
from conftest import ROOT, SAYSO, run, succeed
from google.protobuf.descriptor_pool import DescriptorPool
from google.protobuf.message_factory import GetMessageClass
from grpc_health.v1 import health_pb2, health_pb2_grpc
from grpc_reflection.v1alpha.proto_reflection_descriptor_database import ProtoReflectionDescriptorDatabase


@pytest.fixture(scope="module", params=["rust", "go", "java"])
def client(request, tmp_path_factory):
    if request.param == "rust":
        return ROOT / "target/debug/examples/check"
    folder = tmp_path_factory.mktemp(request.param)
    succeed(ROOT / "examples/clients" / request.param / "build", folder)
    return folder / "check"


def answers(client, address):
    done = [run(client, address, user) for user in ["ana", "ben"]]
    return [(each.returncode, each.stdout.strip(), "no answer" in each.stderr) for each in done]


def tls_flags(certificates):
    files = {"--tls-cert": "server.pem", "--tls-key": "server.key", "--tls-client-ca": "ca.pem"}
    return [f"{flag}={certificates / name}" for flag, name in files.items()]


def test_an_example_gets_its_answers(serve, client):
    assert answers(client, serve(ROOT / "policies").address) == [(0, "allowed", False), (1, "denied", False)]


def test_a_server_that_never_answers_is_a_denial(client):
    with socket.create_server(("127.0.0.1", 0)) as silent:
        assert answers(client, f"127.0.0.1:{silent.getsockname()[1]}") == [(1, "denied", True)] * 2


def test_health_and_a_call_made_from_reflection_alone(serve):
    with grpc.insecure_channel(serve(ROOT / "policies").address) as channel:
        health = health_pb2_grpc.HealthStub(channel).Check(health_pb2.HealthCheckRequest(), timeout=30)
        assert health.status == health_pb2.HealthCheckResponse.SERVING
        service = DescriptorPool(ProtoReflectionDescriptorDatabase(channel)).FindServiceByName(
            "sayso.v1.DecisionService"
        )
        request, response = map(GetMessageClass, [service.methods[0].input_type, service.methods[0].output_type])
        check = channel.unary_unary("/sayso.v1.DecisionService/Check", request.SerializeToString, response.FromString)
        assert check(request(subject={"id": "ben"}, action="read", resource={"type": "doc"}), timeout=30).allowed


def test_http_follows_the_same_tls_rule(serve, certificates):
    sidecar = serve(ROOT / "policies", "--http", "127.0.0.1:0", *tls_flags(certificates))
    base = f"https://{sidecar.address_of('serving HTTP')}"
    context = ssl.create_default_context(cafile=certificates / "ca.pem")
    with pytest.raises((urllib.error.URLError, ssl.SSLError, ConnectionError)):
        urllib.request.urlopen(f"{base}/.well-known/authzen-configuration", context=context)
    context.load_cert_chain(certificates / "client.pem", certificates / "client.key")
    assert base in urllib.request.urlopen(f"{base}/.well-known/authzen-configuration", context=context).read().decode()


def test_the_list_filtering_example():
    script, env = ROOT / "examples/list-filtering/list_orders.py", {"PATH": f"{Path(SAYSO).parent}:{os.defpath}"}
    ids = [
        [line[0] for line in succeed(sys.executable, script, *more, env=env).splitlines()]
        for more in [[], ["--role", "manager"]]
    ]
    assert ids == [["1", "5"], ["1", "3", "4", "5"]]
