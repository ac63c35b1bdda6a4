"""What is asked, and its messages."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal, TypedDict
from uuid import UUID

from sayso._values import to_name, to_struct
from sayso.v1 import check_pb2, listing_pb2

Id = str | int | UUID


@dataclass(frozen=True)
class Subject:
    id: Id
    type: str = "user"
    roles: Collection[str] = ()
    groups: Collection[Id] = ()
    attrs: Mapping[str, object] = field(default_factory=dict)
    membership: Mapping[str, object] = field(default_factory=dict)


@dataclass(frozen=True)
class Resource:
    type: str
    id: Id = ""
    attrs: Mapping[str, object] = field(default_factory=dict)
    tags: Mapping[str, Id | None] = field(default_factory=dict)


class Asker(TypedDict, total=False):
    """Who asks, and in what circumstances. A string is `id` or `type:id`, and a dict has a `Subject`'s fields."""

    subject: Subject | Id | Mapping[str, Any]
    token: str
    context: Mapping[str, object]
    tenant: Id
    application: str
    relationships: Collection[str]


class Check(Asker, total=False):
    """One question. A string for the resource is `type` or `type:id`."""

    action: str
    resource: Resource | str | Mapping[str, Any]
    request_id: str
    explain: bool


@dataclass(frozen=True)
class Sql:
    """How to write a plan as SQL."""

    dialect: Literal["postgres", "sqlite", "mysql"]
    columns: Mapping[str, str] = field(default_factory=dict)
    column_types: Mapping[str, str] = field(default_factory=dict)
    table: str = ""
    first_placeholder: str = ""


def to_names(names: Collection[object]) -> list[str]:
    if isinstance(names, str | bytes | Mapping):
        raise TypeError("roles, groups and relationships are lists")
    return [to_name(name) for name in names]


def to_subject(given: Subject | Id | Mapping[str, Any]) -> check_pb2.Subject:
    if isinstance(given, Mapping):
        given = Subject(**given)
    elif not isinstance(given, Subject):
        kind, colon, id = to_name(given).partition(":")
        given = Subject(id, kind) if colon else Subject(kind)
    return check_pb2.Subject(
        type=to_name(given.type),
        id=to_name(given.id),
        roles=to_names(given.roles),
        groups=to_names(given.groups),
        attrs=to_struct(given.attrs),
        membership=to_struct(given.membership),
    )


def to_resource(given: Resource | str | Mapping[str, Any]) -> check_pb2.Resource:
    if isinstance(given, Mapping):
        given = Resource(**given)
    elif not isinstance(given, Resource):
        kind, _, id = to_name(given).partition(":")
        given = Resource(kind, id)
    tags = {key: to_name(value) for key, value in given.tags.items() if value is not None}
    return check_pb2.Resource(type=to_name(given.type), id=to_name(given.id), attrs=to_struct(given.attrs), tags=tags)


# None is an error for each of these: left out, it would be taken from a batch's defaults, or escape a tenant's denies.
CONVERTERS: dict[str, Any] = {
    "subject": to_subject,
    "token": to_name,
    "context": to_struct,
    "tenant": to_name,
    "application": to_name,
    "relationships": to_names,
    "action": to_name,
    "resource": to_resource,
    "request_id": to_name,
    "explain": bool,
}


def to_fields(given: Mapping[str, object]) -> dict[str, Any]:
    for key, value in given.items():
        if key not in CONVERTERS or value is None:
            raise TypeError(f"{key} is None; leave it out" if key in CONVERTERS else f"a request has no {key!r}")
    return {key: CONVERTERS[key](value) for key, value in given.items()}


def check_request(check: Check) -> check_pb2.CheckRequest:
    return check_pb2.CheckRequest(**to_fields(check))


def batch_request(checks: Collection[Check], defaults: Check) -> check_pb2.BatchCheckRequest:
    return check_pb2.BatchCheckRequest(defaults=check_request(defaults), checks=map(check_request, checks))


def listing_request(
    resource: Resource | str | Mapping[str, Any] | None, resource_type: str, asker: Asker
) -> listing_pb2.ListPermissionsRequest:
    one = None if resource is None else to_resource(resource)
    return listing_pb2.ListPermissionsRequest(resource=one, resource_type=resource_type, **to_fields(asker))


def plan_request(action: str, resource_type: str, sql: Sql | None, asker: Asker) -> listing_pb2.PlanResourcesRequest:
    options = None
    if sql is not None:
        options = listing_pb2.SqlOptions(**{**vars(sql), "dialect": f"DIALECT_{sql.dialect.upper()}"})
    fields = to_fields({"action": action, **asker})
    return listing_pb2.PlanResourcesRequest(resource_type=resource_type, sql=options, **fields)
