// A plan as a Drizzle condition.
//
// sayso writes the SQL, since only it knows how to say a rule exactly. It is given a random name for each column and
// parameter, and this module puts the table's own columns in their places. So aliases and joins work.

import { randomBytes } from "node:crypto";
import { type Column, getTableColumns, is, type SQL, sql, type SQLChunk, type Table } from "drizzle-orm";
import { MySqlTable } from "drizzle-orm/mysql-core";
import { PgTable } from "drizzle-orm/pg-core";
import { SQLiteTable } from "drizzle-orm/sqlite-core";
import { type CallOptions, type Client, SaysoError } from "./client.js";
import type { Asker, Resource, Sql } from "./requests.js";
import { type Id, toStruct } from "./values.js";

const MARK = Array.from(randomBytes(16), (byte) => String.fromCharCode(97 + (byte % 26))).join("");
const PLACE = new RegExp(`["\`]${MARK}["\`]\\.["\`]((?:[^"\`]|""|\`\`)*)["\`]|:${MARK}(\\d+)`);
/** The kinds of column whose values the program sees as the database holds them. */
const PLAIN = /^(Pg|MySql|SQLite)(Text|Var[Cc]har|Char|UUID|Enum\w*|\w*Int\w*|\w*Serial\w*|Numeric\w*|Decimal\w*|Real|Float|Double\w*|Boolean|Timestamp\w*|Date\w*|Jsonb?|TextJson)$/;

function isPlain(column: Column): boolean {
  const item = (column as { baseColumn?: Column }).baseColumn;
  if (item) return isPlain(item) && !/Numeric|Timestamp|Date/.test(item.columnType);
  return PLAIN.test(column.columnType) && !["PgInterval", "SQLiteBigInt"].includes(column.columnType) && !/Point/.test(column.columnType);
}

/** The column as Check is sent it, and the name of that type. */
function asChecked(column: Column): [SQLChunk, string] {
  if (column.columnType === "SQLiteBoolean") return [column, "boolean"];
  if (column.columnType === "SQLiteTextJson") return [column, "json"];
  if (column.columnType !== "SQLiteTimestamp") return [column, column.getSQLType()];
  // The database holds a number, and Check is sent a date's text.
  const seconds = (column as { mode?: string }).mode === "timestamp_ms" ? sql`${column} / 1000.0` : column;
  return [sql`strftime('%Y-%m-%dT%H:%M:%fZ', ${seconds}, 'unixepoch')`, "text"];
}

function sendable(value: unknown): unknown {
  try {
    toStruct({ value });
    return value;
  } catch {
    // Left out, it could switch a deny off. Every test on a number of this size is unknown.
    return 2 ** 53;
  }
}

/** As the SQL reads a column: a number is the nearest double, and a time without a zone is UTC. */
function asSent(column: Column, value: unknown): unknown {
  if (!isPlain(column)) return sendable(value);
  if (value instanceof Date && column.getSQLType() === "date") return value.toISOString().slice(0, 10);
  if (typeof value === "bigint") return Number(value);
  if (typeof value !== "string") return value;
  if (/Numeric|Decimal|BigInt/.test(column.columnType)) return Number(value);
  if (!/Timestamp|DateTime/.test(column.columnType)) return value;
  const time = value.replace(" ", "T").replace(/([+-]\d\d)$/, "$1:00");
  return /(Z|[+-]\d\d:\d\d)$/.test(time) ? time : `${time}Z`;
}

/** The rows of a table, or of an alias of one, as resources of one type. */
export class Resources<T extends Table> {
  readonly #dialect: Sql["dialect"];
  /** Each field of the resource, with its column and that column's key in a row. */
  readonly #fields: [field: string, column: Column, key: string][];

  /**
   * The primary key is the id, and each column is the attribute of its key's name. `columns` adds to that or changes
   * it, as in { "attrs.owner": "customerId", "tags.env": "env" }. { id: null } says that the rows have no id.
   */
  constructor(table: T, readonly type: string, columns: Record<string, (keyof T["_"]["columns"] & string) | null> = {}) {
    const dialect = is(table, PgTable) ? "postgres" : is(table, MySqlTable) ? "mysql" : is(table, SQLiteTable) ? "sqlite" : undefined;
    if (!dialect) throw new TypeError("this is no table of PostgreSQL, MySQL or SQLite");
    this.#dialect = dialect;
    const own: Record<string, Column> = getTableColumns(table);
    const usual = Object.entries(own).flatMap(([key, column]) => [`attrs.${key}`, ...(column.primary ? ["id"] : [])].map((field) => [field, key] as const));
    const fields = new Map([...usual, ...Object.entries(columns)]);
    if (!fields.has("id")) throw new TypeError("the primary key is not one column; say which is the id, or give { id: null }");
    this.#fields = [...fields].flatMap(([field, key]) => {
      if (field === "id" && key === null) return [];
      const column = own[key ?? ""];
      if (!key || !column || !/^(id|(attrs|tags)\.[^.]+)$/.test(field)) throw new TypeError(`${field} is not id, attrs.KEY or tags.KEY, or the table has no ${key}`);
      return [[field, column, key] satisfies [string, Column, string]];
    });
  }

  /** A whole row as Check is to be asked about it, so that Check and `filter` agree. */
  resource(row: T["$inferSelect"]): Resource {
    const resource = { type: this.type, id: "" as Id, attrs: {} as Record<string, unknown>, tags: {} as Record<string, Id> };
    for (const [field, column, key] of this.#fields) {
      const [[part, name = ""], value] = [field.split("."), (row as Record<string, unknown>)[key]];
      if (value === undefined) throw new TypeError(`the row has no ${key}; select all of its columns`);
      if (value === null) continue;
      if (part === "id") resource.id = value as Id;
      else if (part === "tags") resource.tags[name] = value as Id;
      else resource.attrs[name] = asSent(column, value);
    }
    return resource;
  }

  /** What to put in `where`. */
  async filter(client: Client, { handles = [], ...request }: Asker & CallOptions & { action: string }): Promise<SQL> {
    const checked = this.#fields.filter(([, column]) => isPlain(column)).map(([field, column], number) => [field, `${MARK}${number}`, ...asChecked(column)] as const);
    const columns = Object.fromEntries(checked.map(([field, name]) => [field, name]));
    const columnTypes = Object.fromEntries(checked.map(([field, , , type]) => [field, type]));
    const options = { dialect: this.#dialect, columns, columnTypes, table: MARK, firstPlaceholder: `:${MARK}1` };
    const plan = await client.plan({ ...request, resourceType: this.type, sql: options });
    const unhandled = plan.obligations.filter((type) => ![handles].flat().includes(type));
    if (unhandled.length > 0) throw new TypeError(`rows may come with the obligations ${unhandled.join(", ")}; name those that you carry out in \`handles\``);
    if (plan.errors.length > 0) client.onError(new SaysoError("INDETERMINATE", `a filter selects no rows, and a rule is unknown: ${plan.errors.join("; ")}`));
    // The pieces come in threes: text, then a column's name or a parameter's number.
    const chunks = plan.sql.split(PLACE).flatMap((piece: string | undefined, place): SQLChunk[] => {
      if (piece === undefined) return [];
      if (place % 3 === 0) return [sql.raw(piece)];
      if (place % 3 === 2) return [sql.param(plan.params[Number(piece) - 1])];
      const column = checked.find(([, name]) => name === piece)?.[2];
      if (!column) throw new TypeError(`a rule reads ${piece}, for which the table has no column of a plain type`);
      return [column];
    });
    return sql`(${sql.join(chunks)})`;
  }
}
