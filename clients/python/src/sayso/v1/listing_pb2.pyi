from google.protobuf import struct_pb2 as _struct_pb2
from sayso.v1 import check_pb2 as _check_pb2
from google.protobuf.internal import containers as _containers
from google.protobuf.internal import enum_type_wrapper as _enum_type_wrapper
from google.protobuf import descriptor as _descriptor
from google.protobuf import message as _message
from collections.abc import Iterable as _Iterable, Mapping as _Mapping
from typing import ClassVar as _ClassVar, Optional as _Optional, Union as _Union

DESCRIPTOR: _descriptor.FileDescriptor

class ListPermissionsRequest(_message.Message):
    __slots__ = ("subject", "resource", "resource_type", "context", "tenant", "application", "relationships", "token")
    SUBJECT_FIELD_NUMBER: _ClassVar[int]
    RESOURCE_FIELD_NUMBER: _ClassVar[int]
    RESOURCE_TYPE_FIELD_NUMBER: _ClassVar[int]
    CONTEXT_FIELD_NUMBER: _ClassVar[int]
    TENANT_FIELD_NUMBER: _ClassVar[int]
    APPLICATION_FIELD_NUMBER: _ClassVar[int]
    RELATIONSHIPS_FIELD_NUMBER: _ClassVar[int]
    TOKEN_FIELD_NUMBER: _ClassVar[int]
    subject: _check_pb2.Subject
    resource: _check_pb2.Resource
    resource_type: str
    context: _struct_pb2.Struct
    tenant: str
    application: str
    relationships: _containers.RepeatedScalarFieldContainer[str]
    token: str
    def __init__(self, subject: _Optional[_Union[_check_pb2.Subject, _Mapping]] = ..., resource: _Optional[_Union[_check_pb2.Resource, _Mapping]] = ..., resource_type: _Optional[str] = ..., context: _Optional[_Union[_struct_pb2.Struct, _Mapping]] = ..., tenant: _Optional[str] = ..., application: _Optional[str] = ..., relationships: _Optional[_Iterable[str]] = ..., token: _Optional[str] = ...) -> None: ...

class ListPermissionsResponse(_message.Message):
    __slots__ = ("permissions", "revision")
    PERMISSIONS_FIELD_NUMBER: _ClassVar[int]
    REVISION_FIELD_NUMBER: _ClassVar[int]
    permissions: _containers.RepeatedCompositeFieldContainer[Permission]
    revision: str
    def __init__(self, permissions: _Optional[_Iterable[_Union[Permission, _Mapping]]] = ..., revision: _Optional[str] = ...) -> None: ...

class Permission(_message.Message):
    __slots__ = ("resource_type", "action", "access", "reason", "policy_id", "rule_id", "via", "condition", "challenge", "errors")
    class Access(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
        __slots__ = ()
        ACCESS_UNSPECIFIED: _ClassVar[Permission.Access]
        ACCESS_ALLOWED: _ClassVar[Permission.Access]
        ACCESS_DENIED: _ClassVar[Permission.Access]
        ACCESS_CONDITIONAL: _ClassVar[Permission.Access]
    ACCESS_UNSPECIFIED: Permission.Access
    ACCESS_ALLOWED: Permission.Access
    ACCESS_DENIED: Permission.Access
    ACCESS_CONDITIONAL: Permission.Access
    RESOURCE_TYPE_FIELD_NUMBER: _ClassVar[int]
    ACTION_FIELD_NUMBER: _ClassVar[int]
    ACCESS_FIELD_NUMBER: _ClassVar[int]
    REASON_FIELD_NUMBER: _ClassVar[int]
    POLICY_ID_FIELD_NUMBER: _ClassVar[int]
    RULE_ID_FIELD_NUMBER: _ClassVar[int]
    VIA_FIELD_NUMBER: _ClassVar[int]
    CONDITION_FIELD_NUMBER: _ClassVar[int]
    CHALLENGE_FIELD_NUMBER: _ClassVar[int]
    ERRORS_FIELD_NUMBER: _ClassVar[int]
    resource_type: str
    action: str
    access: Permission.Access
    reason: _check_pb2.Reason
    policy_id: str
    rule_id: str
    via: _check_pb2.Via
    condition: str
    challenge: str
    errors: _containers.RepeatedCompositeFieldContainer[_check_pb2.EvaluationError]
    def __init__(self, resource_type: _Optional[str] = ..., action: _Optional[str] = ..., access: _Optional[_Union[Permission.Access, str]] = ..., reason: _Optional[_Union[_check_pb2.Reason, str]] = ..., policy_id: _Optional[str] = ..., rule_id: _Optional[str] = ..., via: _Optional[_Union[_check_pb2.Via, _Mapping]] = ..., condition: _Optional[str] = ..., challenge: _Optional[str] = ..., errors: _Optional[_Iterable[_Union[_check_pb2.EvaluationError, _Mapping]]] = ...) -> None: ...

class PlanResourcesRequest(_message.Message):
    __slots__ = ("subject", "action", "resource_type", "context", "tenant", "application", "relationships", "sql", "token")
    SUBJECT_FIELD_NUMBER: _ClassVar[int]
    ACTION_FIELD_NUMBER: _ClassVar[int]
    RESOURCE_TYPE_FIELD_NUMBER: _ClassVar[int]
    CONTEXT_FIELD_NUMBER: _ClassVar[int]
    TENANT_FIELD_NUMBER: _ClassVar[int]
    APPLICATION_FIELD_NUMBER: _ClassVar[int]
    RELATIONSHIPS_FIELD_NUMBER: _ClassVar[int]
    SQL_FIELD_NUMBER: _ClassVar[int]
    TOKEN_FIELD_NUMBER: _ClassVar[int]
    subject: _check_pb2.Subject
    action: str
    resource_type: str
    context: _struct_pb2.Struct
    tenant: str
    application: str
    relationships: _containers.RepeatedScalarFieldContainer[str]
    sql: SqlOptions
    token: str
    def __init__(self, subject: _Optional[_Union[_check_pb2.Subject, _Mapping]] = ..., action: _Optional[str] = ..., resource_type: _Optional[str] = ..., context: _Optional[_Union[_struct_pb2.Struct, _Mapping]] = ..., tenant: _Optional[str] = ..., application: _Optional[str] = ..., relationships: _Optional[_Iterable[str]] = ..., sql: _Optional[_Union[SqlOptions, _Mapping]] = ..., token: _Optional[str] = ...) -> None: ...

class SqlOptions(_message.Message):
    __slots__ = ("dialect", "columns", "table", "column_types", "first_placeholder")
    class Dialect(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
        __slots__ = ()
        DIALECT_UNSPECIFIED: _ClassVar[SqlOptions.Dialect]
        DIALECT_POSTGRES: _ClassVar[SqlOptions.Dialect]
        DIALECT_SQLITE: _ClassVar[SqlOptions.Dialect]
        DIALECT_MYSQL: _ClassVar[SqlOptions.Dialect]
    DIALECT_UNSPECIFIED: SqlOptions.Dialect
    DIALECT_POSTGRES: SqlOptions.Dialect
    DIALECT_SQLITE: SqlOptions.Dialect
    DIALECT_MYSQL: SqlOptions.Dialect
    class ColumnsEntry(_message.Message):
        __slots__ = ("key", "value")
        KEY_FIELD_NUMBER: _ClassVar[int]
        VALUE_FIELD_NUMBER: _ClassVar[int]
        key: str
        value: str
        def __init__(self, key: _Optional[str] = ..., value: _Optional[str] = ...) -> None: ...
    class ColumnTypesEntry(_message.Message):
        __slots__ = ("key", "value")
        KEY_FIELD_NUMBER: _ClassVar[int]
        VALUE_FIELD_NUMBER: _ClassVar[int]
        key: str
        value: str
        def __init__(self, key: _Optional[str] = ..., value: _Optional[str] = ...) -> None: ...
    DIALECT_FIELD_NUMBER: _ClassVar[int]
    COLUMNS_FIELD_NUMBER: _ClassVar[int]
    TABLE_FIELD_NUMBER: _ClassVar[int]
    COLUMN_TYPES_FIELD_NUMBER: _ClassVar[int]
    FIRST_PLACEHOLDER_FIELD_NUMBER: _ClassVar[int]
    dialect: SqlOptions.Dialect
    columns: _containers.ScalarMap[str, str]
    table: str
    column_types: _containers.ScalarMap[str, str]
    first_placeholder: str
    def __init__(self, dialect: _Optional[_Union[SqlOptions.Dialect, str]] = ..., columns: _Optional[_Mapping[str, str]] = ..., table: _Optional[str] = ..., column_types: _Optional[_Mapping[str, str]] = ..., first_placeholder: _Optional[str] = ...) -> None: ...

class PlanResourcesResponse(_message.Message):
    __slots__ = ("kind", "condition", "text", "sql", "params", "revision", "named_params", "errors", "obligations")
    class Kind(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
        __slots__ = ()
        KIND_UNSPECIFIED: _ClassVar[PlanResourcesResponse.Kind]
        KIND_ALWAYS: _ClassVar[PlanResourcesResponse.Kind]
        KIND_NEVER: _ClassVar[PlanResourcesResponse.Kind]
        KIND_CONDITIONAL: _ClassVar[PlanResourcesResponse.Kind]
    KIND_UNSPECIFIED: PlanResourcesResponse.Kind
    KIND_ALWAYS: PlanResourcesResponse.Kind
    KIND_NEVER: PlanResourcesResponse.Kind
    KIND_CONDITIONAL: PlanResourcesResponse.Kind
    KIND_FIELD_NUMBER: _ClassVar[int]
    CONDITION_FIELD_NUMBER: _ClassVar[int]
    TEXT_FIELD_NUMBER: _ClassVar[int]
    SQL_FIELD_NUMBER: _ClassVar[int]
    PARAMS_FIELD_NUMBER: _ClassVar[int]
    REVISION_FIELD_NUMBER: _ClassVar[int]
    NAMED_PARAMS_FIELD_NUMBER: _ClassVar[int]
    ERRORS_FIELD_NUMBER: _ClassVar[int]
    OBLIGATIONS_FIELD_NUMBER: _ClassVar[int]
    kind: PlanResourcesResponse.Kind
    condition: _struct_pb2.Value
    text: str
    sql: str
    params: _containers.RepeatedCompositeFieldContainer[_struct_pb2.Value]
    revision: str
    named_params: _struct_pb2.Struct
    errors: _containers.RepeatedCompositeFieldContainer[_check_pb2.EvaluationError]
    obligations: _containers.RepeatedScalarFieldContainer[str]
    def __init__(self, kind: _Optional[_Union[PlanResourcesResponse.Kind, str]] = ..., condition: _Optional[_Union[_struct_pb2.Value, _Mapping]] = ..., text: _Optional[str] = ..., sql: _Optional[str] = ..., params: _Optional[_Iterable[_Union[_struct_pb2.Value, _Mapping]]] = ..., revision: _Optional[str] = ..., named_params: _Optional[_Union[_struct_pb2.Struct, _Mapping]] = ..., errors: _Optional[_Iterable[_Union[_check_pb2.EvaluationError, _Mapping]]] = ..., obligations: _Optional[_Iterable[str]] = ...) -> None: ...
