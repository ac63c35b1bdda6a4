"""Plain values to protobuf's `Struct`, and back. What has no such form is an error."""

from collections.abc import Mapping
from collections.abc import Set as AbstractSet
from datetime import UTC, date, datetime, timedelta
from decimal import Decimal
from enum import Enum
from ipaddress import IPv4Address, IPv4Network, IPv6Address, IPv6Network
from typing import Any
from uuid import UUID

from google.protobuf.struct_pb2 import NULL_VALUE, ListValue, Struct, Value

EXACT = 2**53
MAX_DEPTH = 24


def to_name(name: object) -> str:
    """An id, a role or a key. `str(None)` would make a user called None."""
    if isinstance(name, Enum):
        return to_name(name.value)
    if isinstance(name, bool) or not isinstance(name, str | int | UUID):
        raise TypeError(f"a name is a string, an integer or a UUID, and not {type(name).__name__}")
    return str(name)


def to_struct(entries: Mapping[Any, object], depth: int = 1) -> Struct:
    fields = {to_name(key): to_value(value, depth) for key, value in entries.items()}
    if len(fields) < len(entries):
        raise ValueError("two keys of a map are the same as strings")
    return Struct(fields=fields)


def to_value(value: object, depth: int) -> Value:
    match value:
        case None:
            return Value(null_value=NULL_VALUE)
        case Enum():
            return to_value(value.value, depth)
        case bool():
            return Value(bool_value=value)
        case float() | Decimal() if not Decimal(value).is_finite():
            raise ValueError("NaN and infinity cannot be sent")
        case float() | int() | Decimal():
            # Never as digits in a string, which would sort as text. A test on a number of 2^53 or more is unknown.
            return Value(number_value=float(max(-(2**1023), min(value, 2**1023))))
        case datetime() if value.utcoffset() is None:
            raise ValueError("a datetime needs a time zone, such as tzinfo=datetime.UTC")
        case datetime():
            return Value(string_value=value.astimezone(UTC).isoformat().replace("+00:00", "Z"))
        case timedelta():
            return Value(string_value=f"{Decimal(value // timedelta.resolution) / 10**6:f}s")
        case str() | date() | UUID() | IPv4Address() | IPv6Address() | IPv4Network() | IPv6Network():
            return Value(string_value=str(value))
        case Mapping() | list() | tuple() | AbstractSet() if depth >= MAX_DEPTH:
            raise ValueError(f"values nest deeper than the limit of {MAX_DEPTH} levels")
        case Mapping():
            return Value(struct_value=to_struct(value, depth + 1))
        case list() | tuple() | AbstractSet():
            items = sorted(value, key=repr) if isinstance(value, AbstractSet) else value
            return Value(list_value=ListValue(values=[to_value(item, depth + 1) for item in items]))
    raise TypeError(f"{type(value).__name__} cannot be sent; make it a string, a number, a list or a dict")


def from_struct(struct: Struct) -> dict[str, Any]:
    return {key: from_value(value) for key, value in struct.fields.items()}


def from_value(value: Value) -> Any:
    match value.WhichOneof("kind"):
        case "number_value":
            number = value.number_value
            return int(number) if number.is_integer() and abs(number) <= EXACT else number
        case "string_value":
            return value.string_value
        case "bool_value":
            return value.bool_value
        case "struct_value":
            return from_struct(value.struct_value)
        case "list_value":
            return [from_value(item) for item in value.list_value.values]
    return None
