// Express middleware that answers 401, 403 or 503 in place of the route.

import type { Request, RequestHandler, Response } from "express";
import type { Decision } from "./answers.js";
import { type Client, reportIfUnknown, SaysoError } from "./client.js";
import type { Asker, Resource } from "./requests.js";
import { fromTemplate } from "./templates.js";
import { type Attrs, entriesOf } from "./values.js";

export interface Requirement {
  action: string;
  /** A function, or a string such as "order:{id}" or "order::id" whose id is filled in from the path. */
  resource: string | ((request: Request) => Resource | Promise<Resource>);
  /** Who asks, or nothing for a 401. `bearer` unless given. The client's address is added as `context.ip`, unless it gives one. */
  asker?: (request: Request) => Asker | undefined | Promise<Asker | undefined>;
  handles?: readonly string[];
}

/** The request's token, and its client's address. */
export function bearer(request: Request): Asker | undefined {
  const headers = request.headersDistinct.authorization ?? [];
  const token = headers.length === 1 ? /^bearer +(.*)$/i.exec(headers.join())?.[1] : undefined;
  return token === undefined ? undefined : { token, context: { ip: request.ip } };
}

/** An `ip` that the asker gives is kept, even an undefined one: behind a proxy, the peer's address is not the client's. */
function withAddress(request: Request, context: Attrs = {}): Attrs {
  const entries = entriesOf(context);
  if (entries.some(([key]) => key === "ip")) return context;
  return context instanceof Map ? new Map([...entries, ["ip", request.ip]]) : { ...context, ip: request.ip };
}

/** The client is told the rule's message, and nothing else. */
function deny(response: Response, { reason, challenge, message }: Decision): void {
  const weak = challenge && `Bearer error="insufficient_user_authentication", error_description="${challenge}"`;
  const header = reason === "invalid_token" ? 'Bearer error="invalid_token"' : weak;
  if (header) response.set("WWW-Authenticate", header);
  response.status(header ? 401 : 403).json({ detail: message || (header ? "Unauthorized" : "Forbidden") });
}

/** The route finds the decision, with its obligations, in `response.locals.decision`. */
export function authorize(client: Client, { action, resource, asker = bearer, handles }: Requirement): RequestHandler {
  const find = typeof resource === "string" ? fromTemplate(resource) : resource;
  async function passes(request: Request, response: Response): Promise<boolean> {
    const who = await asker(request);
    if (!who) {
      response.status(401).set("WWW-Authenticate", "Bearer").json({ detail: "Unauthorized" });
      return false;
    }
    const what = await find(request);
    const context = withAddress(request, who.context);
    const decision = await client.check({ ...who, context, action, resource: what, handles, traceparent: request.get("traceparent") });
    reportIfUnknown(client, decision);
    if (decision.ok) response.locals.decision = decision;
    else deny(response, decision);
    return decision.ok;
  }
  return (request, response, next) => {
    const fail = (error: unknown) => {
      // Express takes `next(undefined)` and `next("route")` for a yes.
      if (!(error instanceof SaysoError)) return next(error instanceof Error ? error : new Error(String(error)));
      client.onError(error);
      response.status(503).json({ detail: "Service Unavailable" });
    };
    passes(request, response).then((isAllowed) => isAllowed && next(), fail);
  };
}
