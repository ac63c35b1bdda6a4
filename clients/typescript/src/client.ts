import { readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { create, type DescMessage, type DescMethodUnary, fromBinary, type MessageInitShape, type MessageShape, toBinary } from "@bufbuild/protobuf";
import * as grpc from "@grpc/grpc-js";
import { type Decision, type Permission, type Plan, toDecision, toPermission, toPlan } from "./answers.js";
import { DecisionService } from "./gen/sayso/v1/service_pb.js";
import { loggable } from "./log.js";
import { type Asker, type Check, type Resource, type Sql, toCheck, toSqlOptions } from "./requests.js";

export interface ClientOptions {
  /** Each call's deadline. 1,000 unless given. */
  timeoutMs?: number;
  /** Paths of PEM files. Without `ca`, the usual authorities count. */
  tls?: { ca?: string; cert?: string; key?: string };
  /**
   * Told of each error that `allowed` or the middleware turns into a denial, and of each unknown rule behind a denial of
   * theirs or of a filter's. It warns on the console unless given.
   */
  onError?: (error: unknown) => void;
}

export interface CallOptions {
  /** The types of the obligations that the caller carries out. */
  handles?: readonly string[];
  /** That of the request that is being served, for a program without OpenTelemetry. */
  traceparent?: string;
}

/** sayso gave no answer, which counts as a denial. */
export class SaysoError extends Error {
  override name = "SaysoError";

  /** `code` is the name of a gRPC status, such as DEADLINE_EXCEEDED. `onError` also gets INDETERMINATE, for a rule that is unknown. */
  constructor(readonly code: string, details: string) {
    // grpc-js leaves these two encoded.
    super(`${code}: ${loggable(details.replace(/%23|%3F/g, decodeURIComponent))}`);
  }
}

/** For those that do not hand the decision to the program, which would then never learn what was unknown. */
export function reportIfUnknown(client: Client, { reason, policyId, ruleId, errors }: Decision): void {
  if (reason === "indeterminate") client.onError(new SaysoError("INDETERMINATE", `${policyId}/${ruleId} is unknown: ${errors.join("; ")}`));
}

const retryPolicy = { maxAttempts: 3, initialBackoff: "0.01s", maxBackoff: "0.05s", backoffMultiplier: 2, retryableStatusCodes: ["UNAVAILABLE"] };
const CHANNEL_OPTIONS = {
  // Asking twice does no harm.
  "grpc.service_config": JSON.stringify({ methodConfig: [{ name: [{}], retryPolicy }] }),
  "grpc.initial_reconnect_backoff_ms": 100,
  "grpc.max_reconnect_backoff_ms": 250,
  "grpc.enable_http_proxy": 0,
  "grpc.max_receive_message_length": 64 << 20,
};

const openTelemetry = (() => {
  try {
    return createRequire(import.meta.url)("@opentelemetry/api") as typeof import("@opentelemetry/api");
  } catch {
    return undefined;
  }
})();

function metadata(given?: string): grpc.Metadata {
  // A call waits out a restart within its deadline.
  const headers = new grpc.Metadata({ waitForReady: true });
  const span = openTelemetry?.trace.getSpanContext(openTelemetry.context.active());
  const traceparent = span && openTelemetry?.isSpanContextValid(span) ? `00-${span.traceId}-${span.spanId}-0${span.traceFlags & 1}` : given;
  if (traceparent && /^[0-9a-f-]{55}$/.test(traceparent)) headers.set("traceparent", traceparent);
  return headers;
}

/** One for the whole program. */
export class Client {
  readonly onError: (error: unknown) => void;
  readonly #client: grpc.Client;
  readonly #timeoutMs: number;

  /** `address` is host:port or unix:PATH. */
  constructor(address = "127.0.0.1:7470", { timeoutMs = 1000, tls, onError }: ClientOptions = {}) {
    const [ca, key, cert] = [tls?.ca, tls?.key, tls?.cert].map((path) => (path ? readFileSync(path) : null));
    this.#client = new grpc.Client(address, tls ? grpc.credentials.createSsl(ca, key, cert) : grpc.credentials.createInsecure(), CHANNEL_OPTIONS);
    this.#timeoutMs = timeoutMs;
    this.onError = onError ?? ((error) => console.warn(`sayso: denied for want of an answer: ${loggable(String(error))}`));
  }

  #call<I extends DescMessage, O extends DescMessage>(method: DescMethodUnary<I, O>, request: MessageInitShape<I>, traceparent?: string) {
    const bytes = Buffer.from(toBinary(method.input, create(method.input, request)));
    return new Promise<MessageShape<O>>((resolve, reject) => {
      const [path, options] = [`/${DecisionService.typeName}/${method.name}`, { deadline: Date.now() + this.#timeoutMs }];
      const read = (answer: Buffer) => fromBinary(method.output, answer);
      this.#client.makeUnaryRequest(path, (it: Buffer) => it, read, bytes, metadata(traceparent), options, (error, answer) =>
        answer && !error ? resolve(answer) : reject(new SaysoError(grpc.status[error?.code ?? grpc.status.UNKNOWN], error?.details ?? "")),
      );
    });
  }

  /** False on any error, and on an obligation whose type is not in `handles`. A promise is truthy, so await it. */
  async allowed(check: Check & CallOptions): Promise<boolean> {
    let decision: Decision;
    try {
      decision = await this.check(check);
    } catch (error) {
      this.onError(error);
      return false;
    }
    reportIfUnknown(this, decision);
    return decision.ok;
  }

  async check({ handles, traceparent, ...check }: Check & CallOptions): Promise<Decision> {
    return toDecision(await this.#call(DecisionService.method.check, toCheck(check), traceparent), handles);
  }

  /** One decision for each check, in order. */
  async batch(checks: readonly Check[], { handles, traceparent, ...defaults }: Check & CallOptions = {}): Promise<Decision[]> {
    const request = { defaults: toCheck(defaults), checks: checks.map(toCheck) };
    return (await this.#call(DecisionService.method.batchCheck, request, traceparent)).results.map((it) => toDecision(it, handles));
  }

  async permissions({ resourceType, traceparent, ...asker }: Asker & { resource?: Resource | string; resourceType?: string; traceparent?: string }): Promise<Permission[]> {
    return (await this.#call(DecisionService.method.listPermissions, { ...toCheck(asker), resourceType }, traceparent)).permissions.map(toPermission);
  }

  async plan({ resourceType, sql, traceparent, ...asker }: Asker & { action: string; resourceType: string; sql?: Sql; traceparent?: string }): Promise<Plan> {
    const response = await this.#call(DecisionService.method.planResources, { ...toCheck(asker), resourceType, sql: sql && toSqlOptions(sql) }, traceparent);
    const ofToken = response.errors.find(({ attribute }) => attribute === "token");
    if (ofToken) throw new SaysoError("UNAUTHENTICATED", ofToken.message);
    return toPlan(response);
  }

  close(): void {
    this.#client.close();
  }
}
