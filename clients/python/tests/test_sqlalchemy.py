"""A filter selects exactly the rows that Check allows."""

import asyncio
import enum
import itertools
import json
import os
import random
from contextlib import suppress
from datetime import UTC, date, datetime
from decimal import Decimal
from uuid import UUID

import grpc
import pytest
import sayso
import sqlalchemy as sa
from conftest import FILES
from sayso.sqlalchemy import Resources
from sqlalchemy.dialects import postgresql
from sqlalchemy.ext.hybrid import hybrid_property
from sqlalchemy.orm import DeclarativeBase, Mapped, Session, aliased, column_property, mapped_column, synonym


@pytest.fixture(params=["sqlite", "postgresql", "mariadb"])
def session(request):
    postgres = dict(pair.split("=") for pair in os.environ["SAYSO_TEST_POSTGRES"].split())
    url = {
        "sqlite": "sqlite://",
        "postgresql": "postgresql+psycopg://{user}@{host}:{port}/{dbname}".format(**postgres),
        "mariadb": f"mariadb+pymysql://root@/sayso?unix_socket={os.environ['SAYSO_TEST_MARIADB']}",
    }[request.param]
    with sa.create_engine(url).connect() as connection, Session(connection) as session:
        yield session


class State(enum.Enum):
    OPEN = "open"
    CLOSED = "closed"


class Base(DeclarativeBase):
    pass


class Order(Base):
    __tablename__ = "orders"
    __table_args__ = ({"prefixes": ["TEMPORARY"]},)
    id: Mapped[int] = mapped_column(primary_key=True)
    buyer: Mapped[str | None] = mapped_column("buyer name", sa.String(20))
    state: Mapped[State] = mapped_column(sa.Enum(State, native_enum=False))
    total: Mapped[Decimal] = mapped_column(sa.Numeric(8, 2))
    placed: Mapped[datetime]


def test_an_ordinary_model(serve, session):
    Order.__table__.create(session.connection())
    placed = datetime(2030, 1, 2, tzinfo=UTC).replace(tzinfo=None)
    usual = {"buyer": "a':b%", "state": State.OPEN, "total": Decimal("19.99"), "placed": placed}
    changes = [{}, {"buyer": "A':B%"}, {"buyer": None}, {"state": State.CLOSED}, {"total": 20}, {"total": 1}]
    changes.append({"placed": placed.replace(day=1)})
    session.add_all(Order(id=id, **usual | change) for id, change in enumerate(changes, 1))
    address, request = serve().address, {"subject": sayso.Subject("a':b%"), "action": "list"}
    client, other = sayso.Client(address, timeout=30), aliased(Order)
    for model in [Order, other]:
        orders = Resources(model, "order", {"attrs.customer": model.buyer})
        waited = asyncio.run(orders.filter_async(sayso.AsyncClient(address, timeout=30), session, **request))
        for where in [orders.filter(client, session, **request), waited]:
            assert sorted(session.scalars(sa.select(model.id).where(where, model.id > 0))) == [1, 6]
    sent = {"id": 1, "buyer": "a':b%", "customer": "a':b%", "state": State.OPEN, "total": usual["total"]}
    attrs = sent | {"placed": placed.replace(tzinfo=UTC)}
    assert orders.resource(session.get(Order, 1)) == sayso.Resource("order", 1, attrs)
    with pytest.raises(LookupError, match="costumer"):
        orders.filter(client, session, subject="ana", action="misspell")


class Custom(sa.TypeDecorator):
    impl, cache_ok = sa.String(20), True


class Held(Base):
    __tablename__ = "held"
    id: Mapped[int] = mapped_column(primary_key=True)
    hold: Mapped[str | None] = mapped_column(Custom)


class Special(Order):
    __tablename__ = "special"
    id: Mapped[int] = mapped_column(sa.ForeignKey(Order.id), primary_key=True)
    hold: Mapped[str]


class Pair(Base):
    __tablename__ = "pairs"
    a: Mapped[int] = mapped_column(primary_key=True)
    b: Mapped[int] = mapped_column(primary_key=True)


def test_nothing_that_a_deny_reads_is_left_out(serve):
    client, engine = sayso.Client(serve().address, timeout=30), sa.create_engine("sqlite://")
    held, orders, request = Resources(Held, "order"), Resources(Order, "order"), {"subject": "ana", "action": "open"}
    rows = [held.resource(Held(id=2, hold=hold)) for hold in [None, "other", "legal", b"legal"]]
    rows += [orders.resource(Special(id=2, hold="legal")), Resources(Pair, "order", {"id": Pair.a}).resource(Pair(a=1))]
    assert [client.allowed(resource=row, **request) for row in rows] == [True, True, False, False, False, False]
    with pytest.raises(LookupError, match="hold"):
        held.filter(client, engine, **request)
    others = [sa.func.lower(Order.buyer), Held.hold, aliased(Order).buyer]
    for model, columns in [(Pair, {}), *((Order, {"attrs.a": column}) for column in others)]:
        with pytest.raises(ValueError):
            Resources(model, "order", columns)
    assert Resources(Pair, "order", {"id": None}).resource(Pair(a=1, b=2)).id == ""


def test_a_filter_is_refused_until_its_obligations_are_handled(serve):
    client, engine = sayso.Client(serve().address, timeout=30), sa.create_engine("sqlite://")
    orders, request = Resources(Order, "order"), {"subject": "ana", "action": "print"}
    assert not client.plan(resource_type="order", **request)
    with pytest.raises(LookupError, match="watermark"):
        orders.filter(client, engine, **request)
    with engine.connect() as connection:
        assert connection.scalar(sa.select(1).where(orders.filter(client, engine, handles=["watermark"], **request)))


class Page(Base):
    __tablename__ = "pages"
    __table_args__ = ({"prefixes": ["TEMPORARY"]},)
    id: Mapped[int] = mapped_column(primary_key=True)
    org: Mapped[str] = mapped_column(sa.String(20))
    public: Mapped[bool] = mapped_column()
    shared: Mapped[bool] = mapped_column()
    either = column_property(public | shared)
    labelled = column_property((public | shared).label("a label"))
    written = column_property(sa.literal_column("public OR shared", sa.Boolean))
    negated = column_property(sa.type_coerce(~(~public & ~shared), sa.Boolean))
    renamed = synonym("either")

    @hybrid_property
    def hybrid(self):
        return self.public | self.shared


@pytest.fixture
def pages(session):
    Page.__table__.create(session.connection())
    rows = enumerate(itertools.product(["ours", "theirs"], [False, True], [False, True]), 1)
    session.add_all(Page(id=id, org=org, public=public, shared=shared) for id, (org, public, shared) in rows)


BROWSE = {"subject": sayso.Subject("ana", attrs={"org": "ours"}), "action": "browse"}


@pytest.mark.filterwarnings("ignore:Did not locate an expression")  # An alias leaves SQL text as it is.
def test_an_expression_lists_no_row_of_another_organisation(serve, session, pages):
    client = sayso.Client(serve().address, timeout=30)
    names = ["either", "labelled", "negated", "renamed", "hybrid", "written"]
    for model in [Page, aliased(Page)]:
        for name in names:
            resources = Resources(model, "page", {"attrs.visible": getattr(model, name)})
            where = resources.filter(client, session, **BROWSE)
            assert sorted(session.scalars(sa.select(model.id).where(where))) == [2, 3, 4], name
            rows = session.scalars(sa.select(model).order_by(model.id))
            assert [row.id for row in rows if client.allowed(resource=resources.resource(row), **BROWSE)] == [2, 3, 4]


def test_the_rest_of_a_where_cannot_undo_the_filter(serve, session, pages):
    client, ids = sayso.Client(serve().address, timeout=30), sa.select(Page.id).order_by(Page.id)
    where = Resources(Page, "page", {"attrs.visible": Page.either}).filter(client, session, **BROWSE)
    closed = ["(id = 2 OR id = 6)", "org <> 'a or b' AND id = 2", "CASE WHEN id = 2 OR id = 6 THEN 1 ELSE 0 END = 1"]
    for own in [(Page.id == 2) | (Page.id == 6), *map(sa.text, closed), sa.text("id = 2 -- or not\n")]:
        for query in [ids.where(own, where), ids.where(where).where(own), ids.where(sa.and_(own, where))]:
            assert session.scalars(query).all() == [2]
    unclosed = ["id = 6 OR id = 2", "(id = 6)or(id = 2)", "id > 0 -- all"]
    for own in [*map(sa.text, unclosed), sa.literal_column(unclosed[0]), Page.written]:
        queries = [ids.where(own, where), ids.where(where).where(own), ids.where(sa.and_(Page.id > 0, own), where)]
        queries += [sa.select(sa.func.count()).select_from(queries[0].subquery()), sa.delete(Page).where(own, where)]
        queries.append(ids.where(own).options(sa.orm.with_loader_criteria(Page, where)))
        for query in queries:
            with pytest.raises(sa.exc.CompileError, match="brackets"):
                session.execute(query)
    assert session.scalars(ids.where(sa.text("id = 6 OR id = 2"))).all() == [2, 6]


class Note(Base):
    __tablename__ = "notes"
    id: Mapped[int] = mapped_column(primary_key=True)
    value: Mapped[list] = mapped_column(sa.JSON)
    named = column_property(sa.literal_column("notes.value", sa.JSON))
    bare = column_property(sa.literal_column("value", sa.JSON))


def test_sqlite_is_not_given_text_that_it_would_read_as_another_column(serve):
    client, request = sayso.Client(serve().address, timeout=30), {"subject": "ana", "action": "browse"}
    with sa.create_engine("sqlite://").connect() as connection:
        Note.__table__.create(connection)
        connection.execute(sa.insert(Note), [{"id": 1, "value": ["secret"]}, {"id": 2, "value": ["other"]}])
        for column in [Note.value, Note.named]:
            where = Resources(Note, "note", {"attrs.labels": column}).filter(client, connection, **request)
            assert connection.scalars(sa.select(Note.id).where(where)).all() == [2]
        with pytest.raises(LookupError, match="labels"):
            Resources(Note, "note", {"attrs.labels": Note.bare}).filter(client, connection, **request)


class Dept(enum.Enum):
    A = "sales"
    B = "Sales"
    C = "red"


def only(*kinds, convert=lambda value: value):
    return lambda value: convert(value) if type(value) in kinds else None


def columns(dialect):
    """The types that each column may have, with what each makes of a generated value."""
    text, json = (sa.String(40), only(str)), (sa.JSON(none_as_null=True), lambda value: value)
    uuid, time = (sa.Uuid(), only(str, convert=UUID)), only(str, convert=datetime.fromisoformat)
    lists = [json]
    if dialect == "postgresql":
        texts = only(list, convert=lambda items: items if all(isinstance(it, str) for it in items) else None)
        lists += [(sa.ARRAY(sa.Text()), texts), (postgresql.JSONB(none_as_null=True), json[1])]
    small = only(int, float, convert=lambda value: value if abs(value) < 100 else None)
    times = [(sa.DateTime(timezone=it), lambda value: time(value) and time(value).astimezone(UTC)) for it in [0, 1]]
    return {
        "name": [text, uuid, (sa.BigInteger(), only(str, convert=int))],
        "dept": [text, text, uuid, json, (sa.Enum(Dept, native_enum=False), only(str, convert=Dept))],
        "level": [(sa.BigInteger(), only(int, float, convert=int)), (sa.Numeric(4, 2), small), (sa.Double(), small)],
        "locked": [(sa.Boolean(), only(bool)), json],
        "labels": lists,
        "created": [*times, text, (sa.Date(), only(str, convert=lambda value: date.fromisoformat(value[:10])))],
        "owner": [json],
        "nets": lists,
        "env": [text],
    }


def expressions(column, dialect):
    """Ways for a model to compute an attribute from a column. The likeliest have an operator that binds loosely."""
    kind, n, name = column.type, column.table.c.n, f"{column.table.name}.{column.name}"
    ways = [column.label(None), sa.case((n > 5, column)), sa.func.coalesce(column, column)]
    ways.append(sa.select(column).where(n > 5).correlate(column.table).scalar_subquery())
    if isinstance(kind, sa.Boolean):
        ways += [column | (n > 40), column & (n > 20), ~column, column == (n > 30), column.is_(None)]
        ways.append(sa.type_coerce(n.between(9, 30), kind))
        ways += [column | (n % 3 == 0), sa.literal_column(f"{name} OR {column.table.name}.n > 30", kind)] * 8
    elif isinstance(kind, sa.BigInteger):
        ways += [column % 7 + 1, column % 7 - n % 3, column.bitwise_and(3), sa.literal_column(f"{name} | 1", kind)]
    elif type(kind) is sa.String:
        ignoring_case = {"sqlite": "NOCASE", "postgresql": "POSIX", "mariadb": "utf8mb4_general_ci"}[dialect]
        ways += [column + "", column.collate(ignoring_case), sa.case((n > 5, column), else_="sales")]
        ways += [sa.type_coerce(column + "", sa.String()), sa.cast(column, sa.Text)]
    return ways


def filled_table(session, seed, rows, is_computed):
    choices = columns(session.bind.dialect.name)
    if is_computed:
        # Booleans have the loosest operators.
        choices["locked"] = [(sa.Boolean(), only(bool))]
    chosen = {name: random.Random(f"{seed}{name}").choice(it) for name, it in choices.items()}
    own = [sa.Column("n", sa.Integer, primary_key=True), *(sa.Column(name, it[0]) for name, it in chosen.items())]
    table = sa.Table(f"t{seed}", sa.MetaData(), *own, prefixes=["TEMPORARY"])
    table.create(session.connection())
    for n, row in enumerate(rows, 1):
        values, fitted = {"name": row.get("id"), **row.get("attrs", {}), **row.get("tags", {})}, {}
        for name, (_, fit) in chosen.items():
            with suppress(ValueError, OverflowError):
                fitted[name] = fit(values.get(name))
        session.execute(table.insert().values(n=n, **fitted))
    return table


def model_of(table, dialect, seed):
    """With a seed, each attribute is an expression on its column. Without one, it is the column."""
    model, properties = type("Row", (), {}), {}
    for column in table.c:
        if seed is not None and not column.primary_key:
            way = random.Random(f"{seed}{column.name}way").choice(expressions(column, dialect))
            properties |= {f"stored_{column.name}": column, column.name: column_property(way)}
    sa.orm.registry().map_imperatively(model, table, properties=properties)
    return model


@pytest.mark.parametrize("is_computed", [False, True])
def test_generated_policies(serve, session, tmp_path, is_computed):
    partial = refused = 0
    for seed, case in enumerate(json.loads((FILES / "plan-cases.json").read_text())):
        (folder := tmp_path / str(seed)).mkdir()
        for number, document in enumerate(case["documents"]):
            (folder / f"{number}.json").write_text(json.dumps(document))
        sidecar, table = serve(policies=folder), filled_table(session, seed, case["rows"], is_computed)
        model = model_of(table, session.bind.dialect.name, seed if is_computed else None)
        client, rows = sayso.Client(sidecar.address, timeout=30), session.scalars(sa.select(model)).all()
        for request in case["requests"]:
            resources = Resources(model, request.pop("resource")["type"], {"id": model.name, "tags.env": model.env})
            try:
                handles = client.plan(resource_type=resources.type, **request).obligations
                where = resources.filter(client, session, handles=handles, **request)
            except sayso.Error as error:
                assert error.code == grpc.StatusCode.FAILED_PRECONDITION
                refused += 1
                continue
            answers = client.batch([{"resource": resources.resource(row)} for row in rows], handles=handles, **request)
            allowed = {row.n for row, answer in zip(rows, answers, strict=True) if answer}
            assert set(session.scalars(sa.select(model.n).where(where))) == allowed, (seed, request, str(where))
            partial += 0 < len(allowed) < len(rows)
        sidecar.stop()
    assert partial > 50 and refused * 2 < partial, (partial, refused)


def condition(chance, depth=2):
    """CEL in which attributes stand beside every kind of operator."""
    if depth == 0:
        flag, other = (f"resource.attrs.{chance.choice('abc')}" for _ in range(2))
        numbers = ["resource.attrs.level * 2 > 5", "4 - resource.attrs.level < 2"]
        return chance.choice([flag, flag, f"!{flag}", f"{flag} == {other}", f"has({flag})", *numbers])
    return f"({condition(chance, depth - 1)} {chance.choice(['&&', '||'])} {condition(chance, depth - 1)})"


def test_generated_conditions_on_expressions(serve, session, tmp_path):
    chance, flags = random.Random(1), [False, True, None]
    rules = [
        {"effect": effect, "actions": [f"a{number}"], "resource": "row", "condition": condition(chance, depth)}
        for number in range(12)
        for effect, depth in [("permit", 2), ("deny", 1)][: 1 + number % 2]
    ]
    (tmp_path / "rules.json").write_text(json.dumps({"id": "rules", "rules": rules}))
    own = [sa.Column("n", sa.Integer, primary_key=True), sa.Column("level", sa.BigInteger)]
    table = sa.Table("flags", sa.MetaData(), *own, *(sa.Column(it, sa.Boolean) for it in "abc"), prefixes=["TEMPORARY"])
    table.create(session.connection())
    for n, (level, a, b, c) in enumerate(itertools.product([1, 4], flags, flags, flags), 1):
        session.execute(table.insert().values(n=n, level=level, a=a, b=b, c=c))
    client, partial = sayso.Client(serve(policies=tmp_path).address, timeout=30), 0
    for seed, number in itertools.product(range(8), range(12)):
        model, request = model_of(table, session.bind.dialect.name, seed), {"subject": "ana", "action": f"a{number}"}
        resources, rows = Resources(model, "row"), session.scalars(sa.select(model)).all()
        answers = client.batch([{"resource": resources.resource(row)} for row in rows], **request)
        allowed = {row.n for row, answer in zip(rows, answers, strict=True) if answer}
        where = resources.filter(client, session, **request)
        assert set(session.scalars(sa.select(model.n).where(where))) == allowed, (seed, str(where))
        partial += 0 < len(allowed) < len(rows)
    assert partial > 48, partial
