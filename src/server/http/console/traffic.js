// Routes, and what the shadow makes of live requests.

import { details, grounds, traceTree } from "./answers.js";
import { $, badge, counted, el, post, reveal, show, table } from "./page.js";

const code = (text) => el("code", "", text);

export function listRoutes() {
  return show("#route-list", async () => {
    const { routes, total, issuers } = await post("routes", {});
    const asks = (route) => (route.action ? `${route.action} on ${route.type}` : badge("public", "unsure"));
    const routeRows = routes.map((route) => [code(route.match), asks(route), route.headers.join(", "), route.place]);
    const issuerRows = issuers.map(({ name, audiences, keys }) => [code(name), audiences.join(", "), keys]);
    return [
      el("h2", "", routes.length < total ? `${routes.length} of ${total} routes` : counted(total, "route")),
      total ? table(["Match", "Asks for", "Sets", "Where"], routeRows) : el("p", "muted", "The data key `routes` lets a proxy ask sayso about HTTP requests."),
      issuers.length && [el("h2", "", counted(issuers.length, "issuer")), table(["Issuer", "Audiences", "Keys"], issuerRows)],
    ];
  });
}

async function send({ line, token, headers: lines, ip }) {
  const headers = lines.value.split("\n").filter((text) => text.trim()).map((text) => text.match(/^([^:]*):?(.*)$/).slice(1).map((part) => part.trim()));
  const given = token.value.trim();
  const claims = given.startsWith("{") ? JSON.parse(given) : {};
  if (given && !given.startsWith("{")) headers.push(["authorization", `Bearer ${given}`]);
  const reply = await post("http", { http: { line: line.value, headers, claims, context: { ip: ip.value.trim() } } });
  const { answer, status, route, request } = reply;
  return [
    el("h2", answer.allowed ? "good" : "bad", `${status} ${answer.allowed ? "Allowed" : "Denied"}`),
    grounds(answer),
    route && el("p", "", "Route: ", code(route)),
    reply.headers.map(([name, value]) => el("p", "", "Header: ", code(`${name}: ${value}`))),
    details(answer),
    request && [el("pre", "", JSON.stringify(request)), traceTree(answer.trace)],
  ];
}

$("#http").addEventListener("submit", (event) => {
  event.preventDefault();
  reveal("#http-result", () => send(event.target.elements));
});

function verdict({ allowed, reason, policy_id, rule_id }) {
  const by = [policy_id, rule_id].filter(Boolean).join("/");
  return [el("strong", allowed ? "good" : "bad", allowed ? "allowed" : "denied"), el("p", "", by || reason)];
}

let shown = "";

// `shadow` is null if there is none.
export function showShadow(shadow) {
  if (shown === (shown = JSON.stringify(shadow))) return;
  $("nav a[href='#shadow']").hidden = !shadow;
  if (!shadow) return $("#view-shadow").replaceChildren(el("p", "muted", "Start sayso with --shadow DIR to try policies on live requests."));
  const { revision, is_rejected, counts, disagreements } = shadow;
  const tally = Object.entries(counts).map(([name, count]) => `${count} ${name.replace("_", " ")}`);
  const rows = disagreements.map((it) => [verdict(it.live), verdict(it.shadow), String(it.count), it.request]);
  const parts = [
    el("h2", "", counted(counts.newly_allowed + counts.newly_denied, "disagreement")),
    el("p", "muted", [revision && `shadow revision ${revision}`, ...tally].filter(Boolean).join(" · ")),
    is_rejected && el("p", "bad", el("span", "mark", "✗"), "The shadow's directory does not load as it is now. The log says why."),
    rows.length && table(["Live", "Shadow", "Times", "Last request"], rows),
  ];
  $("#view-shadow").replaceChildren(...parts.filter(Boolean));
}
