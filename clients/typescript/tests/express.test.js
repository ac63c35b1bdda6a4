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

test("no answer is a 503", async (t) => {
  const get = await application(t, connect(t, `unix:${file("none")}`, { timeoutMs: 100 }));
  assert.equal((await get("/read/1")).status, 503);
});
