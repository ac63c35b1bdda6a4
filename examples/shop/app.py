"""A shop's orders. It has no rule of its own: sayso says who sees which, and which buttons they get."""

import os
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any

import sayso
from fastapi import Depends, FastAPI, Query
from fastapi.responses import FileResponse
from sayso.fastapi import bearer, on_error, require
from sayso.sqlalchemy import Resources
from sqlalchemy import create_engine, select
from sqlalchemy.orm import DeclarativeBase, Mapped, Session, mapped_column


class Base(DeclarativeBase):
    pass


class Order(Base):
    __tablename__ = "orders"
    id: Mapped[int] = mapped_column(primary_key=True)
    customer: Mapped[str] = mapped_column(index=True)
    state: Mapped[str]
    total: Mapped[int]


engine = create_engine(os.environ.get("SHOP_DATABASE", "sqlite:///shop.db"))
Base.metadata.create_all(engine)
with Session(engine) as setup, setup.begin():
    if setup.get(Order, 1) is None:
        for n in range(30):
            setup.add(Order(customer=["ana", "ben", "sam"][n % 3], state=["open", "shipped"][n % 2], total=10 + 7 * n))


def open_session() -> Iterator[Session]:
    with Session(engine) as session:
        yield session


Database = Annotated[Session, Depends(open_session)]
Who = Annotated[sayso.Asker, Depends(bearer)]
app = FastAPI(exception_handlers={sayso.Error: on_error})
client = sayso.AsyncClient(os.environ.get("SAYSO_ADDRESS", "127.0.0.1:7470"))
orders = Resources(Order, "order")


@app.get("/orders")
async def list_orders(db: Database, who: Who, page: Annotated[int, Query(ge=0, lt=10**6)] = 0) -> list[Any]:
    visible = await orders.filter_async(client, db, action="view", **who)
    rows = db.scalars(select(Order).where(visible).order_by(Order.id).limit(5).offset(5 * page))
    listed = []
    for order in map(orders.resource, rows):
        actions = (await client.permissions(resource=order, **who)).actions
        listed.append({**order.attrs, "buttons": [action for action in actions if action != "view"]})
    return listed


def find_order(db: Database, id: int) -> sayso.Resource:
    # An order that does not exist has no attributes and is denied, so a stranger cannot tell which ones do.
    order = db.get(Order, id) if abs(id) < 2**31 else None
    return orders.resource(order) if order else sayso.Resource("order", id)


@app.post("/orders/{id}/cancel", dependencies=[Depends(require(client, "cancel", find_order))])
def cancel(db: Database, id: int) -> None:
    db.get_one(Order, id).state = "cancelled"
    db.commit()


@app.post("/orders/{id}/refund", dependencies=[Depends(require(client, "refund", find_order))])
def refund(db: Database, id: int) -> None:
    db.get_one(Order, id).state = "refunded"
    db.commit()


@app.get("/")
def page() -> FileResponse:
    return FileResponse(Path(__file__).with_name("index.html"))
