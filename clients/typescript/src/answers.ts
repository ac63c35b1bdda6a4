// What is answered. Every object is truthy in JavaScript, so test a decision's `ok`, and never the decision.

import { type JsonObject, type JsonValue, toJson } from "@bufbuild/protobuf";
import { type Value, ValueSchema } from "@bufbuild/protobuf/wkt";
import { type CheckResponse, Reason } from "./gen/sayso/v1/check_pb.js";
import * as listing from "./gen/sayso/v1/listing_pb.js";

export interface Obligation {
  type: string;
  attrs: JsonObject;
}

export interface Decision {
  /** It is allowed, and the caller has said that it `handles` each of its obligations. */
  ok: boolean;
  allowed: boolean;
  reason: string;
  policyId: string;
  ruleId: string;
  /** Empty if the reason is `indeterminate`: the rule may not apply, so what it says may be untrue. */
  message: string;
  challenge: string;
  obligations: Obligation[];
  errors: string[];
  revision: string;
  /** The whole message, with `via` and any trace. */
  response: CheckResponse;
}

/** It does not show obligations, so check before you act. */
export interface Permission {
  resourceType: string;
  action: string;
  access: "allowed" | "denied" | "conditional";
  reason: string;
  policyId: string;
  ruleId: string;
  condition: string;
  challenge: string;
  errors: string[];
}

export interface Plan {
  kind: "always" | "never" | "conditional";
  condition: JsonValue;
  text: string;
  sql: string;
  params: JsonValue[];
  namedParams: JsonObject;
  /** The types of those that a selected resource may come with. */
  obligations: string[];
  errors: string[];
  revision: string;
}

const toReason = (reason: Reason) => (Reason[reason] ?? "unspecified").toLowerCase();
const messages = (errors: { message: string }[]) => errors.map(({ message }) => message);
const plain = (value: Value) => toJson(ValueSchema, value);

export function toDecision(response: CheckResponse, handles: readonly string[] = []): Decision {
  const { allowed, reason, policyId, ruleId, challenge, errors, revision } = response;
  const message = reason === Reason.INDETERMINATE ? "" : response.message;
  const obligations = response.obligations.map(({ type, attrs = {} }) => ({ type, attrs }));
  const ok = allowed && obligations.every(({ type }) => [handles].flat().includes(type));
  return { ok, allowed, reason: toReason(reason), policyId, ruleId, message, challenge, obligations, errors: messages(errors), revision, response };
}

export function toPermission(permission: listing.Permission): Permission {
  const { resourceType, action, reason, policyId, ruleId, condition, challenge, errors } = permission;
  const { ALLOWED, CONDITIONAL } = listing.Permission_Access;
  const access = permission.access === ALLOWED ? "allowed" : permission.access === CONDITIONAL ? "conditional" : "denied";
  return { resourceType, action, access, reason: toReason(reason), policyId, ruleId, condition, challenge, errors: messages(errors) };
}

export function toPlan(response: listing.PlanResourcesResponse): Plan {
  const { condition, text, sql, params, namedParams = {}, obligations, errors, revision } = response;
  const { ALWAYS, CONDITIONAL } = listing.PlanResourcesResponse_Kind;
  const kind = response.kind === ALWAYS ? "always" : response.kind === CONDITIONAL ? "conditional" : "never";
  return { kind, condition: condition ? plain(condition) : false, text, sql, params: params.map(plain), namedParams, obligations, errors: messages(errors), revision };
}
