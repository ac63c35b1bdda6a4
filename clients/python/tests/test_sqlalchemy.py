"""A filter selects exactly the rows that Check allows."""

import asyncio
import enum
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
from sqlalchemy.orm import DeclarativeBase, Mapped, Session, aliased, mapped_column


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


def filled_table(session, seed, rows):
    chosen = {
        name: random.Random(f"{seed}{name}").choice(it) for name, it in columns(session.bind.dialect.name).items()
    }
    own = [sa.Column("n", sa.Integer, primary_key=True), *(sa.Column(name, it[0]) for name, it in chosen.items())]
    table = sa.Table(f"t{seed}", sa.MetaData(), *own, prefixes=["TEMPORARY"])
    table.create(session.connection())
    for n, row in enumerate(rows, 1):
        values, fitted = {"name": row.get("id"), **row.get("attrs", {}), **row.get("tags", {})}, {}
        for name, (_, fit) in chosen.items():
            with suppress(ValueError, OverflowError):
                fitted[name] = fit(values.get(name))
        session.execute(table.insert().values(n=n, **fitted))
    model = type("Row", (), {})
    sa.orm.registry().map_imperatively(model, table)
    return model


def test_generated_policies(serve, session, tmp_path):
    partial = refused = 0
    for seed, case in enumerate(json.loads((FILES / "plan-cases.json").read_text())):
        (folder := tmp_path / str(seed)).mkdir()
        for number, document in enumerate(case["documents"]):
            (folder / f"{number}.json").write_text(json.dumps(document))
        sidecar, model = serve(policies=folder), filled_table(session, seed, case["rows"])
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
