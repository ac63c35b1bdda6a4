"""A plan as a SQLAlchemy expression.

sayso writes the SQL, since only it knows how to say a rule exactly. It is given a random name for each column and
parameter, and this module puts the model's own columns in their places. So aliases, joins and subqueries work.
"""

import re
import secrets
import string
from collections.abc import Collection, Mapping
from datetime import UTC, datetime
from typing import Any, Literal, Unpack

from sqlalchemy import (
    ColumnElement,
    Dialect,
    Enum,
    String,
    TypeDecorator,
    Unicode,
    Uuid,
    case,
    func,
    inspect,
    literal,
    literal_column,
    type_coerce,
)
from sqlalchemy.exc import CompileError
from sqlalchemy.ext.compiler import compiles
from sqlalchemy.sql.compiler import SQLCompiler
from sqlalchemy.sql.functions import FunctionElement
from sqlalchemy.types import ARRAY, JSON, Boolean, Date, DateTime, Float, Integer, Numeric, TypeEngine

from sayso._answers import Plan, to_set
from sayso._client import AsyncClient, Client
from sayso._log import log_errors_of
from sayso._raw_sql import is_shadowed_in_json_each, joined_by_and, undoes_and
from sayso._requests import Asker, Resource, Sql
from sayso._values import EXACT, to_value

DIALECTS: dict[str, Literal["postgres", "sqlite", "mysql"]] = {
    "postgresql": "postgres",
    "sqlite": "sqlite",
    "mysql": "mysql",
    "mariadb": "mysql",
}
MARK = "".join(secrets.choice(string.ascii_lowercase) for _ in range(16))
PLACE = re.compile(rf'(?:["`]{MARK}["`]\.["`]((?:[^"`]|""|``)*)["`]|:{MARK}(\d+))')


class Spliced(FunctionElement[Any]):
    """Its parts in brackets. It has no type, or `= 1` would be added and keep indexes from being used."""

    inherit_cache = True


@compiles(Spliced)
def write(element: Spliced, compiler: SQLCompiler, **options: Any) -> str:
    return "(" + "".join(compiler.process(part, **options) for part in element.clauses) + ")"


class _Filter(Spliced):
    """A whole plan, which the program puts beside conditions of its own."""

    inherit_cache = True


@compiles(_Filter)
def _write_filter(element: _Filter, compiler: SQLCompiler, **options: Any) -> str:
    statement = compiler.stack[-1]["selectable"] if compiler.stack else None
    conditions = joined_by_and(getattr(statement, "whereclause", None))
    if any(isinstance(condition, _Filter) for condition in conditions):
        for condition in conditions:
            if undoes_and(condition, DIALECTS.get(compiler.dialect.name) == "mysql"):
                raise CompileError(
                    f"{str(condition)!r} would let rows past sayso's filter; put it in brackets, with no comment"
                )
    return write(element, compiler, **options)


def is_plain(kind: TypeEngine[Any]) -> bool:
    """Whether the program sees the very values that the database holds."""
    if isinstance(kind, ARRAY):
        item = kind.item_type
        return is_plain(item) and not (isinstance(item, Enum) and item.enum_class) and (kind.dimensions or 1) == 1
    known = (String, Integer, Numeric, Float, Boolean, Date, DateTime, JSON, Uuid)
    return isinstance(kind, known) and not isinstance(kind, TypeDecorator)


def as_checked(column: Any, dialect: Dialect) -> tuple[Any, str] | None:
    """The column as Check is sent it, and the name of that type. None if there is no telling."""
    kind = column.type
    if not is_plain(kind):
        return None
    if isinstance(kind, JSON) and dialect.name == "sqlite" and is_shadowed_in_json_each(column):
        return None
    # MySQL has no name for a string without a length, which is the type of many expressions.
    is_unsized = type(kind) in (String, Unicode) and not kind.length and DIALECTS[dialect.name] == "mysql"
    name = "text" if is_unsized else kind.compile(dialect)
    if isinstance(kind, Enum) and kind.enum_class:
        # The database holds a member's name, and Check is sent its value.
        label = kind.bind_processor(dialect)
        values = {label(member): member.value for member in kind.enum_class}
        kinds = {type(value) for value in values.values()}
        if kinds not in ({str}, {int}):
            return None
        if any(stored != value for stored, value in values.items()):
            return case(values, value=column.cast(String)), "text" if kinds == {str} else "bigint"
    if isinstance(kind, Uuid) and name.upper() != "UUID":
        # The database holds the digits without dashes.
        text = type_coerce(column, String)
        parts = [func.substr(text, *span, type_=String) for span in [(1, 8), (9, 4), (13, 4), (17, 4), (21, 12)]]
        return parts[0] + "-" + parts[1] + "-" + parts[2] + "-" + parts[3] + "-" + parts[4], "text"
    if isinstance(kind, DateTime) and dialect.name == "sqlite":
        # The database holds text without a zone.
        return func.replace(func.replace(column, " ", "T"), ".000000", "", type_=String) + "Z", "text"
    return column, name


def as_sent(value: object) -> object:
    """As the SQL reads a column: a time without a zone is UTC."""
    match value:
        case datetime() if value.tzinfo is None:
            return value.replace(tzinfo=UTC)
        case list():
            return [as_sent(item) for item in value]
    try:
        to_value(value, 1)
    except TypeError:
        # Left out, it could switch a deny off. Every test on a number of this size is unknown.
        return EXACT
    return value


class Resources:
    """The rows of a model, or of an alias of one, as resources of one type.

    The primary key is the id, and each column is the attribute of its own name. `columns` adds to that or changes it,
    as in {"attrs.owner": Order.customer_id, "tags.env": Order.env}. {"id": None} says that the rows have no id.
    """

    def __init__(self, model: Any, type: str, columns: Mapping[str, Any] | None = None) -> None:
        mapper = inspect(model).mapper
        self.type = type
        self._columns = {f"attrs.{it.key}": getattr(model, it.key) for it in mapper.column_attrs}
        if len(mapper.primary_key) == 1:
            self._columns["id"] = getattr(model, mapper.get_property_by_column(mapper.primary_key[0]).key)
        for field, column in (columns or {}).items():
            if not re.fullmatch(r"id|(attrs|tags)\.[^.]+", field):
                raise ValueError(f"{field!r} is not id, attrs.KEY or tags.KEY")
            if field == "id" and column is None:
                self._columns.pop(field, None)
            elif self._is_own(model, column):
                self._columns[field] = column
            else:
                raise ValueError(f"{field!r} must be a column of this very model or alias")
        if len(mapper.primary_key) > 1 and "id" not in (columns or {}):
            raise ValueError('the primary key has several columns; say which is the id, or give {"id": None}')

    @staticmethod
    def _is_own(model: Any, column: Any) -> bool:
        owner, own = getattr(column, "parent", None), inspect(model)
        return owner is own or (own.is_mapper and getattr(owner, "is_mapper", False) and own.isa(owner))

    def resource(self, row: object) -> Resource:
        """A row as Check is to be asked about it, so that Check and `filter` agree."""
        parts: dict[str, dict[str, Any]] = {"id": {}, "attrs": {}, "tags": {}}
        # A row of a subclass has more columns than the model.
        mapper = getattr(inspect(row, raiseerr=False), "mapper", None)
        keys = {f"attrs.{it.key}": it.key for it in (mapper.column_attrs if mapper else [])}
        for field, name in (keys | {field: column.key for field, column in self._columns.items()}).items():
            part, _, key = field.partition(".")
            if (value := getattr(row, name)) is not None:
                parts[part][key] = as_sent(value) if part == "attrs" else value
        return Resource(self.type, parts["id"].get("", ""), parts["attrs"], parts["tags"])

    def filter(
        self, client: Client, bind: Any, *, action: str, handles: Collection[str] = (), **asker: Unpack[Asker]
    ) -> ColumnElement[bool]:
        """What to put in `where`. `bind` is the session, the connection or the engine that will run it."""
        sql, columns = self._options(bind)
        return expression(client.plan(action=action, resource_type=self.type, sql=sql, **asker), sql, columns, handles)

    async def filter_async(
        self, client: AsyncClient, bind: Any, *, action: str, handles: Collection[str] = (), **asker: Unpack[Asker]
    ) -> ColumnElement[bool]:
        sql, columns = self._options(bind)
        plan = await client.plan(action=action, resource_type=self.type, sql=sql, **asker)
        return expression(plan, sql, columns, handles)

    def _options(self, bind: Any) -> tuple[Sql, dict[str, Any]]:
        if not hasattr(bind, "dialect"):
            bind = bind.get_bind(next(iter(self._columns.values())).parent.mapper)
        names, types, columns = {}, {}, {}
        for number, (field, column) in enumerate(self._columns.items()):
            if checked := as_checked(column, bind.dialect):
                names[field] = f"{MARK}{number}"
                columns[names[field]], types[field] = checked
        return Sql(DIALECTS[bind.dialect.name], names, types, MARK, f":{MARK}1"), columns


def expression(plan: Plan, sql: Sql, columns: Mapping[str, Any], handles: Collection[str]) -> ColumnElement[bool]:
    if unhandled := sorted(set(plan.obligations) - to_set(handles)):
        raise LookupError(f"rows may come with the obligations {unhandled}; name those that you carry out in `handles`")
    log_errors_of(plan)
    pieces = PLACE.split(plan.sql)
    parts: list[Any] = [literal_column(pieces[0])]
    for name, number, text in zip(pieces[1::3], pieces[2::3], pieces[3::3], strict=True):
        if number:
            value = plan.params[int(number) - 1]
            # PostgreSQL's SQL casts each parameter, and from a string no driver can round it first.
            parts.append(literal(str(value) if sql.dialect == "postgres" else value))
        elif name in columns:
            # A column may be any expression, such as `a OR b`, and the plan's SQL takes it for a single term.
            parts.append(Spliced(columns[name]))
        else:
            raise LookupError(f"a rule reads {name!r}, for which the model has no column of a plain type")
        parts.append(literal_column(text))
    return _Filter(*parts)
