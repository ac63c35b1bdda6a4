"""`rel` answered by the real SpiceDB."""

import json
import random
from concurrent.futures import ThreadPoolExecutor

import grpc
import pytest
from conftest import eventually
from sayso.v1 import check_pb2, service_pb2_grpc
from spicedb_server import TOKEN, SpiceDb, touch

SCHEMA = """
definition user {}
caveat purpose(why string) { why == "audit" }
definition team {
  relation member: user | team#member
}
definition folder {
  relation parent: folder
  relation viewer: user | user:* | team#member
  relation owner: user | team#member
  relation banned: user | team#member
  relation guest: user with purpose
  permission sees = viewer + owner + parent->sees
  permission opens = sees - banned
  permission manages = owner & parent->opens
}
"""
MODEL = """model
  schema 1.1
type user
type team
  relations
    define member: [user, team#member]
type folder
  relations
    define parent: [folder]
    define viewer: [user, user:*, team#member]
    define owner: [user, team#member]
    define banned: [user, team#member]
    define guest: [user]
    define sees: viewer or owner or sees from parent
    define opens: sees but not banned
    define manages: owner and opens from parent
"""
RULES = """
rules:
  - {effect: permit, actions: see, resource: '*', condition: {rel: sees}}
  - {effect: permit, actions: open, resource: '*', condition: {rel: opens}}
  - {effect: permit, actions: manage, resource: '*', condition: {rel: manages}}
  - {effect: permit, actions: knock, resource: '*', condition: {not: {rel: banned}}}
  - {effect: permit, actions: visit, resource: '*', condition: {rel: {relation: guest, ctx: {why: $context.why}}}}
  - {effect: permit, actions: [list, post], resource: '*'}
  - {effect: permit, actions: list, resource: '*', condition: {rel: owner}}
  - {effect: deny, actions: post, resource: '*', condition: {rel: banned}}
  - {effect: permit, actions: share, resource: '*'}
  - {effect: deny, actions: share, resource: folder, condition: {rel: baned}}
"""
USERS = ["ana", "ben", "cy"]
GUEST = {"resource": "folder:0", "relation": "guest", "subject": "user:ana", "condition": {"==": ["$rel.why", "audit"]}}


def random_graph(seed):
    """Without cycles, which SpiceDB does not take."""
    rng = random.Random(seed)
    found = {f"folder:{child}#parent@folder:{rng.randrange(child)}" for child in rng.choices(range(1, 8), k=9)}
    found |= {f"team:{team}#member@team:{rng.randrange(team)}#member" for team in rng.choices(range(1, 4), k=2)}
    found |= {f"team:{rng.randrange(4)}#member@user:{rng.choice(USERS)}" for _ in range(3)}
    subjects = [*(f"user:{user}" for user in USERS), *(f"team:{team}#member" for team in range(4))]
    found |= {
        f"folder:{rng.randrange(8)}#{rng.choice(['viewer', 'owner', 'banned'])}@{rng.choice(subjects)}"
        for _ in range(14)
    }
    return sorted(found)


def asking(action, user="ana", identifier="0", kind="folder", **more):
    return {"subject": {"id": user}, "action": action, "resource": {"type": kind, "id": identifier}, **more}


def random_condition(rng, depth=0):
    """CEL in which one `rel` chooses the next. `f` is a folder's id."""
    inner = [random_condition(rng, depth + 1) for _ in range(3 if depth < 3 else 0)]
    relation, folders = rng.choice(["sees", "opens", "owner", "banned"]), [str(it) for it in rng.sample(range(8), 3)]
    choices = [f"rel('{relation}')", f"rel('{relation}', 'folder', f)"]
    if inner:
        choices += [
            f"!{inner[0]}",
            f"{inner[0]} {rng.choice(['&&', '||', '=='])} {inner[1]}",
            f"{inner[0]} ? {inner[1]} : {inner[2]}",
            f"{folders}.{rng.choice(['all', 'exists', 'exists_one'])}(f, {inner[0]})",
            f"{folders}.filter(f, {inner[0]}).map(f, {inner[1]}) == [true]",
        ]
    return f"({rng.choice(choices)})"


def random_rules(seed):
    rng = random.Random(seed)
    rules = [
        {
            "effect": effect,
            "actions": f"random{number}",
            "resource": "folder",
            "condition": f"[resource.id].all(f, {random_condition(rng)})",
        }
        for number in range(10)
        for effect in ["permit", "permit", "deny"]
    ]
    return json.dumps({"rules": rules})


@pytest.fixture
def setup(serve, tmp_path):
    backends = []

    def start(relationships, *flags, credentials=None, token=TOKEN, options=(), more_rules="rules: []"):
        backends.append(SpiceDb(SCHEMA, [*map(touch, relationships), touch("folder:0#guest@user:ana", "purpose")]))
        policies = tmp_path / f"remote{len(backends)}"
        policies.mkdir()
        (policies / "rules.yaml").write_text(RULES)
        (policies / "more.yaml").write_text(more_rules)
        flags = ["--spicedb", backends[-1].start(credentials, options), "--log-level", "debug", *flags]
        return backends[-1], serve(policies, *flags, SAYSO_SPICEDB_TOKEN=token, SAYSO_SPICEDB_TIMEOUT="30s")

    yield start
    for backend in backends:
        backend.stop()


@pytest.mark.parametrize("seed", range(6))
def test_spicedb_and_the_local_graph_give_the_same_answers(setup, serve, tmp_path, seed):
    relationships = [*random_graph(seed), "folder:5#viewer@user:*"]
    local = tmp_path / "local"
    local.mkdir()
    for name, text in {
        "m.fga": MODEL,
        "rules.yaml": RULES.replace("baned", "banned"),
        "more.yaml": random_rules(seed),
        "d.json": json.dumps({"relationships": [*relationships, GUEST]}),
    }.items():
        (local / name).write_text(text)
    actions = ["see", "open", "manage", "knock", "list", "post"]
    requests = [asking(action, user, str(folder)) for action in actions for user in USERS for folder in range(9)]
    requests += [asking(f"random{n}", user, str(folder)) for n in range(10) for user in USERS for folder in range(8)]
    requests += [asking("visit", context=context) for context in [{"why": "audit"}, {"why": "fun"}, {}]]
    requests += [asking(action, kind="team") for action in actions]
    _, remote = setup(relationships, more_rules=random_rules(seed))
    wanted, got = (
        [(it["allowed"], it["reason"], "errors" in it) for it in side.ask(requests)] for side in [serve(local), remote]
    )
    assert got == wanted
    assert 50 < sum(allowed for allowed, *_ in got) < len(got) - 30


def test_a_batch_is_one_call_and_a_bad_id_spoils_no_other(setup):
    backend, sidecar = setup(["folder:1#viewer@user:ana"], "--spicedb-consistency", "fully-consistent")
    items = [asking("see", identifier=str(number % 400)) for number in range(998)]
    items += [asking("knock", user="ana@example.com"), asking("knock", kind="unheard_of")]
    results = batch(sidecar, items)
    assert [number for number, result in enumerate(results) if result.allowed] == [1, 401, 801]
    assert "id is not one that SpiceDB takes" in results[-2].errors[0].message
    assert "unheard_of" in results[-1].errors[0].message
    assert len(backend.requests) == 1
    assert backend.requests[0].count(b"sees") == 400
    assert backend.requests[0].startswith(b"\x0a\x02\x20\x01")


def batch(sidecar, items):
    with grpc.insecure_channel(sidecar.address) as channel:
        request = check_pb2.BatchCheckRequest(checks=items)
        return service_pb2_grpc.DecisionServiceStub(channel).BatchCheck(request, timeout=60).results


def test_a_relation_that_the_named_type_lacks_is_unknown(setup):
    _, sidecar = setup([])
    misspelt, for_any_type = sidecar.ask([asking("share"), asking("post", kind="team")])
    assert (misspelt["reason"], for_any_type["reason"]) == ("indeterminate", "matched")
    assert "no relation or permission `baned`" in misspelt["errors"][0]["message"]


def test_a_context_that_spicedb_refuses_spoils_no_other_question(setup):
    _, sidecar = setup([])
    reasons = ["audit", "x" * 5000, float("nan"), "fun"]
    results = batch(sidecar, [asking("visit", context={"why": why}) for why in reasons])
    assert [(result.allowed, len(result.errors)) for result in results] == [
        (True, 0),
        (False, 1),
        (False, 1),
        (False, 0),
    ]
    assert "4096 bytes" in results[1].errors[0].message
    assert "NaN" in results[2].errors[0].message


def test_no_call_is_lost_when_spicedb_retires_its_connections(setup):
    _, sidecar = setup([], options=[("grpc.max_connection_age_ms", 20)])
    with ThreadPoolExecutor(6) as callers:
        answers = [it for some in callers.map(sidecar.ask, [[asking("post")] * 400] * 6) for it in some]
    assert [answer for answer in answers if not answer["allowed"]] == []


def test_down_or_slow_never_grants_and_it_reconnects(setup):
    backend, sidecar = setup([], "--spicedb-timeout", "1s", "--spicedb-consistency", "minimize-latency")

    def reasons():
        return [answer["reason"] for answer in sidecar.ask([asking("knock"), asking("post"), asking("list")])]

    eventually(lambda: reasons() == ["matched"] * 3)
    assert backend.requests[0].startswith(b"\x0a\x02\x08\x01")
    backend.may_answer.clear()
    assert reasons() == ["no_match", "indeterminate", "matched"]
    backend.stop()
    assert reasons() == ["no_match", "indeterminate", "matched"]
    backend.start()
    eventually(lambda: reasons() == ["matched"] * 3)


def test_tls_and_a_token_file_that_is_rotated(setup, certificates, tmp_path):
    pair = tuple((certificates / name).read_bytes() for name in ["server.key", "server.pem"])
    token = tmp_path / "token"
    token.write_text("canary-stale\n")
    flags = ["--spicedb-ca", certificates / "ca.pem", "--spicedb-token-file", token]
    _, sidecar = setup([], *flags, credentials=grpc.ssl_server_credentials([pair]), token="unused")
    assert "refused the token" in sidecar.ask([asking("knock")])[0]["errors"][0]["message"]
    token.write_text(TOKEN + "\n")
    eventually(lambda: sidecar.ask([asking("knock")])[0]["allowed"])
    assert "canary" not in sidecar.log.read_text()
