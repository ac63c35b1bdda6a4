export type { Decision, Obligation, Permission, Plan } from "./answers.js";
export { Client, SaysoError, type CallOptions, type ClientOptions } from "./client.js";
export type { Asker, Check, Resource, Sql, Subject } from "./requests.js";
export type { Attrs, Id } from "./values.js";
