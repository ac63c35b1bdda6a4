import assert from "node:assert/strict";
import { once } from "node:events";
import { test } from "node:test";
import express from "express";
import { authorize } from "sayso/express";
import { connect, file, serve, token } from "./support.js";

const BEARER = { authorization: `Bearer ${token}` };

async function application(t, client) {
  const [app, ran] = [express().set("env", "test"), (_, response) => response.json(response.locals.decision.obligations)];
  for (const action of ["read", "delete", "export"]) app.get(`/${action}/:id`, authorize(client, { action, resource: "doc:{id}" }), ran);
  app.get("/edit", authorize(client, { action: "edit", resource: ({ query }) => ({ type: "doc", attrs: { owner: query.owner } }) }), ran);
  app.get("/marked", authorize(client, { action: "export", resource: "doc", handles: ["watermark"] }), ran);
  app.get("/fails", authorize(client, { action: "read", resource: () => Promise.reject() }), (_, response) => response.end());
  return listen(t, app);
}

async function listen(t, app) {
  const server = app.listen(0, "127.0.0.1");
  t.after(() => server.close());
  await once(server, "listening");
  return (path, headers = BEARER) => fetch(`http://127.0.0.1:${server.address().port}${path}`, { headers });
}

test("the route runs only if it is allowed", async (t) => {
  const sidecar = await serve(t, ["--decision-log=-"]);
  const get = await application(t, connect(t, sidecar.address));
  assert.equal((await get("/read/1", { ...BEARER, traceparent: `00-${"a".repeat(32)}-${"b".repeat(16)}-01` })).status, 200);
  assert.equal((await sidecar.logged()).trace_id, "a".repeat(32));
  const statuses = { "/export/1": 403, "/edit?owner=ben": 403, "/edit?owner=ana": 200, "/delete/1": 401, "/fails": 500 };
  for (const [path, status] of Object.entries(statuses)) assert.equal((await get(path)).status, status, path);
  assert.deepEqual(await (await get("/read/secret")).json(), { detail: "That one is secret." });
  assert.deepEqual(await (await get("/marked")).json(), [{ type: "watermark", attrs: { size: 3 } }]);
  for (const headers of [{}, { authorization: "Bearer" }, { authorization: "Bearer x" }]) assert.equal((await get("/read/1", headers)).status, 401);
});

const done = (_, response) => response.end();

async function assertStatuses(get, wanted) {
  const got = {};
  for (const path of Object.keys(wanted)) got[path] = (await get(path)).status;
  assert.deepEqual(got, wanted);
}

test("a parameter is filled in, in either spelling and wherever the guard is", async (t) => {
  const [client, app] = [connect(t, (await serve(t)).address), express().set("env", "test")];
  const guard = (resource) => authorize(client, { action: "open", resource });
  app.get("/colon/:id", guard("item::id"), done);
  app.get("/both/:org/:id", guard("item::org/:id"), done);
  app.get("/mixed/:org/:id", guard("item:{org}/:id"), done);
  app.get("/rest/*path", guard("item:{path}"), done);
  app.use("/used/:id", guard("item::id"), done);
  app.use("/merged/:id", express.Router({ mergeParams: true }).get("/", guard("item::id"), done));
  const wanted = {};
  for (const start of ["/colon", "/both/acme", "/mixed/acme", "/rest/acme", "/used", "/merged"]) {
    Object.assign(wanted, { [`${start}/1`]: 403, [`${start}/%31`]: 403, [`${start}/2`]: 200 });
  }
  // These guards cannot see the parameter, or cannot tell whether it is meant.
  app.use("/unmerged/:id", express.Router().get("/", guard("item::id"), done));
  app.use("/early", guard("item::id"), express.Router().get("/:id", done));
  app.get("/optional{/:id}", guard("item::id"), done);
  app.get("/unclear/:id", guard("item:acme::id"), done);
  app.get(/^\/inherited\/(\d+)$/, guard("item:{constructor}"), done);
  for (const path of ["/unmerged/2", "/early/2", "/optional", "/unclear/2", "/inherited/2"]) wanted[path] = 500;
  await assertStatuses(await listen(t, app), wanted);
});

test("a parameter that app.param has changed is checked as the route gets it, or not at all", async (t) => {
  const [client, app] = [connect(t, (await serve(t)).address), express().set("env", "test")];
  const objectId = (text) => ({ toString: () => text.toLowerCase(), toJSON: () => text.toLowerCase() });
  const changes = { number: Number, big: BigInt, objectId, row: (id) => ({ id }), titled: (id) => ({ id, toString: () => "a title" }), none: () => null };
  for (const [name, change] of Object.entries(changes)) {
    app.param(name, (request, _, next, text) => {
      request.params[name] = change(text);
      next();
    });
    app.get(`/${name}/:${name}`, authorize(client, { action: "open", resource: `item:{${name}}` }), done);
  }
  const wanted = { "/number/01": 403, "/number/02": 200, "/big/01": 403, "/objectId/SECRET": 403, "/objectId/A": 200 };
  await assertStatuses(await listen(t, app), { ...wanted, "/row/1": 500, "/titled/1": 500, "/none/1": 500 });
});

test("a template that is not understood is an error", async (t) => {
  const [client, app] = [connect(t, (await serve(t)).address), express()];
  const guard = (resource) => authorize(client, { action: "open", resource });
  const ids = ["{id:int}", "${id}", "$id", "<id>", "[id]", "*id", "%s", "{id", "id}", "{}", "{{id}}", "{ id }", "{item-id}", "{params.id}"];
  ids.push(":id?", ":id(\\d+)", ":org-:id", "v-:id", ":id.json", "{/:id}", ":org:id");
  for (const resource of [...ids.map((id) => `item:${id}`), "{type}:{id}", "item/{id}", "item/:id", ":type::id"]) {
    assert.throws(() => guard(resource), /not understood/, resource);
  }
  const literal = [["item:secret", 403], ["item:::1", 403], ["item:acme:{id}", 403], ["value", 200], ["item:*", 200]];
  literal.push(["item:arn:aws:s3:::bucket", 200], ["item:/a/*.pdf", 200], ["item:$5", 200], ["item:{id}:draft", 200]);
  literal.forEach(([resource], number) => app.get(`/${number}/:id`, guard(resource), done));
  await assertStatuses(await listen(t, app), Object.fromEntries(literal.map(([, status], number) => [`/${number}/1`, status])));
});

test("the client's address is sent whoever asks", async (t) => {
  const [client, app] = [connect(t, (await serve(t)).address), express().set("env", "test").set("trust proxy", true)];
  const contexts = { none: undefined, other: { other: 1 }, map: new Map([["other", 1]]), late: new Map([["late", true]]) };
  Object.assign(contexts, { own: { ip: "10.0.0.1" }, unknown: { ip: undefined }, unsendable: new URL("http://a") });
  app.get("/bearer", authorize(client, { action: "enter", resource: "door" }), done);
  for (const [name, context] of Object.entries(contexts)) {
    app.get(`/${name}`, authorize(client, { action: "enter", resource: "door", asker: () => ({ subject: "ana", context }) }), done);
  }
  const get = await listen(t, app);
  await assertStatuses(get, { "/bearer": 403, "/none": 403, "/other": 403, "/map": 403, "/own": 200, "/unknown": 200, "/unsendable": 500 });
  const fromElsewhere = (path) => get(path, { ...BEARER, "x-forwarded-for": "10.0.0.1" });
  await assertStatuses(fromElsewhere, { "/bearer": 200, "/none": 200, "/other": 200, "/map": 200, "/late": 403 });
});

test("no answer is a 503", async (t) => {
  const get = await application(t, connect(t, `unix:${file("none")}`, { timeoutMs: 100 }));
  assert.equal((await get("/read/1")).status, 503);
});
