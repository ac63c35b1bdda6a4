import { spawn } from "node:child_process";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { createInterface } from "node:readline";
import { Client } from "sayso";

export const file = (name) => `${process.env.SAYSO_TEST_FILES}/${name}`;
export const token = readFileSync(file("token"), "utf8");

const lines = (stream) => createInterface(stream)[Symbol.asyncIterator]();

export async function serve(test, flags = [], policies = file("policies")) {
  const options = { env: { SAYSO_LISTEN: "127.0.0.1:0" } };
  const child = spawn(process.env.SAYSO_BINARY, ["serve", "--log-format=json", `--policies=${policies}`, ...flags], options);
  const [output, log, exit] = [lines(child.stdout), lines(child.stderr), once(child, "exit")];
  const next = async (stream) => JSON.parse((await stream.next()).value);
  const stop = () => (child.kill("SIGKILL"), exit);
  test.after(stop);
  for (;;) {
    const { message, address } = await next(log);
    if (message.startsWith("serving gRPC")) return { address, stop, logged: () => next(output) };
  }
}

export function connect(test, address, options = { timeoutMs: 30_000 }) {
  const client = new Client(address, { onError() {}, ...options });
  test.after(() => client.close());
  return client;
}
