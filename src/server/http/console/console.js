// The policies, the tester, permissions, and moving between views.

import { OUTCOMES, details, grounds, traceTree } from "./answers.js";
import { $, badge, button, counted, el, post, reveal, show, via } from "./page.js";
import { listRoutes, showShadow } from "./traffic.js";

const POLL_MS = 1000;
const form = $("#request");
const state = { view: "", revision: "", problems: "" };

// Status

function diagnostic({ file, line, column, message, hint, source_line }) {
  const place = el("code", "", line ? `${file}:${line}:${column}` : file);
  return el("div", "diagnostic", el("p", "", place, ` ${message}`), source_line && el("pre", "", source_line), el("p", "muted", hint));
}

function problem(tone, heading, diagnostics) {
  return diagnostics.length ? [el("div", `card problem ${tone}`, el("strong", "", heading), diagnostics.map(diagnostic))] : [];
}

async function poll() {
  const status = await fetch("/console/status").then((response) => response.json()).catch(() => null);
  const counts = status && `${counted(status.counts.policies, "policy", "policies")}, ${counted(status.counts.rules, "rule")}`;
  const line = status ? `revision ${status.revision} · ${counts} · loaded ${new Date(status.loaded_at).toLocaleTimeString()}` : "sayso cannot be reached";
  if ($("#status").textContent !== line) $("#status").textContent = line;
  const problems = JSON.stringify([status?.errors, status?.warnings]);
  if (status && problems !== state.problems) {
    state.problems = problems;
    const rejected = problem("bad", "The last edit was rejected. The revision above still answers.", status.errors);
    $("#problems").replaceChildren(...rejected, ...problem("unsure", "Warnings", status.warnings));
  }
  if (status && status.revision !== state.revision) {
    state.revision = status.revision;
    listPolicies();
    listRoutes();
    if ($("#result").dataset.ran) run(show);
  }
  if (status) showShadow(status.shadow);
  setTimeout(poll, POLL_MS);
}

// Policies

function policyCard(policy) {
  const badges = [
    policy.guard && badge("guard"),
    policy.overridable && badge("overridable"),
    policy.tenant && badge(`tenant ${policy.tenant}`),
    policy.application && badge(`application ${policy.application}`),
    ...policy.modifiers.map((name) => badge(name, "unsure")),
    badge(`priority ${policy.priority}`),
    policy.active ? badge("active", "good") : badge("inactive", "bad"),
  ];
  const facts = [`Assigned to ${policy.assign}`, counted(policy.rules, "rule"), policy.description].filter(Boolean).join(" · ");
  const summary = el("summary", "", el("strong", "", policy.id), el("span", "", badges), el("p", "muted", facts));
  const tryIt = button("Try this policy", () => {
    form.elements.against.value = "policy";
    form.elements.policyId.value = policy.id;
    location.hash = "tester";
  });
  const origin = el("p", "muted", `${policy.file}:${policy.line} · ${policy.algorithm}`);
  const card = el("details", "card policy", summary, el("div", "", origin, el("pre", "", policy.source), tryIt));
  return Object.assign(card, { policy });
}

// A list arrives at any moment, and must not take away the card that someone is using.
function policyCards(policies) {
  const shown = new Map([...document.querySelectorAll(".policy")].map((card) => [card.policy.id, card]));
  return policies.map((policy) => {
    const old = shown.get(policy.id);
    return JSON.stringify(old?.policy) === JSON.stringify(policy) ? old : Object.assign(policyCard(policy), { open: old?.open });
  });
}

function listPolicies() {
  return show("#policy-list", async () => {
    const search = $("#search").value;
    const { policies, total } = await post("policies", { search });
    const found = counted(total, "policy", "policies");
    if (search === $("#search").value) $("#policy-count").textContent = policies.length < total ? `${policies.length} of ${found}` : found;
    if (!search) $("#policy-ids").replaceChildren(...policies.map(({ id }) => new Option(id)));
    return policies.length ? policyCards(policies) : [el("p", "muted", "No policy matches.")];
  });
}

// The request

function readRequest() {
  const text = (name) => form.elements[name].value.trim() || undefined;
  const list = (name, separator) => text(name)?.split(separator).map((item) => item.trim()).filter(Boolean);
  const object = (name) => {
    try {
      return text(name) && JSON.parse(text(name));
    } catch (error) {
      throw new Error(`${form.elements[name].labels[0].firstChild.textContent.trim()}: ${error.message}`, { cause: error });
    }
  };
  const [, type, id] = (text("subject") ?? "").match(/^(?:([^:]*):)?(.*)$/s);
  const resource = { type: text("type"), id: text("id"), attrs: object("resourceAttrs"), tags: object("tags") };
  return {
    subject: { type, id, roles: list("roles", ","), groups: list("groups", ","), attrs: object("subjectAttrs"), membership: object("membership") },
    action: state.view === "tester" ? text("action") : undefined,
    resource: Object.values(resource).some(Boolean) ? resource : undefined,
    context: object("context"),
    tenant: text("tenant"),
    application: text("application"),
    relationships: list("relationships", "\n"),
  };
}

function run(display = reveal) {
  $("#result").dataset.ran = "yes";
  return display("#result", async () => (state.view === "permissions" ? permissions(readRequest()) : test(readRequest())));
}

// The tester

const shellWord = (text) => `'${text.replaceAll("'", "'\\''")}'`;

function asTestCase({ subject, action, resource, ...setting }, answer) {
  const expectation = { allowed: answer.allowed, reason: answer.reason, rule: answer.rule_id, challenge: answer.challenge };
  const name = `${subject.id} may ${answer.allowed ? "" : "not "}${action} ${resource.id ?? resource.type}`;
  const entries = Object.entries({ name, subject, resource, ...setting, expect: { [action]: expectation } }).filter(([, value]) => value);
  return entries.map(([key, value], index) => `${index ? "   " : "  -"} ${key}: ${JSON.stringify(value)}`).join("\n");
}

// The text is shown too, since a page that is not on localhost or TLS has no clipboard.
function copiers(texts) {
  const shown = el("div");
  const copy = (text) => async () => {
    const isCopied = await navigator.clipboard?.writeText(text).then(() => true, () => false);
    shown.replaceChildren(el("pre", "", text), el("p", "muted", isCopied ? "Copied." : "Select the text to copy it."));
  };
  return el("div", "copiers", Object.entries(texts).map(([label, text]) => button(label, copy(text))), shown);
}

async function test(request) {
  const { against, policyId, draft } = form.elements;
  const flag = `--request ${shellWord(JSON.stringify(request))}`;
  const isAlone = against.value !== "directory";
  const tried = against.value === "draft" ? { draft: draft.value } : { policy_id: policyId.value };
  const answer = await (isAlone ? post("try", { request, ...tried }) : post("check", { request }));
  if (answer.mistakes) return [el("h2", "bad", "The draft has mistakes"), answer.mistakes.map(diagnostic)];

  const [tone, , word] = isAlone ? OUTCOMES[answer.outcome] : answer.allowed ? ["good", "", "allowed"] : ["bad", "", "denied"];
  const command = { directory: `sayso check --explain ${flag}`, policy: `sayso try ${flag} -- ${shellWord(policyId.value)}`, draft: `sayso try --draft draft.yaml ${flag}` };
  const copies = { ...(!isAlone && { "Copy as a test case": asTestCase(request, answer) }), "Copy as a command": command[against.value] };
  const heading = el("h2", tone, word[0].toUpperCase() + word.slice(1));
  return [heading, grounds(answer), details(answer), traceTree(answer.trace), copiers(copies)];
}

// Permissions

const ACCESS_TONES = { allowed: "good", denied: "bad", conditional: "unsure" };
const MAX_GRID_ROWS = 300;

function permissionCell(permission) {
  const { action, access, policy_id, condition, challenge, errors = [] } = permission;
  const lines = [policy_id && `${policy_id}, via ${via(permission.via)}`, condition && `where ${condition}`, challenge && `needs ${challenge}`];
  lines.push(...new Set(errors.map(({ attribute }) => attribute && `needs ${attribute}`)));
  return el("div", `permission ${ACCESS_TONES[access]}`, el("strong", "", access), el("b", "", action), lines.filter(Boolean).map((line) => el("p", "", line)));
}

async function permissions(request) {
  // A type alone narrows the list; with more, it is one resource.
  const { type, ...rest } = request.resource ?? {};
  const isOneResource = Object.values(rest).some(Boolean);
  const answer = await post("permissions", isOneResource ? { request } : { request: { ...request, resource: undefined }, resource_type: type });
  const all = [...Map.groupBy(answer.permissions, (permission) => permission.resource_type)];
  const byType = all.slice(0, MAX_GRID_ROWS);
  const grids = byType.map(([name, listed]) => el("div", "", el("h3", "", name), el("div", "grid", listed.map(permissionCell))));
  const cut = all.length > byType.length && el("p", "muted", `The first ${byType.length} of ${all.length} types. Fill in a type to see another.`);
  const title = el("h2", "", `What ${request.subject.id} may do${isOneResource ? ` to ${type} ${rest.id ?? ""}` : ""}`);
  return [title, cut, grids.length ? grids : el("p", "muted", "Neither the catalogue nor a rule names an action.")];
}

// Wiring

function showChoice() {
  for (const node of document.querySelectorAll("[data-against]")) node.hidden = node.dataset.against !== form.elements.against.value;
}

function navigate() {
  state.view = ["#tester", "#permissions", "#routes", "#shadow"].includes(location.hash) ? location.hash.slice(1) : "policies";
  for (const link of document.querySelectorAll("nav a")) link.ariaCurrent = link.hash === `#${state.view}` ? "page" : null;
  for (const node of document.querySelectorAll("[data-view]")) node.hidden = node.dataset.view !== state.view;
  const section = ["tester", "permissions"].includes(state.view) ? "request" : state.view;
  for (const node of document.querySelectorAll("main > section")) node.hidden = node.id !== `view-${section}`;
  delete $("#result").dataset.ran;
  const hint = state.view === "tester" ? "Fill in a request and run it, to see the answer and every test behind it." : "Name a subject and run it, to see what they may do.";
  show("#result", async () => [el("p", "muted", hint)]);
  showChoice();
}

form.addEventListener("change", showChoice);
form.addEventListener("submit", (event) => {
  event.preventDefault();
  run();
});
$("#search").addEventListener("input", listPolicies);
addEventListener("hashchange", navigate);
addEventListener("keydown", (event) => {
  if (event.key === "Enter" && (event.ctrlKey || event.metaKey)) $("section:not([hidden]) form")?.requestSubmit();
  if (event.key === "/" && state.view === "policies" && event.target !== $("#search")) {
    event.preventDefault();
    $("#search").focus();
  }
});
navigate();
poll();
