"""Asks sayso whether a user may edit a document: check.py ADDRESS USER [CA CERT KEY]."""

import sys
from pathlib import Path

import grpc
from sayso.v1 import check_pb2, service_pb2_grpc

DEADLINE_SECONDS = 1.0


def connect(address: str, tls_files: list[str]) -> grpc.Channel:
    if tls_files:
        authority, certificate, key = (Path(name).read_bytes() for name in tls_files)
        return grpc.secure_channel(address, grpc.ssl_channel_credentials(authority, key, certificate))
    # On a Unix socket, grpcio would send the path as the authority, which HTTP/2 does not allow.
    return grpc.insecure_channel(address, options=[("grpc.default_authority", "localhost")])


def may_edit(client: service_pb2_grpc.DecisionServiceStub, user: str, document: str) -> bool:
    request = check_pb2.CheckRequest(
        subject=check_pb2.Subject(id=user),
        action="edit",
        resource=check_pb2.Resource(type="doc", id=document, attrs={"department": "sales"}),
    )
    try:
        answer = client.Check(request, timeout=DEADLINE_SECONDS)
    except grpc.RpcError as error:
        print(f"no answer ({error.code().name}), which counts as a denial", file=sys.stderr)
        return False
    # This program carries out no obligations, so it must not act on an answer that has any.
    return bool(answer.allowed and not answer.obligations)


def main() -> int:
    address, user, *tls_files = sys.argv[1:]
    with connect(address, tls_files) as channel:
        allowed = may_edit(service_pb2_grpc.DecisionServiceStub(channel), user, "plan")
    print("allowed" if allowed else "denied")
    return 0 if allowed else 1


if __name__ == "__main__":
    sys.exit(main())
