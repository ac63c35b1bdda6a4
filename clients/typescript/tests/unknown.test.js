// A deny that is only unknown shows the user no message, and tells the operator why.

import assert from "node:assert/strict";
import { once } from "node:events";
import { test } from "node:test";
import { promisify } from "node:util";
import { create, fromBinary, toBinary } from "@bufbuild/protobuf";
import * as grpc from "@grpc/grpc-js";
import { pgTable, text } from "drizzle-orm/pg-core";
import express from "express";
import { Resources } from "sayso/drizzle";
import { authorize } from "sayso/express";
import { CheckRequestSchema, CheckResponseSchema, Reason } from "./node_modules/sayso/dist/gen/sayso/v1/check_pb.js";
import { connect, serve, token } from "./support.js";

const PAY = { action: "pay", resource: "bill:1" };

async function get(t, client, who) {
  const app = express().get("/", authorize(client, { ...PAY, asker: () => who }), (_, response) => response.json({}));
  const server = app.listen(0, "127.0.0.1");
  t.after(() => server.close());
  await once(server, "listening");
  const response = await fetch(`http://127.0.0.1:${server.address().port}`);
  return [response.status, (await response.json()).detail];
}

test("what was unknown is reported and not shown", async (t) => {
  const [errors, bills] = [[], new Resources(pgTable("bills", { id: text().primaryKey() }), "bill")];
  const client = connect(t, (await serve(t)).address, { timeoutMs: 30_000, onError: (error) => errors.push(error) });
  const subject = { id: "ana", attrs: { suspended: true } };
  assert.deepEqual(await get(t, client, { subject }), [403, "Your account is suspended."]);
  assert.equal(await client.allowed({ subject, ...PAY }), false);
  await bills.filter(client, { subject, action: "pay" });
  assert.deepEqual(errors, []);

  assert.deepEqual(await get(t, client, { token }), [403, "Forbidden"]);
  assert.equal(await client.allowed({ token, ...PAY }), false);
  await bills.filter(client, { token, action: "pay" });
  assert.deepEqual(errors.map(({ code, message }) => [code, message.includes("subject.attrs.suspended")]), Array(3).fill(["INDETERMINATE", true]));
  assert.match(errors[0].message, /docs\/suspended/);
});

/** A sidecar that sends the message of a deny that is unknown, and quotes the request in its errors. */
async function echo(t) {
  function check({ request: { subject, tenant } }, answer) {
    const quoted = `${subject.id} is odd`;
    if (tenant === "refused") return answer({ code: grpc.status.INVALID_ARGUMENT, details: quoted });
    const challenge = tenant === "challenged" ? "mfa" : "";
    answer(null, { reason: Reason.INDETERMINATE, message: "Your account is suspended.", challenge, errors: [{ message: quoted }] });
  }
  const write = (response) => Buffer.from(toBinary(CheckResponseSchema, create(CheckResponseSchema, response)));
  const server = new grpc.Server();
  server.register("/sayso.v1.DecisionService/Check", check, write, (bytes) => fromBinary(CheckRequestSchema, bytes), "unary");
  const port = await promisify(server.bindAsync.bind(server))("127.0.0.1:0", grpc.ServerCredentials.createInsecure());
  t.after(() => server.forceShutdown());
  return `127.0.0.1:${port}`;
}

test("no message is shown whatever the sidecar sends", async (t) => {
  const client = connect(t, await echo(t));
  assert.deepEqual(await get(t, client, { subject: "ana" }), [403, "Forbidden"]);
  assert.deepEqual(await get(t, client, { subject: "ana", tenant: "challenged" }), [401, "Unauthorized"]);
  assert.equal((await client.check({ subject: "ana", ...PAY })).message, "");
});

test("a user's text adds no line and no token to the console", async (t) => {
  const warn = t.mock.method(console, "warn", () => {});
  const client = connect(t, await echo(t), { timeoutMs: 30_000, onError: undefined });
  const subject = { id: `zoë\r\nERROR forged\x1b[2J\u2028\u202e ${token}` };
  for (const [tenant, status] of [["any", 403], ["refused", 503]]) {
    assert.equal((await get(t, client, { subject, tenant }))[0], status);
    assert.equal(await client.allowed({ subject, tenant, ...PAY }), false);
  }
  assert.equal(await client.allowed({ ...PAY, [`${subject.id} is odd`]: 1 }), false);
  const wanted = String.raw`zoë\u{d}\u{a}ERROR forged\u{1b}[2J\u{2028}\u{202e} [token] is odd`;
  assert.deepEqual(warn.mock.calls.map(({ arguments: [line] }) => line.slice(-wanted.length)), Array(5).fill(wanted));
});
