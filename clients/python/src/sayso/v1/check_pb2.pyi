from google.protobuf import struct_pb2 as _struct_pb2
from google.protobuf.internal import containers as _containers
from google.protobuf.internal import enum_type_wrapper as _enum_type_wrapper
from google.protobuf import descriptor as _descriptor
from google.protobuf import message as _message
from collections.abc import Iterable as _Iterable, Mapping as _Mapping
from typing import ClassVar as _ClassVar, Optional as _Optional, Union as _Union

DESCRIPTOR: _descriptor.FileDescriptor

class Reason(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = ()
    REASON_UNSPECIFIED: _ClassVar[Reason]
    REASON_MATCHED: _ClassVar[Reason]
    REASON_EXPLICIT_DENY: _ClassVar[Reason]
    REASON_INDETERMINATE: _ClassVar[Reason]
    REASON_GUARD_NOT_PASSED: _ClassVar[Reason]
    REASON_OBLIGATION_FAILED: _ClassVar[Reason]
    REASON_NO_MATCH: _ClassVar[Reason]
    REASON_INVALID_REQUEST: _ClassVar[Reason]
    REASON_INVALID_TOKEN: _ClassVar[Reason]

class Outcome(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = ()
    OUTCOME_UNSPECIFIED: _ClassVar[Outcome]
    OUTCOME_TRUE: _ClassVar[Outcome]
    OUTCOME_FALSE: _ClassVar[Outcome]
    OUTCOME_UNKNOWN: _ClassVar[Outcome]
    OUTCOME_PERMIT: _ClassVar[Outcome]
    OUTCOME_DENY: _ClassVar[Outcome]
    OUTCOME_NOTHING: _ClassVar[Outcome]
    OUTCOME_SKIPPED: _ClassVar[Outcome]
REASON_UNSPECIFIED: Reason
REASON_MATCHED: Reason
REASON_EXPLICIT_DENY: Reason
REASON_INDETERMINATE: Reason
REASON_GUARD_NOT_PASSED: Reason
REASON_OBLIGATION_FAILED: Reason
REASON_NO_MATCH: Reason
REASON_INVALID_REQUEST: Reason
REASON_INVALID_TOKEN: Reason
OUTCOME_UNSPECIFIED: Outcome
OUTCOME_TRUE: Outcome
OUTCOME_FALSE: Outcome
OUTCOME_UNKNOWN: Outcome
OUTCOME_PERMIT: Outcome
OUTCOME_DENY: Outcome
OUTCOME_NOTHING: Outcome
OUTCOME_SKIPPED: Outcome

class Subject(_message.Message):
    __slots__ = ("type", "id", "roles", "groups", "attrs", "membership")
    TYPE_FIELD_NUMBER: _ClassVar[int]
    ID_FIELD_NUMBER: _ClassVar[int]
    ROLES_FIELD_NUMBER: _ClassVar[int]
    GROUPS_FIELD_NUMBER: _ClassVar[int]
    ATTRS_FIELD_NUMBER: _ClassVar[int]
    MEMBERSHIP_FIELD_NUMBER: _ClassVar[int]
    type: str
    id: str
    roles: _containers.RepeatedScalarFieldContainer[str]
    groups: _containers.RepeatedScalarFieldContainer[str]
    attrs: _struct_pb2.Struct
    membership: _struct_pb2.Struct
    def __init__(self, type: _Optional[str] = ..., id: _Optional[str] = ..., roles: _Optional[_Iterable[str]] = ..., groups: _Optional[_Iterable[str]] = ..., attrs: _Optional[_Union[_struct_pb2.Struct, _Mapping]] = ..., membership: _Optional[_Union[_struct_pb2.Struct, _Mapping]] = ...) -> None: ...

class Resource(_message.Message):
    __slots__ = ("type", "id", "attrs", "tags")
    class TagsEntry(_message.Message):
        __slots__ = ("key", "value")
        KEY_FIELD_NUMBER: _ClassVar[int]
        VALUE_FIELD_NUMBER: _ClassVar[int]
        key: str
        value: str
        def __init__(self, key: _Optional[str] = ..., value: _Optional[str] = ...) -> None: ...
    TYPE_FIELD_NUMBER: _ClassVar[int]
    ID_FIELD_NUMBER: _ClassVar[int]
    ATTRS_FIELD_NUMBER: _ClassVar[int]
    TAGS_FIELD_NUMBER: _ClassVar[int]
    type: str
    id: str
    attrs: _struct_pb2.Struct
    tags: _containers.ScalarMap[str, str]
    def __init__(self, type: _Optional[str] = ..., id: _Optional[str] = ..., attrs: _Optional[_Union[_struct_pb2.Struct, _Mapping]] = ..., tags: _Optional[_Mapping[str, str]] = ...) -> None: ...

class CheckRequest(_message.Message):
    __slots__ = ("subject", "action", "resource", "context", "tenant", "application", "relationships", "request_id", "explain", "token")
    SUBJECT_FIELD_NUMBER: _ClassVar[int]
    ACTION_FIELD_NUMBER: _ClassVar[int]
    RESOURCE_FIELD_NUMBER: _ClassVar[int]
    CONTEXT_FIELD_NUMBER: _ClassVar[int]
    TENANT_FIELD_NUMBER: _ClassVar[int]
    APPLICATION_FIELD_NUMBER: _ClassVar[int]
    RELATIONSHIPS_FIELD_NUMBER: _ClassVar[int]
    REQUEST_ID_FIELD_NUMBER: _ClassVar[int]
    EXPLAIN_FIELD_NUMBER: _ClassVar[int]
    TOKEN_FIELD_NUMBER: _ClassVar[int]
    subject: Subject
    action: str
    resource: Resource
    context: _struct_pb2.Struct
    tenant: str
    application: str
    relationships: _containers.RepeatedScalarFieldContainer[str]
    request_id: str
    explain: bool
    token: str
    def __init__(self, subject: _Optional[_Union[Subject, _Mapping]] = ..., action: _Optional[str] = ..., resource: _Optional[_Union[Resource, _Mapping]] = ..., context: _Optional[_Union[_struct_pb2.Struct, _Mapping]] = ..., tenant: _Optional[str] = ..., application: _Optional[str] = ..., relationships: _Optional[_Iterable[str]] = ..., request_id: _Optional[str] = ..., explain: _Optional[bool] = ..., token: _Optional[str] = ...) -> None: ...

class CheckResponse(_message.Message):
    __slots__ = ("allowed", "reason", "policy_id", "rule_id", "via", "obligations", "challenge", "errors", "revision", "request_id", "trace", "message")
    ALLOWED_FIELD_NUMBER: _ClassVar[int]
    REASON_FIELD_NUMBER: _ClassVar[int]
    POLICY_ID_FIELD_NUMBER: _ClassVar[int]
    RULE_ID_FIELD_NUMBER: _ClassVar[int]
    VIA_FIELD_NUMBER: _ClassVar[int]
    OBLIGATIONS_FIELD_NUMBER: _ClassVar[int]
    CHALLENGE_FIELD_NUMBER: _ClassVar[int]
    ERRORS_FIELD_NUMBER: _ClassVar[int]
    REVISION_FIELD_NUMBER: _ClassVar[int]
    REQUEST_ID_FIELD_NUMBER: _ClassVar[int]
    TRACE_FIELD_NUMBER: _ClassVar[int]
    MESSAGE_FIELD_NUMBER: _ClassVar[int]
    allowed: bool
    reason: Reason
    policy_id: str
    rule_id: str
    via: Via
    obligations: _containers.RepeatedCompositeFieldContainer[Obligation]
    challenge: str
    errors: _containers.RepeatedCompositeFieldContainer[EvaluationError]
    revision: str
    request_id: str
    trace: _containers.RepeatedCompositeFieldContainer[TraceStep]
    message: str
    def __init__(self, allowed: _Optional[bool] = ..., reason: _Optional[_Union[Reason, str]] = ..., policy_id: _Optional[str] = ..., rule_id: _Optional[str] = ..., via: _Optional[_Union[Via, _Mapping]] = ..., obligations: _Optional[_Iterable[_Union[Obligation, _Mapping]]] = ..., challenge: _Optional[str] = ..., errors: _Optional[_Iterable[_Union[EvaluationError, _Mapping]]] = ..., revision: _Optional[str] = ..., request_id: _Optional[str] = ..., trace: _Optional[_Iterable[_Union[TraceStep, _Mapping]]] = ..., message: _Optional[str] = ...) -> None: ...

class Via(_message.Message):
    __slots__ = ("kind", "name")
    class Kind(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
        __slots__ = ()
        KIND_UNSPECIFIED: _ClassVar[Via.Kind]
        KIND_DIRECT: _ClassVar[Via.Kind]
        KIND_ROLE: _ClassVar[Via.Kind]
        KIND_GROUP: _ClassVar[Via.Kind]
        KIND_EVERYONE: _ClassVar[Via.Kind]
    KIND_UNSPECIFIED: Via.Kind
    KIND_DIRECT: Via.Kind
    KIND_ROLE: Via.Kind
    KIND_GROUP: Via.Kind
    KIND_EVERYONE: Via.Kind
    KIND_FIELD_NUMBER: _ClassVar[int]
    NAME_FIELD_NUMBER: _ClassVar[int]
    kind: Via.Kind
    name: str
    def __init__(self, kind: _Optional[_Union[Via.Kind, str]] = ..., name: _Optional[str] = ...) -> None: ...

class Obligation(_message.Message):
    __slots__ = ("type", "attrs")
    TYPE_FIELD_NUMBER: _ClassVar[int]
    ATTRS_FIELD_NUMBER: _ClassVar[int]
    type: str
    attrs: _struct_pb2.Struct
    def __init__(self, type: _Optional[str] = ..., attrs: _Optional[_Union[_struct_pb2.Struct, _Mapping]] = ...) -> None: ...

class EvaluationError(_message.Message):
    __slots__ = ("policy_id", "rule_id", "attribute", "message")
    POLICY_ID_FIELD_NUMBER: _ClassVar[int]
    RULE_ID_FIELD_NUMBER: _ClassVar[int]
    ATTRIBUTE_FIELD_NUMBER: _ClassVar[int]
    MESSAGE_FIELD_NUMBER: _ClassVar[int]
    policy_id: str
    rule_id: str
    attribute: str
    message: str
    def __init__(self, policy_id: _Optional[str] = ..., rule_id: _Optional[str] = ..., attribute: _Optional[str] = ..., message: _Optional[str] = ...) -> None: ...

class TraceStep(_message.Message):
    __slots__ = ("depth", "kind", "text", "outcome", "values", "note")
    class Kind(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
        __slots__ = ()
        KIND_UNSPECIFIED: _ClassVar[TraceStep.Kind]
        KIND_POLICY: _ClassVar[TraceStep.Kind]
        KIND_RULE: _ClassVar[TraceStep.Kind]
        KIND_TEST: _ClassVar[TraceStep.Kind]
        KIND_MODIFIER: _ClassVar[TraceStep.Kind]
        KIND_OBLIGATION: _ClassVar[TraceStep.Kind]
        KIND_RELATIONSHIP: _ClassVar[TraceStep.Kind]
    KIND_UNSPECIFIED: TraceStep.Kind
    KIND_POLICY: TraceStep.Kind
    KIND_RULE: TraceStep.Kind
    KIND_TEST: TraceStep.Kind
    KIND_MODIFIER: TraceStep.Kind
    KIND_OBLIGATION: TraceStep.Kind
    KIND_RELATIONSHIP: TraceStep.Kind
    DEPTH_FIELD_NUMBER: _ClassVar[int]
    KIND_FIELD_NUMBER: _ClassVar[int]
    TEXT_FIELD_NUMBER: _ClassVar[int]
    OUTCOME_FIELD_NUMBER: _ClassVar[int]
    VALUES_FIELD_NUMBER: _ClassVar[int]
    NOTE_FIELD_NUMBER: _ClassVar[int]
    depth: int
    kind: TraceStep.Kind
    text: str
    outcome: Outcome
    values: _containers.RepeatedCompositeFieldContainer[Observation]
    note: str
    def __init__(self, depth: _Optional[int] = ..., kind: _Optional[_Union[TraceStep.Kind, str]] = ..., text: _Optional[str] = ..., outcome: _Optional[_Union[Outcome, str]] = ..., values: _Optional[_Iterable[_Union[Observation, _Mapping]]] = ..., note: _Optional[str] = ...) -> None: ...

class Observation(_message.Message):
    __slots__ = ("path", "value")
    PATH_FIELD_NUMBER: _ClassVar[int]
    VALUE_FIELD_NUMBER: _ClassVar[int]
    path: str
    value: str
    def __init__(self, path: _Optional[str] = ..., value: _Optional[str] = ...) -> None: ...

class BatchCheckRequest(_message.Message):
    __slots__ = ("defaults", "checks")
    DEFAULTS_FIELD_NUMBER: _ClassVar[int]
    CHECKS_FIELD_NUMBER: _ClassVar[int]
    defaults: CheckRequest
    checks: _containers.RepeatedCompositeFieldContainer[CheckRequest]
    def __init__(self, defaults: _Optional[_Union[CheckRequest, _Mapping]] = ..., checks: _Optional[_Iterable[_Union[CheckRequest, _Mapping]]] = ...) -> None: ...

class BatchCheckResponse(_message.Message):
    __slots__ = ("results", "revision")
    RESULTS_FIELD_NUMBER: _ClassVar[int]
    REVISION_FIELD_NUMBER: _ClassVar[int]
    results: _containers.RepeatedCompositeFieldContainer[CheckResponse]
    revision: str
    def __init__(self, results: _Optional[_Iterable[_Union[CheckResponse, _Mapping]]] = ..., revision: _Optional[str] = ...) -> None: ...

class CheckStreamRequest(_message.Message):
    __slots__ = ("check",)
    CHECK_FIELD_NUMBER: _ClassVar[int]
    check: CheckRequest
    def __init__(self, check: _Optional[_Union[CheckRequest, _Mapping]] = ...) -> None: ...

class CheckStreamResponse(_message.Message):
    __slots__ = ("result",)
    RESULT_FIELD_NUMBER: _ClassVar[int]
    result: CheckResponse
    def __init__(self, result: _Optional[_Union[CheckResponse, _Mapping]] = ...) -> None: ...

class TryPolicyRequest(_message.Message):
    __slots__ = ("policy_id", "draft", "request")
    POLICY_ID_FIELD_NUMBER: _ClassVar[int]
    DRAFT_FIELD_NUMBER: _ClassVar[int]
    REQUEST_FIELD_NUMBER: _ClassVar[int]
    policy_id: str
    draft: str
    request: CheckRequest
    def __init__(self, policy_id: _Optional[str] = ..., draft: _Optional[str] = ..., request: _Optional[_Union[CheckRequest, _Mapping]] = ...) -> None: ...

class TryPolicyResponse(_message.Message):
    __slots__ = ("outcome", "policy_id", "rule_id", "challenge", "errors", "trace", "revision")
    OUTCOME_FIELD_NUMBER: _ClassVar[int]
    POLICY_ID_FIELD_NUMBER: _ClassVar[int]
    RULE_ID_FIELD_NUMBER: _ClassVar[int]
    CHALLENGE_FIELD_NUMBER: _ClassVar[int]
    ERRORS_FIELD_NUMBER: _ClassVar[int]
    TRACE_FIELD_NUMBER: _ClassVar[int]
    REVISION_FIELD_NUMBER: _ClassVar[int]
    outcome: Outcome
    policy_id: str
    rule_id: str
    challenge: str
    errors: _containers.RepeatedCompositeFieldContainer[EvaluationError]
    trace: _containers.RepeatedCompositeFieldContainer[TraceStep]
    revision: str
    def __init__(self, outcome: _Optional[_Union[Outcome, str]] = ..., policy_id: _Optional[str] = ..., rule_id: _Optional[str] = ..., challenge: _Optional[str] = ..., errors: _Optional[_Iterable[_Union[EvaluationError, _Mapping]]] = ..., trace: _Optional[_Iterable[_Union[TraceStep, _Mapping]]] = ..., revision: _Optional[str] = ...) -> None: ...
