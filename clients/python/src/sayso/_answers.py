"""What is answered. Each of these is true only where the caller may go ahead."""

from collections.abc import Collection
from dataclasses import dataclass, field
from typing import Any, Literal

import grpc

from sayso._values import from_struct, from_value
from sayso.v1 import check_pb2, listing_pb2


class Error(Exception):
    """sayso gave no answer, which counts as a denial."""

    def __init__(self, code: grpc.StatusCode, message: str) -> None:
        super().__init__(code, message)
        self.code = code

    def __str__(self) -> str:
        return f"{self.code.name}: {self.args[1]}"


@dataclass(frozen=True)
class Obligation:
    type: str
    attrs: dict[str, Any]


@dataclass(frozen=True)
class Decision:
    """It is true if it is allowed, and the caller has said that it `handles` each of its obligations."""

    allowed: bool
    reason: str
    policy_id: str
    rule_id: str
    message: str
    """Empty if the reason is `indeterminate`: the rule may not apply, so what it says may be untrue."""
    challenge: str
    obligations: tuple[Obligation, ...]
    unhandled: tuple[Obligation, ...]
    errors: tuple[str, ...]
    revision: str
    response: check_pb2.CheckResponse = field(repr=False)
    """The whole message, with `via` and any trace."""

    def __bool__(self) -> bool:
        return self.allowed and not self.unhandled


class Decisions(tuple[Decision, ...]):
    """One for each check, in order. It is true if there are some, and all of them are."""

    def __bool__(self) -> bool:
        return len(self) > 0 and all(self)


@dataclass(frozen=True)
class Permission:
    """It is true only if it is allowed. It does not show obligations, so check before you act."""

    resource_type: str
    action: str
    access: Literal["allowed", "denied", "conditional"]
    reason: str
    policy_id: str
    rule_id: str
    condition: str
    challenge: str
    errors: tuple[str, ...]

    def __bool__(self) -> bool:
        return self.access == "allowed"


class Permissions(tuple[Permission, ...]):
    """It is true if there are some, and all of them are."""

    def __bool__(self) -> bool:
        return len(self) > 0 and all(self)

    @property
    def actions(self) -> list[str]:
        """Those that are allowed, for a list about one resource or type."""
        return [permission.action for permission in self if permission]


@dataclass(frozen=True)
class Plan:
    """It is true only if every resource is allowed, and none comes with an obligation."""

    kind: Literal["always", "never", "conditional"]
    condition: Any
    text: str
    sql: str
    params: list[Any]
    named_params: dict[str, Any]
    errors: tuple[str, ...]
    revision: str
    obligations: tuple[str, ...]
    """The types of those that a selected resource may come with."""

    def __bool__(self) -> bool:
        return self.kind == "always" and not self.obligations


def to_reason(number: int) -> str:
    known = check_pb2.Reason.DESCRIPTOR.values_by_number.get(number)
    return known.name.removeprefix("REASON_").lower() if known else "unspecified"


def to_set(handles: Collection[str]) -> set[str]:
    return {handles} if isinstance(handles, str) else set(handles)


def to_decision(response: check_pb2.CheckResponse, handles: Collection[str]) -> Decision:
    handled = to_set(handles)
    obligations = tuple(Obligation(it.type, from_struct(it.attrs)) for it in response.obligations)
    return Decision(
        allowed=response.allowed,
        reason=to_reason(response.reason),
        policy_id=response.policy_id,
        rule_id=response.rule_id,
        message="" if response.reason == check_pb2.REASON_INDETERMINATE else response.message,
        challenge=response.challenge,
        obligations=obligations,
        unhandled=tuple(it for it in obligations if it.type not in handled),
        errors=tuple(error.message for error in response.errors),
        revision=response.revision,
        response=response,
    )


def to_decisions(response: check_pb2.BatchCheckResponse, handles: Collection[str]) -> Decisions:
    return Decisions(to_decision(result, handles) for result in response.results)


def to_permissions(response: listing_pb2.ListPermissionsResponse) -> Permissions:
    def permission(it: listing_pb2.Permission) -> Permission:
        access: Literal["allowed", "denied", "conditional"] = "denied"
        if it.access in (it.ACCESS_ALLOWED, it.ACCESS_CONDITIONAL):
            access = "allowed" if it.access == it.ACCESS_ALLOWED else "conditional"
        grounds, errors = (to_reason(it.reason), it.policy_id, it.rule_id), tuple(error.message for error in it.errors)
        return Permission(it.resource_type, it.action, access, *grounds, it.condition, it.challenge, errors)

    return Permissions(map(permission, response.permissions))


def to_plan(it: listing_pb2.PlanResourcesResponse) -> Plan:
    for error in it.errors:
        if error.attribute == "token":
            raise Error(grpc.StatusCode.UNAUTHENTICATED, error.message)
    return Plan(
        kind="always" if it.kind == it.KIND_ALWAYS else "conditional" if it.kind == it.KIND_CONDITIONAL else "never",
        condition=from_value(it.condition),
        text=it.text,
        sql=it.sql,
        params=[from_value(param) for param in it.params],
        named_params=from_struct(it.named_params),
        errors=tuple(error.message for error in it.errors),
        revision=it.revision,
        obligations=tuple(it.obligations),
    )
