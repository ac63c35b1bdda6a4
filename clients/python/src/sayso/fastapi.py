"""FastAPI dependencies that answer 401, 403 or 503 in place of the route."""

import re
from collections.abc import Awaitable, Callable, Collection
from enum import Enum
from typing import Annotated, Never

import grpc
from fastapi import Depends, HTTPException, Request

from sayso._answers import Decision, Error
from sayso._client import AsyncClient, incoming_trace, log
from sayso._requests import Asker, Resource

INVALID_TOKEN = {"WWW-Authenticate": 'Bearer error="invalid_token"'}


async def on_error(request: Request, error: Exception) -> Never:
    """For `app.add_exception_handler(sayso.Error, on_error)`, if routes call the client themselves."""
    if isinstance(error, Error) and error.code == grpc.StatusCode.UNAUTHENTICATED:
        raise HTTPException(401, headers=INVALID_TOKEN) from error
    log.warning("denied for want of an answer: %s", error)
    raise HTTPException(503) from error


async def bearer(request: Request) -> Asker:
    """The request's token, and its client's address."""
    headers = request.headers.getlist("authorization")
    scheme, _, token = headers[0].partition(" ") if len(headers) == 1 else ("", "", "")
    if scheme.lower() != "bearer":
        raise HTTPException(401, headers={"WWW-Authenticate": "Bearer"})
    incoming_trace.set(request.headers.get("traceparent", ""))
    return {"token": token.strip(), "context": {"ip": request.client.host if request.client else None}}


def enforce(decision: Decision) -> Decision:
    """Raises what a denial comes to over HTTP. The client is told the rule's message, and nothing else."""
    if decision:
        return decision
    if decision.reason == "invalid_token":
        raise HTTPException(401, headers=INVALID_TOKEN)
    if decision.challenge:
        challenge = f'Bearer error="insufficient_user_authentication", error_description="{decision.challenge}"'
        raise HTTPException(401, decision.message or None, {"WWW-Authenticate": challenge})
    raise HTTPException(403, decision.message or None)


def as_route_reads(request: Request, name: str) -> str:
    """A path parameter after the route's conversion, or `/orders/01` would get past a deny on `order:1`."""
    written, readings, dependants = request.path_params[name], set(), [request.scope["route"].dependant]
    for dependant in dependants:
        dependants.extend(dependant.dependencies)
        for field in dependant.path_params:
            if field.alias == name:
                value, errors = field.validate(written)
                # FastAPI refuses a value that has errors.
                readings.add(str(written if errors else value.value if isinstance(value, Enum) else value))
    if len(readings) > 1:
        raise HTTPException(404)
    return readings.pop() if readings else str(written)


def require(
    client: AsyncClient,
    action: str,
    resource: str | Callable[..., Resource | Awaitable[Resource]],
    *,
    asker: Callable[..., Asker | Awaitable[Asker]] = bearer,
    handles: Collection[str] = (),
) -> Callable[..., Awaitable[Decision]]:
    """A dependency that gives the decision.

    `resource` is a dependency, or a string such as "order:{id}" whose id is filled in from the path.
    `asker` is a dependency that says who asks.
    """

    async def from_path(request: Request) -> Resource:
        kind, _, id = str(resource).partition(":")
        return Resource(kind, re.sub(r"\{(\w+)\}", lambda name: as_route_reads(request, name[1]), id))

    find = from_path if isinstance(resource, str) else resource

    async def dependency(
        request: Request, who: Annotated[Asker, Depends(asker)], what: Annotated[Resource, Depends(find)]
    ) -> Decision:
        incoming_trace.set(request.headers.get("traceparent", ""))
        try:
            return enforce(await client.check(action=action, resource=what, handles=handles, **who))
        except Error as error:
            await on_error(request, error)

    return dependency
