import assert from "node:assert/strict";
import { once } from "node:events";
import { createServer } from "node:net";
import { test } from "node:test";
import { context, trace } from "@opentelemetry/api";
import { AsyncLocalStorageContextManager } from "@opentelemetry/context-async-hooks";
import Decimal from "decimal.js";
import { connect, file, serve, token } from "./support.js";

const READ = { subject: "ana", action: "read", resource: "doc:1" };
const started = async (t) => connect(t, (await serve(t)).address);
const compare = (sent, wanted) => ({ subject: "ana", action: "compare", resource: { type: "value", attrs: { sent, wanted } } });

test("a check", async (t) => {
  const client = await started(t);
  assert.equal(await client.allowed(READ), true);
  assert.equal(await client.allowed({ ...READ, subject: "user:ben" }), false);
  assert.equal(await client.allowed({ token, action: "read", resource: "doc:1" }), true);
  const { ok, ruleId, message } = await client.check({ ...READ, resource: "doc:secret" });
  assert.deepEqual([ok, ruleId, message], [false, "secret", "That one is secret."]);
  assert.equal(await client.allowed({ subject: 7n, action: "edit", resource: { type: "doc", id: 1, attrs: { owner: "7" } } }), true);
});

test("an obligation denies until it is handled", async (t) => {
  const [client, request] = [await started(t), { ...READ, action: "export" }];
  const { ok, obligations } = await client.check(request);
  assert.deepEqual([ok, obligations], [false, [{ type: "watermark", attrs: { size: 3 } }]]);
  const answers = [undefined, ["mask"], "no watermark", ["watermark"]].map((handles) => client.allowed({ ...request, handles }));
  assert.deepEqual(await Promise.all(answers), [false, false, false, true]);
});

test("batches, permissions and plans", async (t) => {
  const client = await started(t);
  const answers = await client.batch([{}, { subject: "ben" }, { action: "export" }], READ);
  assert.deepEqual(answers.map(({ ok }) => ok), [true, false, false]);
  const listed = await client.permissions({ subject: "ana", resource: { type: "doc", id: "secret", attrs: { owner: "ana" } } });
  assert.deepEqual(listed.filter(({ access }) => access === "allowed").map(({ action }) => action).sort(), ["edit", "export"]);
  const plans = await Promise.all(["export", "edit", "read"].map((action) => client.plan({ subject: "ben", action, resourceType: "doc" })));
  assert.deepEqual(plans.map(({ kind }) => kind), ["always", "conditional", "never"]);
  assert.deepEqual(plans[1].condition, { "==": [{ attr: "resource.attrs.owner" }, "ben"] });
  await assert.rejects(client.plan({ token: "x", action: "edit", resourceType: "doc" }), { code: "UNAUTHENTICATED" });
});

test("plain values", async (t) => {
  const client = await started(t);
  const sentAs = [
    [new Date("2030-01-01T02:00:00+02:00"), "2030-01-01T00:00:00.000Z"],
    [new Decimal("19.990"), 19.99],
    [new Decimal(2000).div(3), 2000 / 3],
    [2n ** 53n - 1n, 2 ** 53 - 1],
    [new Map([[1, new Set(["a"])], ["gone", undefined]]), { 1: ["a"] }],
    [{ fields: { kind: 1 }, $typeName: "x" }, new Map([["$typeName", "x"], ["fields", { kind: 1 }]])],
  ];
  for (const pair of sentAs) assert.equal(await client.allowed(compare(...pair)), true, String(pair));
  for (const pair of [[2n ** 53n + 1n, 2 ** 53], [true, 1], [[], {}]]) assert.equal(await client.allowed(compare(...pair)), false);
  const thirds = [2000, 10000].map((whole) => new Decimal(whole).div(3));
  for (const [pair, isLess] of [[thirds, true], [thirds.toReversed(), false], [[10n ** 18n, 2n * 10n ** 17n], false]]) {
    assert.equal(await client.allowed({ ...compare(...pair), action: "order" }), isLess);
  }
  const odd = { $typeName: "google.protobuf.Struct", fields: {}, owner: "ana" };
  assert.equal(await client.allowed({ subject: "ana", action: "edit", resource: { type: "doc", attrs: odd } }), true);
});

test("what cannot be sent is an error, and so a denial", async (t) => {
  const [client, endless] = [await started(t), []];
  endless.push(endless);
  const values = [NaN, new Date(NaN), Buffer.from("x"), new URL("http://a"), () => 1, Promise.resolve(), endless, "\ud800"];
  const changes = [{ subject: undefined }, { tenant: null }, { subjcet: "x" }, { subject: { id: 2 ** 60 } }, { subject: { id: "ana", roles: "admin" } }];
  for (const request of [...values.map((it) => compare(it, it)), ...changes.map((it) => ({ ...READ, ...it }))]) {
    assert.equal(await client.allowed(request), false);
    await assert.rejects(client.check(request), (error) => error instanceof TypeError || error instanceof RangeError);
  }
  await assert.rejects(client.check({ subject: "ana", resource: "doc" }), { code: "INVALID_ARGUMENT" });
});

test("TLS", async (t) => {
  const { address } = await serve(t, [`--tls-cert=${file("server.pem")}`, `--tls-key=${file("server.key")}`, `--tls-client-ca=${file("ca.pem")}`]);
  const [ca, cert, key] = ["ca.pem", "client.pem", "client.key"].map(file);
  const ask = (tls, timeoutMs) => connect(t, address.replace("127.0.0.1", "localhost"), { tls, timeoutMs }).allowed(READ);
  assert.equal(await ask({ ca, cert, key }, 30_000), true);
  for (const tls of [undefined, { ca }, { cert, key }]) assert.equal(await ask(tls, 300), false);
});

test("there is a deadline by default", async (t) => {
  const silent = createServer((socket) => socket.unref()).listen(0, "127.0.0.1").unref();
  await once(silent, "listening");
  await assert.rejects(connect(t, `127.0.0.1:${silent.address().port}`, {}).check(READ), { code: "DEADLINE_EXCEEDED" });
});

test("a call on a Unix socket waits out a restart", async (t) => {
  const address = `unix:${file("socket")}`;
  const [sidecar, client] = [await serve(t, ["--listen", address]), connect(t, address)];
  assert.equal(await client.allowed(READ), true);
  await sidecar.stop();
  assert.equal(await connect(t, address, { timeoutMs: 100 }).allowed(READ), false);
  assert.equal((await Promise.all([client.allowed(READ), serve(t, ["--listen", address])]))[0], true);
});

test("the trace context is passed on", async (t) => {
  const sidecar = await serve(t, ["--decision-log=-"]);
  context.setGlobalContextManager(new AsyncLocalStorageContextManager());
  const span = trace.setSpanContext(context.active(), { traceId: "a".repeat(32), spanId: "b".repeat(16), traceFlags: 1 });
  await context.with(span, () => connect(t, sidecar.address).check(READ));
  assert.equal((await sidecar.logged()).trace_id, "a".repeat(32));
});
