// What is asked, and its messages.

import { SqlOptions_Dialect } from "./gen/sayso/v1/listing_pb.js";
import { type Attrs, type Id, toName, toStruct } from "./values.js";

export interface Subject {
  id: Id;
  type?: string;
  roles?: readonly string[];
  groups?: readonly Id[];
  attrs?: Attrs;
  membership?: Attrs;
}

export interface Resource {
  type: string;
  id?: Id;
  attrs?: Attrs;
  tags?: Record<string, Id | null | undefined>;
}

/** Who asks, and in what circumstances. */
export interface Asker {
  /** A string is `id` or `type:id`. */
  subject?: Subject | Id;
  token?: string;
  context?: Attrs;
  tenant?: Id;
  application?: string;
  relationships?: readonly string[];
}

export interface Check extends Asker {
  action?: string;
  /** A string is `type` or `type:id`. */
  resource?: Resource | string;
  requestId?: string;
  explain?: boolean;
}

/** How to write a plan as SQL. */
export interface Sql {
  dialect: "postgres" | "sqlite" | "mysql";
  columns?: Record<string, string>;
  columnTypes?: Record<string, string>;
  table?: string;
  firstPlaceholder?: string;
}

/** A misspelt key would be left out, and with it perhaps what a deny reads. */
function refuseRest(rest: object, what: string): void {
  const [key] = Object.keys(rest);
  if (key !== undefined) throw new TypeError(`${what} has no ${key}`);
}

function split(text: string): [string, string | undefined] {
  const colon = text.indexOf(":");
  return colon < 0 ? [text, undefined] : [text.slice(0, colon), text.slice(colon + 1)];
}

function toSubject(given: Subject | Id) {
  if (typeof given !== "object") {
    const [first, id] = split(toName(given));
    given = id === undefined ? { id: first } : { type: first, id };
  }
  const { id, type = "", roles = [], groups = [], attrs = {}, membership = {}, ...rest } = given;
  refuseRest(rest, "a subject");
  const names = { type: toName(type), id: toName(id), roles: roles.map(toName), groups: groups.map(toName) };
  return { ...names, attrs: toStruct(attrs), membership: toStruct(membership) };
}

function toResource(given: Resource | string) {
  if (typeof given === "string") given = { type: split(given)[0], id: split(given)[1] ?? "" };
  const { type, id, attrs = {}, tags = {}, ...rest } = given;
  refuseRest(rest, "a resource");
  const texts = Object.entries(toStruct(tags)).flatMap(([key, value]) => (value === null ? [] : [[key, toName(value)] as const]));
  return { type: toName(type), id: "id" in given ? toName(id) : "", attrs: toStruct(attrs), tags: Object.fromEntries(texts) };
}

export function toCheck(check: Check) {
  const { subject, token, context, tenant, application, relationships, action, resource, requestId, explain, ...rest } = check;
  refuseRest(rest, "a request");
  // Left out, one of these would be taken from a batch's defaults, or escape a tenant's denies.
  for (const key of ["subject", "token", "tenant", "application", "action", "resource"] as const) {
    if (key in check && check[key] == null) throw new TypeError(`${key} is ${String(check[key])}; leave it out`);
  }
  const optional = <T, U>(value: T | undefined, convert: (value: T) => U) => (value === undefined ? undefined : convert(value));
  return {
    subject: optional(subject, toSubject),
    token: optional(token, toName),
    context: optional(context, toStruct),
    tenant: optional(tenant, toName),
    application: optional(application, toName),
    relationships: relationships?.map(toName),
    action: optional(action, toName),
    resource: optional(resource, toResource),
    requestId: optional(requestId, toName),
    explain,
  };
}

export function toSqlOptions({ dialect, ...options }: Sql) {
  const { POSTGRES, SQLITE, MYSQL } = SqlOptions_Dialect;
  return { ...options, dialect: { postgres: POSTGRES, sqlite: SQLITE, mysql: MYSQL }[dialect] };
}
