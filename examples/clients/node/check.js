// Asks sayso whether a user may edit a document: node check.js ADDRESS USER [CA CERT KEY]

import { readFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import grpc from "@grpc/grpc-js";
import { loadSync } from "@grpc/proto-loader";

const DEADLINE_MS = 1000;
const protos = fileURLToPath(new URL("../../../proto", import.meta.url));
const { DecisionService } = grpc.loadPackageDefinition(loadSync("sayso/v1/service.proto", { includeDirs: [protos], defaults: true })).sayso.v1;

function mayEdit(client, user, document) {
  const attrs = { fields: { department: { stringValue: "sales" } } };
  const request = { subject: { id: user }, action: "edit", resource: { type: "doc", id: document, attrs } };
  return new Promise((resolve) => {
    client.check(request, { deadline: Date.now() + DEADLINE_MS }, (error, answer) => {
      if (error) console.error(`no answer (${grpc.status[error.code]}), which counts as a denial`);
      // This program carries out no obligations, so it must not act on an answer that has any.
      resolve(!error && answer.allowed && answer.obligations.length === 0);
    });
  });
}

const [address, user, ...tlsFiles] = process.argv.slice(2);
const [authority, certificate, key] = tlsFiles.map((name) => readFileSync(name));
const client = new DecisionService(address, authority ? grpc.credentials.createSsl(authority, key, certificate) : grpc.credentials.createInsecure());
const allowed = await mayEdit(client, user, "plan");
client.close();
console.log(allowed ? "allowed" : "denied");
process.exitCode = allowed ? 0 : 1;
