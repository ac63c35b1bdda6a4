// Text from policies and requests reaches the page only as text nodes; the content security policy forbids the rest.

const POLL_MS = 1000;
const $ = (selector) => document.querySelector(selector);
const form = $("#request");
const state = { view: "", revision: "", problems: "", latest: {} };

function el(tag, className, ...children) {
  const node = document.createElement(tag);
  if (className) node.className = className;
  node.append(...children.flat().filter(Boolean));
  return node;
}

function button(label, onClick) {
  const node = el("button", "", label);
  node.type = "button";
  node.addEventListener("click", onClick);
  return node;
}

const badge = (text, tone = "") => el("span", `badge ${tone}`, text);
const counted = (count, one, many = `${one}s`) => `${count} ${count === 1 ? one : many}`;
const via = ({ kind, name }) => (kind === "direct" ? "direct assignment" : `${kind} ${name ?? ""}`.trim());

async function post(path, body) {
  const headers = { "Content-Type": "application/json" };
  const response = await fetch(`/console/${path}`, { method: "POST", headers, body: JSON.stringify(body) });
  if (!response.ok) throw new Error(await response.text());
  return response.json();
}

// Fills `target` with what `render` gives, unless a later call for the same target has overtaken it.
async function show(target, render) {
  const ticket = (state.latest[target] = Symbol());
  const nodes = await render().catch((error) => [el("h2", "bad", "Cannot run this"), el("p", "", error.message)]);
  if (state.latest[target] === ticket) $(target).replaceChildren(...nodes.flat().filter(Boolean));
}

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
    if ($("#result").dataset.ran) run();
  }
  setTimeout(poll, POLL_MS);
}

// Policies

function policyCard(policy, isOpen) {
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
  card.open = isOpen;
  return card;
}

function listPolicies() {
  return show("#policy-list", async () => {
    const open = new Set([...document.querySelectorAll(".policy[open] strong")].map((node) => node.textContent));
    const search = $("#search").value;
    const { policies, total } = await post("policies", { search });
    const found = counted(total, "policy", "policies");
    if (search === $("#search").value) $("#policy-count").textContent = policies.length < total ? `${policies.length} of ${found}` : found;
    if (!search) $("#policy-ids").replaceChildren(...policies.map(({ id }) => new Option(id)));
    return policies.length ? policies.map((policy) => policyCard(policy, open.has(policy.id))) : [el("p", "muted", "No policy matches.")];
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
      throw new Error(`${form.elements[name].labels[0].firstChild.textContent.trim()}: ${error.message}`);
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

function run() {
  $("#result").dataset.ran = "yes";
  return show("#result", async () => (state.view === "permissions" ? permissions(readRequest()) : test(readRequest())));
}

// The tester

const OUTCOMES = {
  true: ["good", "✓", "true"],
  false: ["bad", "✗", "false"],
  unknown: ["unsure", "?", "unknown"],
  permit: ["good", "✓", "permit"],
  deny: ["bad", "✗", "deny"],
  nothing: ["quiet", "·", "nothing"],
  skipped: ["quiet", "·", "skipped"],
};
const RULE_WORDS = { true: "matches", false: "does not match" };

function traceStep({ kind, text, outcome, values = [], note }) {
  const [tone, symbol, word] = OUTCOMES[outcome];
  const mark = el("span", "mark", symbol);
  mark.setAttribute("role", "img");
  mark.setAttribute("aria-label", word);
  const isNamed = kind === "policy" || kind === "rule";
  const label = isNamed ? [`${kind} `, el("strong", "", text), badge(RULE_WORDS[outcome] ?? word)] : [kind !== "test" && `${kind} `, el("code", "", text)];
  const seen = values.map(({ path, value }) => el("p", "", el("code", "", `${path} = ${value}`)));
  return el("li", kind === "rule" && outcome === "false" ? "quiet" : tone, mark, label, seen, note && el("p", "", note));
}

function traceTree(steps = []) {
  const lists = [el("ul", "trace")];
  for (const step of steps) {
    lists.length = Math.min(lists.length, step.depth + 1);
    if (lists.length <= step.depth) lists.push(lists.at(-1).lastChild.appendChild(el("ul")));
    lists.at(-1).append(traceStep(step));
  }
  return steps.length ? lists[0] : el("p", "muted", "No rule covers this action on this type.");
}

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

function details({ message: said, challenge, obligations = [], errors = [] }) {
  return [
    said && el("p", "", "Message: ", said),
    challenge && el("p", "", "Challenge: ", el("code", "", challenge)),
    ...obligations.map(({ type, attrs }) => el("p", "", "Obligation: ", el("code", "", `${type} ${Object.keys(attrs).length ? JSON.stringify(attrs) : ""}`))),
    ...errors.map(({ message }) => el("p", "unsure", el("span", "mark", "?"), message)),
  ];
}

async function test(request) {
  const { against, policyId, draft } = form.elements;
  const flag = `--request ${shellWord(JSON.stringify(request))}`;
  const isAlone = against.value !== "directory";
  const tried = against.value === "draft" ? { draft: draft.value } : { policy_id: policyId.value };
  const answer = await (isAlone ? post("try", { request, ...tried }) : post("check", { request }));
  if (answer.mistakes) return [el("h2", "bad", "The draft has mistakes"), answer.mistakes.map(diagnostic)];

  const [tone, , word] = isAlone ? OUTCOMES[answer.outcome] : answer.allowed ? ["good", "", "allowed"] : ["bad", "", "denied"];
  const by = [answer.reason, answer.policy_id && `policy ${answer.policy_id}`, answer.rule_id && `rule ${answer.rule_id}`, answer.via && `via ${via(answer.via)}`];
  const command = { directory: `sayso check --explain ${flag}`, policy: `sayso try ${flag} -- ${shellWord(policyId.value)}`, draft: `sayso try --draft draft.yaml ${flag}` };
  const copies = { ...(!isAlone && { "Copy as a test case": asTestCase(request, answer) }), "Copy as a command": command[against.value] };
  const heading = el("h2", tone, word[0].toUpperCase() + word.slice(1));
  return [heading, el("p", "muted", by.filter(Boolean).join(" · ")), details(answer), traceTree(answer.trace), copiers(copies)];
}

// Permissions

const ACCESS_TONES = { allowed: "good", denied: "bad", conditional: "unsure" };
const MAX_GRID_ROWS = 300;

function permissionCell(permission) {
  if (!permission) return el("td");
  const { access, policy_id, condition, challenge, errors = [] } = permission;
  const lines = [policy_id && `${policy_id}, via ${via(permission.via)}`, condition && `where ${condition}`, challenge && `needs ${challenge}`];
  lines.push(...new Set(errors.map(({ attribute }) => attribute && `needs ${attribute}`)));
  return el("td", ACCESS_TONES[access], el("strong", "", access), lines.filter(Boolean).map((line) => el("p", "", line)));
}

function heading(text, scope) {
  const cell = el("th", "", text);
  cell.scope = scope;
  return cell;
}

async function permissions(request) {
  // A type alone narrows the list; with more, it is one resource.
  const { type, ...rest } = request.resource ?? {};
  const isOneResource = Object.values(rest).some(Boolean);
  const answer = await post("permissions", isOneResource ? { request } : { request: { ...request, resource: undefined }, resource_type: type });
  const all = [...Map.groupBy(answer.permissions, (permission) => permission.resource_type)];
  const byType = all.slice(0, MAX_GRID_ROWS);
  const actions = [...new Set(byType.flatMap(([, listed]) => listed.map(({ action }) => action)))];
  const rows = byType.map(([name, listed]) => el("tr", "", heading(name, "row"), actions.map((action) => permissionCell(listed.find((it) => it.action === action)))));
  const grid = el("div", "grid", el("table", "", el("thead", "", el("tr", "", heading("Type", "col"), actions.map((action) => heading(action, "col")))), el("tbody", "", rows)));
  grid.tabIndex = 0;
  const cut = all.length > byType.length && el("p", "muted", `The first ${byType.length} of ${all.length} types. Fill in a type to see another.`);
  const title = el("h2", "", `What ${request.subject.id} may do${isOneResource ? ` to ${type} ${rest.id ?? ""}` : ""}`);
  return [title, cut, rows.length ? grid : el("p", "muted", "Neither the catalogue nor a rule names an action.")];
}

// Wiring

function showChoice() {
  for (const node of document.querySelectorAll("[data-against]")) node.hidden = node.dataset.against !== form.elements.against.value;
}

function navigate() {
  state.view = ["#tester", "#permissions"].includes(location.hash) ? location.hash.slice(1) : "policies";
  for (const link of document.querySelectorAll("nav a")) link.ariaCurrent = link.hash === `#${state.view}` ? "page" : null;
  for (const node of document.querySelectorAll("[data-view]")) node.hidden = node.dataset.view !== state.view;
  $("#view-policies").hidden = state.view !== "policies";
  $("#view-request").hidden = state.view === "policies";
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
  if (event.key === "Enter" && (event.ctrlKey || event.metaKey) && state.view !== "policies") form.requestSubmit();
  if (event.key === "/" && state.view === "policies" && event.target !== $("#search")) {
    event.preventDefault();
    $("#search").focus();
  }
});
navigate();
poll();
