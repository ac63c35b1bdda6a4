// What every view builds on.
// Text from policies and requests reaches the page only as text nodes; the content security policy forbids the rest.

export const $ = (selector) => document.querySelector(selector);

const latest = {};

export function el(tag, className, ...children) {
  const node = document.createElement(tag);
  if (className) node.className = className;
  node.append(...children.flat().filter(Boolean));
  return node;
}

export function button(label, onClick) {
  const node = el("button", "", label);
  node.type = "button";
  node.addEventListener("click", onClick);
  return node;
}

export const badge = (text, tone = "") => el("span", `badge ${tone}`, text);
export const counted = (count, one, many = `${one}s`) => `${count} ${count === 1 ? one : many}`;
export const via = ({ kind, name }) => (kind === "direct" ? "direct assignment" : `${kind} ${name ?? ""}`.trim());

export async function post(path, body) {
  const headers = { "Content-Type": "application/json" };
  const response = await fetch(`/console/${path}`, { method: "POST", headers, body: JSON.stringify(body) });
  if (!response.ok) throw new Error(await response.text());
  return response.json();
}

// Fills `target` with what `render` gives, unless a later call for the same target has overtaken it.
export async function show(target, render) {
  const ticket = (latest[target] = Symbol());
  const nodes = await render().catch((error) => [el("h2", "bad", "Cannot run this"), el("p", "", error.message)]);
  if (latest[target] !== ticket) return;
  const focused = document.activeElement;
  $(target).replaceChildren(...nodes.flat().filter(Boolean));
  // A node that is put back has lost the focus.
  if (focused !== document.activeElement) focused.focus({ preventScroll: true });
}

export function table(headings, rows) {
  const head = el("tr", "", headings.map((text) => Object.assign(el("th", "", text), { scope: "col" })));
  return el("table", "", el("thead", "", head), el("tbody", "", rows.map((cells) => el("tr", "", cells.map((cell) => el("td", "", cell))))));
}

// On a narrow screen the answer is below the form.
export async function reveal(target, render) {
  await show(target, render);
  $(target).scrollTop = 0;
  $(target).firstChild?.scrollIntoView({ block: "nearest" });
}
