// Holds the resources on standard input to their projects' schemas.
import { readFileSync } from "node:fs";

const packages = { "istio.io": "istio", "envoyproxy.io": "envoy-gateway", "coreos.com": "prometheus-operator" };

for (const resource of JSON.parse(readFileSync(0, "utf8"))) {
  const group = resource.apiVersion.split("/")[0].split(".").slice(-2).join(".");
  const models = await import(`@kubernetes-models/${packages[group]}/${resource.apiVersion}/${resource.kind}`);
  new models[resource.kind](resource).validate();
}
