// Plain values to protobuf's `Struct`. What has no such form is an error.

import type { JsonObject, JsonValue } from "@bufbuild/protobuf";

export type Id = string | number | bigint;
/** A plain object or a `Map`, of JSON's values, dates, big integers, sets and decimals. */
export type Attrs = object;

const MAX_DEPTH = 24;

/** An id, a role or a key. `String(undefined)` would make a user called undefined. */
export function toName(name: unknown): string {
  if (typeof name === "string" && !/\p{Surrogate}/u.test(name)) return name;
  if (typeof name === "bigint" || Number.isSafeInteger(name)) return String(name);
  throw new TypeError("a name is a well-formed string, a bigint, or a whole number below 2^53");
}

export function entriesOf(attrs: Attrs): [unknown, unknown][] {
  const prototype: unknown = Object.getPrototypeOf(attrs);
  if (!(attrs instanceof Map) && prototype !== Object.prototype && prototype !== null) {
    throw new TypeError(`a ${attrs.constructor.name} cannot be sent; copy its fields into a plain object`);
  }
  return attrs instanceof Map ? [...attrs] : Object.entries(attrs);
}

export function toStruct(attrs: Attrs, depth = 1): JsonObject {
  const struct = Object.create(null) as JsonObject;
  for (const [key, value] of entriesOf(attrs).filter(([, value]) => value !== undefined)) {
    const name = toName(key);
    // The protobuf library would lose that key.
    if (name in struct || name === "__proto__") throw new TypeError("a key is repeated, or is __proto__");
    struct[name] = toValue(value, depth);
  }
  return struct;
}

/** As those of decimal.js, big.js and Prisma are. */
function isDecimal(value: object): value is { toFixed(): string } {
  return "toFixed" in value && typeof value.toFixed === "function" && "plus" in value;
}

/** Never digits in a string, which would sort as text. A test on a number of 2^53 or more is unknown. */
function toNumber(value: number | bigint | string): number {
  if (!Number.isFinite(Number(value))) throw new TypeError("NaN and infinity cannot be sent");
  return Number(value);
}

function toValue(value: unknown, depth: number): JsonValue {
  if (value === null || value === undefined || typeof value === "boolean") return value ?? null;
  if (typeof value === "string") return toName(value);
  if (typeof value === "number" || typeof value === "bigint") return toNumber(value);
  if (typeof value !== "object") throw new TypeError(`a ${typeof value} cannot be sent`);
  if (value instanceof Date) return value.toISOString();
  if (isDecimal(value)) return toNumber(value.toFixed());
  if (depth >= MAX_DEPTH) throw new TypeError(`values nest deeper than the limit of ${MAX_DEPTH} levels`);
  if (Array.isArray(value) || value instanceof Set) return Array.from(value, (item) => toValue(item, depth + 1));
  return toStruct(value, depth + 1);
}
