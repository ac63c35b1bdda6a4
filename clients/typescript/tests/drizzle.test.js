// A filter selects exactly the rows that Check allows.

import assert from "node:assert/strict";
import { createHash } from "node:crypto";
import { mkdtempSync, readFileSync, writeFileSync } from "node:fs";
import { test } from "node:test";
import { aliasedTable, and, eq, getTableColumns, gt, or, sql } from "drizzle-orm";
import * as my from "drizzle-orm/mysql-core";
import { drizzle as onMysql } from "drizzle-orm/mysql2";
import { drizzle as onPostgres } from "drizzle-orm/node-postgres";
import * as pg from "drizzle-orm/pg-core";
import { drizzle as onSqlite } from "drizzle-orm/sql-js";
import * as lite from "drizzle-orm/sqlite-core";
import mysql from "mysql2/promise";
import postgres from "pg";
import { Resources } from "sayso/drizzle";
import initSqlite from "sql.js";
import { connect, file, serve } from "./support.js";

// What each kind of column makes of a generated value.
const any = (value) => value;
const only = (kind, convert = any) => (value) => (typeof value === kind ? convert(value) : null);
const [text, flag] = [only("string"), only("boolean")];
const small = only("number", (value) => (Math.abs(value) < 100 ? value : null));
const whole = (value) => (small(value) === null ? null : Math.trunc(value));
const digits = only("string", (value) => (/^\d+$/.test(value) ? Number(value) : null));
const uuid = only("string", (value) => (value.length === 36 ? value : null));
const time = only("string", (value) => (/^20/.test(value) && Date.parse(value) < 2e12 ? new Date(value) : null));
const timeText = (value) => time(value)?.toISOString().replace("T", " ").slice(0, 19);
const texts = (value) => (Array.isArray(value) && value.every((item) => typeof item === "string") ? value : null);

const DATABASES = {
  sqlite: {
    open: async () => onSqlite(new (await initSqlite()).Database()),
    table: lite.sqliteTable,
    whole: lite.integer,
    text: lite.text,
    json: [[() => lite.text({ mode: "json" }), any]],
    numbers: [[lite.real, small], [lite.numeric, small]],
    flag: () => lite.integer({ mode: "boolean" }),
    times: ["timestamp", "timestamp_ms"].map((mode) => [() => lite.integer({ mode }), time]),
  },
  postgres: {
    async open(t) {
      const options = Object.fromEntries(process.env.SAYSO_TEST_POSTGRES.split(" ").map((pair) => pair.split("=")));
      const client = new postgres.Client({ ...options, database: options.dbname });
      await client.connect();
      t.after(() => client.end());
      return onPostgres(client);
    },
    table: pg.pgTable,
    whole: () => pg.bigint({ mode: "number" }),
    text: pg.text,
    names: [[pg.uuid, uuid]],
    json: [[pg.jsonb, (value) => (typeof value === "string" ? null : value)]],
    lists: [[() => pg.text().array(), texts]],
    numbers: [[pg.real, small], [() => pg.numeric({ precision: 4, scale: 2 }), small], [pg.doublePrecision, small]],
    flag: pg.boolean,
    times: [[pg.timestamp, time], [() => pg.timestamp({ withTimezone: true, mode: "string" }), timeText], [pg.date, timeText], [() => pg.date({ mode: "date" }), time]],
  },
  mysql: {
    async open(t) {
      const client = await mysql.createConnection({ socketPath: process.env.SAYSO_TEST_MARIADB, user: "root", database: "sayso" });
      t.after(() => client.end());
      return onMysql(client);
    },
    table: my.mysqlTable,
    whole: my.int,
    text: () => my.varchar({ length: 40 }),
    json: [[my.json, any]],
    numbers: [[my.double, small], [() => my.decimal({ precision: 4, scale: 2 }), small]],
    flag: my.boolean,
    times: [[my.datetime, time], [() => my.timestamp({ mode: "string" }), timeText], [() => my.date({ mode: "string" }), (value) => timeText(value)?.slice(0, 10)]],
  },
};

async function create(db, kinds, name, columns, rows) {
  const table = kinds.table(name, { n: kinds.whole().primaryKey(), ...columns });
  const definitions = Object.values(getTableColumns(table)).map((column) => `${column.name} ${column.getSQLType()}`);
  await (db.execute ?? db.run).call(db, sql.raw(`CREATE TEMPORARY TABLE ${name} (${definitions})`));
  await db.insert(table).values(rows.map((row, n) => ({ n: n + 1, ...row })));
  return table;
}

function generatedTable(db, kinds, seed, rows) {
  const [words, { json, names = [], lists = [] }] = [[kinds.text, text], kinds];
  const choices = {
    name: [words, [kinds.whole, digits], ...names],
    dept: [words, words, ...names],
    level: [[kinds.whole, whole], ...kinds.numbers],
    locked: [[kinds.flag, flag], ...json],
    labels: [...json, ...lists],
    created: [words, ...kinds.times],
    owner: json,
    nets: [...json, ...lists],
    env: [words],
  };
  const chosen = Object.entries(choices).map(([key, all]) => [key, ...all[createHash("md5").update(seed + key).digest()[0] % all.length]]);
  const fitted = ({ id, attrs, tags }) => Object.fromEntries(chosen.map(([key, , fit]) => [key, fit({ name: id, ...attrs, ...tags }[key]) ?? null]));
  return create(db, kinds, `t${seed}`, Object.fromEntries(chosen.map(([key, column]) => [key, column()])), rows.map(fitted));
}

const numbers = (rows) => rows.map(({ n }) => n).sort((a, b) => a - b);

test("nothing that a deny reads is left out, and obligations must be handled", async (t) => {
  const [client, custom] = [connect(t, (await serve(t)).address), pg.customType({ dataType: () => "text" })];
  const orders = new Resources(pg.pgTable("orders", { id: custom().primaryKey(), hold: custom() }), "order");
  const rows = [["2", null], ["2", "other"], ["2", "legal"], ["2", Buffer.from("legal")], ["1", null]];
  const answers = await client.batch(rows.map(([id, hold]) => ({ resource: orders.resource({ id, hold }) })), { subject: "ana", action: "open" });
  assert.deepEqual(answers.map(({ ok }) => ok), [true, true, false, false, false]);
  await assert.rejects(orders.filter(client, { subject: "ana", action: "open" }), /no column of a plain type/);
  await assert.rejects(orders.filter(client, { subject: "ana", action: "print" }), /watermark/);
  await assert.doesNotReject(orders.filter(client, { subject: "ana", action: "print", handles: ["watermark"] }));
  const pairs = pg.pgTable("pairs", { a: pg.text(), b: pg.text() }, ({ a, b }) => [pg.primaryKey({ columns: [a, b] })]);
  assert.throws(() => new Resources(pairs, "pair"), /which is the id/);
  assert.equal(new Resources(pairs, "pair", { id: null }).resource({ a: "1", b: "2" }).id, "");
});

for (const [name, kinds] of Object.entries(DATABASES)) {
  test(`an ordinary table in ${name}`, async (t) => {
    const [db, client] = [await kinds.open(t), connect(t, (await serve(t)).address)];
    const usual = { buyer: "a':b?", state: "open", total: 19.99, placed: new Date("2030-01-02") };
    const changes = [{}, { buyer: "A':B?" }, { buyer: null }, { state: "closed" }, { total: 20 }, { total: 1 }, { placed: new Date("2030-01-01") }];
    const columns = { buyer: kinds.text(), state: kinds.text(), total: kinds.numbers[1][0](), placed: kinds.times[0][0]() };
    const table = await create(db, kinds, "orders", columns, changes.map((change) => ({ ...usual, ...change })));
    for (const from of [table, aliasedTable(table, "other")]) {
      const orders = new Resources(from, "order", { "attrs.customer": "buyer" });
      const rows = await db.select().from(from).where(and(gt(from.n, 0), await orders.filter(client, { subject: { id: usual.buyer }, action: "list" })));
      assert.deepEqual(numbers(rows), [1, 6]);
      assert.deepEqual(orders.resource(rows[0]), { type: "order", id: 1, attrs: { n: 1, ...usual, customer: usual.buyer }, tags: {} });
      await assert.rejects(orders.filter(client, { subject: "ana", action: "misspell" }), /costumer/);
    }
  });

  test(`a filter stays whole beside other conditions in ${name}`, async (t) => {
    const [db, client] = [await kinds.open(t), connect(t, (await serve(t)).address)];
    const rows = [["ours", true], ["ours", false], ["theirs", true], ["ours", true]].map(([org, visible]) => ({ org, visible }));
    const table = await create(db, kinds, "pages", { org: kinds.text(), visible: kinds.flag() }, rows);
    const where = await new Resources(table, "page").filter(client, { subject: { id: "ana", attrs: { org: "ours" } }, action: "browse" });
    const listed = async (condition) => numbers(await db.select().from(table).where(condition));
    for (const own of [or(eq(table.n, 1), eq(table.n, 3)), sql`(${table.n} = 1 or ${table.n} = 3)`]) {
      assert.deepEqual([await listed(and(own, where)), await listed(and(where, own))], [[1], [1]]);
    }
    assert.deepEqual(await listed(sql`not ${where}`), [2, 3]);
    // Only the table's own columns are put into a plan, and they need no brackets.
    const either = sql`${table.visible} or ${table.n} > 2`;
    for (const fragment of [either, either.as("either")]) assert.throws(() => new Resources(table, "page", { "attrs.visible": fragment }), TypeError);
    assert.throws(() => new Resources(db.select({ n: table.n, visible: either.as("visible") }).from(table).as("inner"), "page"), TypeError);
  });

  test(`generated policies in ${name}`, async (t) => {
    const db = await kinds.open(t);
    let [partial, refused] = [0, 0];
    for (const [seed, { documents, requests, rows }] of JSON.parse(readFileSync(file("plan-cases.json"))).entries()) {
      const folder = mkdtempSync(file("case"));
      documents.forEach((document, number) => writeFileSync(`${folder}/${number}.json`, JSON.stringify(document)));
      const [sidecar, table] = [await serve(t, [], folder), await generatedTable(db, kinds, seed, rows)];
      const [client, held] = [connect(t, sidecar.address), await db.select().from(table)];
      for (const { resource, ...request } of requests) {
        const resources = new Resources(table, resource.type, { id: "name", "tags.env": "env" });
        const filtered = async () => {
          request.handles = (await client.plan({ ...request, resourceType: resource.type })).obligations;
          return resources.filter(client, request);
        };
        const where = await filtered().catch(({ code, message }) => assert.equal(code, "FAILED_PRECONDITION", message));
        refused += where ? 0 : 1;
        if (!where) continue;
        const answers = await client.batch(held.map((row) => ({ resource: resources.resource(row) })), request);
        const allowed = numbers(held.filter((_, place) => answers[place].ok));
        assert.deepEqual(numbers(await db.select().from(table).where(where)), allowed, `${seed}: ${JSON.stringify(request)}`);
        partial += allowed.length > 0 && allowed.length < held.length ? 1 : 0;
      }
      client.close();
      await sidecar.stop();
    }
    assert.ok(partial > 50 && refused * 2 < partial, `${partial} select some rows, and ${refused} were refused`);
  });
}
