"""The two clients. They differ only in how they wait."""

import asyncio
import json
import re
from collections.abc import Callable, Collection, Coroutine, Generator, Mapping
from contextvars import ContextVar
from dataclasses import dataclass
from functools import wraps
from pathlib import Path
from typing import Any, ParamSpec, Self, TypeVar, Unpack

import grpc

from sayso._answers import (
    Decision,
    Decisions,
    Error,
    Permissions,
    Plan,
    to_decision,
    to_decisions,
    to_permissions,
    to_plan,
)
from sayso._log import log_failure, log_if_unknown
from sayso._requests import Asker, Check, Resource, Sql, batch_request, check_request, listing_request, plan_request
from sayso.v1 import service_pb2_grpc

try:
    from opentelemetry.trace.propagation.tracecontext import TraceContextTextMapPropagator

    inject: Callable[[dict[str, str]], None] | None = TraceContextTextMapPropagator().inject
except ImportError:
    inject = None

T = TypeVar("T")
P = ParamSpec("P")

# The `traceparent` of the request that is being served, for a program without OpenTelemetry.
incoming_trace: ContextVar[str] = ContextVar("incoming_trace", default="")

RETRY = {"maxAttempts": 3, "initialBackoff": "0.01s", "maxBackoff": "0.05s", "backoffMultiplier": 2}
# A call waits out a restart within its deadline, and asking twice does no harm.
METHODS = {"name": [{}], "waitForReady": True, "retryPolicy": {**RETRY, "retryableStatusCodes": ["UNAVAILABLE"]}}
OPTIONS = [
    ("grpc.service_config", json.dumps({"methodConfig": [METHODS]})),
    ("grpc.initial_reconnect_backoff_ms", 100),
    ("grpc.max_reconnect_backoff_ms", 250),
    ("grpc.enable_http_proxy", 0),
    ("grpc.max_receive_message_length", 64 << 20),
]


@dataclass(frozen=True)
class Tls:
    """Paths of PEM files. Without `ca`, the usual authorities count."""

    ca: str | Path | None = None
    cert: str | Path | None = None
    key: str | Path | None = None


def open_channel(module: Any, address: str, tls: Tls | None) -> Any:
    # On a Unix socket, grpcio would send the path as the authority, which HTTP/2 does not allow.
    options = [*OPTIONS, ("grpc.default_authority", "localhost")] if address.startswith("unix:") else OPTIONS
    address = re.sub("^unix:@", "unix-abstract:", address)
    if tls is None:
        return module.insecure_channel(address, options)
    ca, key, cert = (Path(path).read_bytes() if path else None for path in (tls.ca, tls.key, tls.cert))
    return module.secure_channel(address, grpc.ssl_channel_credentials(ca, key, cert), options)


def trace_metadata() -> tuple[tuple[str, str], ...]:
    headers: dict[str, str] = {}
    if inject:
        inject(headers)
    given = headers.get("traceparent") or incoming_trace.get()
    return (("traceparent", given),) if re.fullmatch("[0-9a-f-]{55}", given) else ()


def to_error(error: Any) -> Error:
    return Error(error.code(), error.details() or "")


class Client:
    """One for the whole program. `address` is host:port or unix:PATH, and `timeout` is each call's, in seconds."""

    def __init__(self, address: str = "127.0.0.1:7470", *, timeout: float = 1, tls: Tls | None = None) -> None:
        self._channel, self._timeout = open_channel(grpc, address, tls), float(timeout)
        self._stub = service_pb2_grpc.DecisionServiceStub(self._channel)

    def _call(self, method: Any, request: object) -> Any:
        try:
            return method(request, timeout=self._timeout, metadata=trace_metadata())
        except grpc.RpcError as error:
            raise to_error(error) from None

    def allowed(self, *, handles: Collection[str] = (), **check: Unpack[Check]) -> bool:
        """False on any error, and on an obligation whose type is not in `handles`."""
        try:
            decision = self.check(handles=handles, **check)
        except Exception as error:  # noqa: BLE001
            log_failure(error)
            return False
        log_if_unknown(decision)
        return bool(decision)

    def check(self, *, handles: Collection[str] = (), **check: Unpack[Check]) -> Decision:
        return to_decision(self._call(self._stub.Check, check_request(check)), handles)

    def batch(
        self, checks: Collection[Check], *, handles: Collection[str] = (), **defaults: Unpack[Check]
    ) -> Decisions:
        return to_decisions(self._call(self._stub.BatchCheck, batch_request(checks, defaults)), handles)

    def permissions(
        self,
        *,
        resource: Resource | str | Mapping[str, Any] | None = None,
        resource_type: str = "",
        **asker: Unpack[Asker],
    ) -> Permissions:
        return to_permissions(self._call(self._stub.ListPermissions, listing_request(resource, resource_type, asker)))

    def plan(self, *, action: str, resource_type: str, sql: Sql | None = None, **asker: Unpack[Asker]) -> Plan:
        return to_plan(self._call(self._stub.PlanResources, plan_request(action, resource_type, sql, asker)))

    def close(self) -> None:
        self._channel.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


class Pending(Coroutine[Any, Any, T]):
    """A coroutine is true, so a forgotten `await` would let everyone in. This one raises in place of that."""

    def __init__(self, inner: Coroutine[Any, Any, T]) -> None:
        self._inner = inner

    def __bool__(self) -> bool:
        raise TypeError("this answer has not been awaited")

    def __await__(self) -> Generator[Any, Any, T]:
        return self._inner.__await__()

    def send(self, value: Any, /) -> Any:
        return self._inner.send(value)

    def throw(self, *error: Any) -> Any:
        return self._inner.throw(*error)

    def close(self) -> None:
        self._inner.close()


def never_true(function: Callable[P, Coroutine[Any, Any, T]]) -> Callable[P, Coroutine[Any, Any, T]]:
    @wraps(function)
    def call(*arguments: P.args, **named: P.kwargs) -> Coroutine[Any, Any, T]:
        return Pending(function(*arguments, **named))

    return call


class AsyncClient:
    """The same as `Client`, for asyncio. It may be made before the event loop runs."""

    def __init__(self, address: str = "127.0.0.1:7470", *, timeout: float = 1, tls: Tls | None = None) -> None:
        self._address, self._timeout, self._tls = address, float(timeout), tls
        self._open: tuple[asyncio.AbstractEventLoop, Any, Any] | None = None

    async def _call(self, method: str, request: object) -> Any:
        # A channel belongs to the loop that it was made in.
        if self._open is None or self._open[0] is not asyncio.get_running_loop():
            channel = open_channel(grpc.aio, self._address, self._tls)
            self._open = asyncio.get_running_loop(), channel, service_pb2_grpc.DecisionServiceStub(channel)
        try:
            return await getattr(self._open[2], method)(request, timeout=self._timeout, metadata=trace_metadata())
        except grpc.RpcError as error:
            raise to_error(error) from None

    @never_true
    async def allowed(self, *, handles: Collection[str] = (), **check: Unpack[Check]) -> bool:
        """False on any error, and on an obligation whose type is not in `handles`."""
        try:
            decision = await self.check(handles=handles, **check)
        except Exception as error:  # noqa: BLE001
            log_failure(error)
            return False
        log_if_unknown(decision)
        return bool(decision)

    @never_true
    async def check(self, *, handles: Collection[str] = (), **check: Unpack[Check]) -> Decision:
        return to_decision(await self._call("Check", check_request(check)), handles)

    @never_true
    async def batch(
        self, checks: Collection[Check], *, handles: Collection[str] = (), **defaults: Unpack[Check]
    ) -> Decisions:
        return to_decisions(await self._call("BatchCheck", batch_request(checks, defaults)), handles)

    @never_true
    async def permissions(
        self,
        *,
        resource: Resource | str | Mapping[str, Any] | None = None,
        resource_type: str = "",
        **asker: Unpack[Asker],
    ) -> Permissions:
        return to_permissions(await self._call("ListPermissions", listing_request(resource, resource_type, asker)))

    @never_true
    async def plan(self, *, action: str, resource_type: str, sql: Sql | None = None, **asker: Unpack[Asker]) -> Plan:
        return to_plan(await self._call("PlanResources", plan_request(action, resource_type, sql, asker)))

    async def close(self) -> None:
        opened, self._open = self._open, None
        if opened:
            await opened[1].close()

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *_: object) -> None:
        await self.close()
