"""No spelling of an id gets past a deny on it, wherever the guard is and however the route reads the id."""

import enum
from contextlib import ExitStack
from datetime import datetime
from decimal import Decimal
from ipaddress import IPv6Address
from pathlib import PurePosixPath
from typing import Annotated
from uuid import UUID

import pydantic
import pytest
import sayso
from conftest import FILES
from fastapi import APIRouter, Depends, FastAPI, Path, Request
from fastapi.testclient import TestClient
from pydantic import AfterValidator, AliasChoices, BaseModel, Field, SecretStr, field_validator
from sayso.fastapi import as_route_reads, require

BEARER = {"Authorization": f"Bearer {(FILES / 'token').read_text()}"}
DENIED_UUID = UUID("0e37df36-f698-11e6-8dd4-cb9ced3df976")


@pytest.fixture
def guard(serve):
    client = sayso.AsyncClient(serve().address, timeout=30)
    return lambda resource="item:{id}", **options: [Depends(require(client, "open", resource, **options))]


@pytest.fixture
def statuses():
    with ExitStack() as browsers:

        def get(app, ids):
            browser = browsers.enter_context(TestClient(app))
            return {id: browser.get(f"/items/{id}/view", headers=BEARER).status_code for id in ids}

        yield get


def on_the_route(guard, endpoint, prefix="/items/{id}"):
    app = FastAPI()
    app.get(f"{prefix}/view", dependencies=guard)(endpoint)
    return app


def on_the_app(guard, endpoint):
    app, router = FastAPI(dependencies=guard), APIRouter()
    router.get("/view")(endpoint)
    app.include_router(router, prefix="/items/{id}")
    return app


def on_the_router(guard, endpoint):
    app, router = FastAPI(), APIRouter(prefix="/items/{id}", dependencies=guard)
    router.get("/view")(endpoint)
    app.include_router(router)
    return app


def on_the_inclusion(guard, endpoint):
    app, router = FastAPI(), APIRouter()
    router.get("/view")(endpoint)
    app.include_router(router, prefix="/items/{id}", dependencies=guard)
    return app


def below_two_prefixes(guard, endpoint):
    app, outer, inner = FastAPI(), APIRouter(), APIRouter()
    inner.get("/view", dependencies=guard)(endpoint)
    outer.include_router(inner, prefix="/{id}")
    app.include_router(outer, prefix="/items")
    return app


def in_a_mounted_app(guard, endpoint):
    app, router, inner = FastAPI(), APIRouter(), FastAPI()
    inner.get("/{id}/view", dependencies=guard)(endpoint)
    router.mount("/items", inner)
    app.include_router(router)
    return app


def taking(kind):
    def endpoint(id: kind): ...

    return endpoint


def taking_another_name(kind):
    def endpoint(other: kind): ...

    return endpoint


def by_hand(request: Request):
    return request.path_params["id"]


class Level(enum.IntEnum):
    ONE = 1
    TWO = 2


class Name(enum.Enum):
    HIDDEN = "secret"
    OPEN = "open"

    @classmethod
    def _missing_(cls, value):
        return cls(value.lower()) if value != value.lower() else None


class Numbered(BaseModel):
    id: int


class Aliased(BaseModel):
    number: int = Field(alias="id")


class Lowered(BaseModel):
    id: str
    page: int = 1

    @field_validator("id")
    @classmethod
    def lower(cls, id):
        return id.lower()


class LoweredByConfig(BaseModel, str_to_lower=True):
    id: str


@pydantic.dataclasses.dataclass
class LoweredAfterwards:
    id: str

    def __post_init__(self):
        self.id = self.id.lower()


NUMBERS = {"1": 403, "01": 403, "+1": 403, "1.0": 403, "%201": 403, "0_1": 403, "2": 200, "02": 200}
WORDS = {"secret": 403, "SECRET": 403, "Open": 200}
UUIDS = {str(DENIED_UUID).upper(): 403, DENIED_UUID.hex: 403, DENIED_UUID.urn: 403, UUID(int=2**127).hex: 200}
FRACTIONS = {"1": 403, "1.0": 403, "1e0": 403, "-0.0": 403, "1.50": 403, "2": 200, "2.50": 200, "10": 200}
ROUTES = [
    (taking(int), NUMBERS | {"x": 422}),
    (taking(int | None), NUMBERS),
    (taking(str), {"1": 403, "01": 200}),
    (taking(UUID), UUIDS),
    (taking(float), FRACTIONS | {"inf": 404}),
    (taking(Decimal), FRACTIONS | {"1e999999": 404}),
    (taking(bool), {"true": 403, "yes": 403, "no": 200}),
    (taking(datetime), {"2030-01-01T02:00:00+02:00": 403, "1893456000": 403, "2030-01-01T02:00:00Z": 200}),
    (taking(datetime), {"2030-01-01T00:00": 403, "2030-01-01T00:01": 200}),
    (taking(IPv6Address), {"0:0::01": 403, "::2": 200}),
    (taking(Level), {"01": 403, "02": 200}),
    (taking(Name), WORDS),
    (taking(Annotated[str, AfterValidator(str.lower)]), WORDS),
    (taking(Annotated[int, AfterValidator(lambda id: id - 100)]), {"101": 403, "1": 200}),
    (taking_another_name(Annotated[int, Path(alias="id")]), NUMBERS),
    (taking_another_name(Annotated[Name, Path(validation_alias="id")]), WORDS),
    (taking_another_name(Annotated[Name, Path(validation_alias=AliasChoices("key", "id"))]), WORDS),
    (taking_another_name(Annotated[None, Depends(taking(int))]), NUMBERS),
    (taking_another_name(Annotated[Numbered, Depends()]), NUMBERS),
    (taking_another_name(Annotated[Aliased, Depends()]), NUMBERS),
    (taking_another_name(Annotated[Lowered, Depends()]), WORDS),
    (taking_another_name(Annotated[LoweredByConfig, Depends()]), WORDS),
    (taking_another_name(Annotated[LoweredAfterwards, Depends()]), WORDS),
    (taking_another_name(Annotated[Aliased, Path()]), NUMBERS),
    (taking_another_name(Annotated[Lowered, Path()]), WORDS),
    (by_hand, NUMBERS | UUIDS | {"secret": 403, "other": 200, "nan": 200, "inf": 200, "1e999999": 200}),
]


@pytest.mark.parametrize(
    "place", [on_the_route, on_the_app, on_the_router, on_the_inclusion, below_two_prefixes, in_a_mounted_app]
)
def test_the_guard_follows_the_routes_types(guard, statuses, place):
    for number, (endpoint, wanted) in enumerate(ROUTES):
        assert statuses(place(guard(), endpoint), wanted) == wanted, number


def test_types_that_an_inclusion_or_an_override_brings(guard, statuses):
    lowering = taking(Annotated[str, AfterValidator(str.lower)])
    assert statuses(on_the_inclusion([*guard(), Depends(lowering)], lambda: None), WORDS) == WORDS
    app = on_the_inclusion(guard(), taking_another_name(Annotated[None, Depends(by_hand)]))
    app.dependency_overrides[by_hand] = lowering
    assert statuses(app, WORDS) == WORDS


def test_converters(guard, statuses):
    cases = [
        ("int", int, {"1": 403, "01": 403, "02": 200}),
        ("float", float, {"1": 403, "01.50": 403, "2": 200}),
        ("uuid", UUID, {DENIED_UUID.hex.upper(): 403, UUID(int=2).hex: 200}),
        ("path", PurePosixPath, {"a/b": 403, "a/c": 200}),
    ]
    for converter, kind, wanted in cases:
        parameter = f"{{id:{converter}}}"
        for resource in ["item:{id}", f"item:{parameter}"]:
            for endpoint in [taking(kind), by_hand]:
                app = on_the_route(guard(resource), endpoint, f"/items/{parameter}")
                assert statuses(app, wanted) == wanted, (parameter, resource)
    assert statuses(on_the_route(guard(), taking(PurePosixPath), "/items/{id:path}"), ["a//b"]) == {"a//b": 403}
    for resource, endpoint, wanted in [
        ("item:{id:int}", by_hand, {"01": 403, "02": 200, "x": 404}),
        ("item:{id:int}", taking(str), {"1": 403, "2": 200, "02": 404}),
        ("item:{id:str}", by_hand, {"1": 403, "01": 200}),
        ("item:acme/{id}", taking(int), {"01": 403, "2": 200}),
    ]:
        assert statuses(on_the_inclusion(guard(resource), endpoint), wanted) == wanted, resource


def test_an_id_in_the_path_of_a_mount(guard, statuses, caplog):
    def mounted(endpoint):
        app = FastAPI()
        app.mount("/items/{id}", on_the_route(guard(), endpoint, prefix=""))
        return app

    for endpoint in [taking(Annotated[int, Path()]), by_hand]:
        assert statuses(mounted(endpoint), NUMBERS) == NUMBERS
    with TestClient(mounted(taking(int))) as browser:
        assert browser.get("/items/2/view?id=1", headers=BEARER).status_code == 500
    assert "reads id from the query" in caplog.text


class WithBody(BaseModel):
    id: str
    labels: list[str]


def test_where_there_is_no_telling_the_route_does_not_run(guard, statuses, caplog):
    kinds = [bytes, SecretStr, *(Annotated[str, AfterValidator(it)] for it in [lambda _: object(), lambda _: None])]
    apps = [on_the_route(guard(), taking(kind)) for kind in kinds]
    apps.append(on_the_route(guard(), taking_another_name(Annotated[WithBody, Depends()])))
    apps.append(on_the_route(guard("item:{other}"), taking(int)))
    assert [statuses(app, ["1"])["1"] for app in apps] == [500] * len(apps)
    assert caplog.text.count("cannot tell which id to check") == len(apps)


def test_no_spelling_escapes_an_obligation(guard, statuses):
    assert statuses(on_the_route(guard(handles=["watermark"]), by_hand), ["7", "07"]) == {"7": 200, "07": 404}


def test_a_function_that_leaves_the_text_as_it_is(guard, statuses):
    def as_text(id: str):
        return sayso.Resource("item", id)

    def from_the_request(request: Request):
        return f"item:acme/{request.path_params['id']}"

    def converting(id: str):
        return sayso.Resource("item", int(id))

    def following(request: Request):
        return sayso.Resource("item", as_route_reads(request, "id"))

    def padding(id: int):
        return sayso.Resource("item", f"{id:02}")

    for find, kind, wanted in [
        (as_text, int, {"1": 403, "01": 404, "2": 200}),
        (as_text, str, {"1": 403, "01": 200}),
        (as_text, SecretStr, {"1": 403, "2": 200}),
        (from_the_request, int, {"1": 403, "01": 404, "2": 200}),
        (converting, int, {"01": 403, "02": 200}),
        (following, int, {"01": 403, "02": 200}),
        (padding, int, {"02": 200}),
    ]:
        assert statuses(on_the_inclusion(guard(find), taking(kind)), wanted) == wanted, find


def test_a_template_that_is_not_understood_is_an_error(guard, statuses):
    ids = [":id", "a/:id", "${id}", "$id", "<id>", "<int:id>", "[id]", "*id", "%s", "%(id)s", "{id", "id}", "{}"]
    ids += ["{{id}}", "{ id }", "{item-id}", "{item.id}", "{id!s}", "{id:integer}", "{id:}"]
    for resource in [*(f"item:{id}" for id in ids), "{type}:{id}", "item/{id}", "item/:id", "{id:int}"]:
        with pytest.raises(ValueError, match="not understood"):
            guard(resource)
    wanted = {"item:secret": 403, "item:::1": 403, "item:acme:{id}": 403, "value": 200, "item:*": 200}
    wanted |= {"item:arn:aws:s3:::bucket": 200, "item:/a/*.pdf": 200, "item:$5": 200, "item:{id}:draft": 200}
    assert {it: statuses(on_the_route(guard(it), taking(int)), ["1"])["1"] for it in wanted} == wanted
