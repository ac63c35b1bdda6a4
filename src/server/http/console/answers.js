// An answer, and the tree that explains it.

import { badge, el, via } from "./page.js";

export const OUTCOMES = {
  true: ["good", "✓", "true"],
  false: ["bad", "✗", "false"],
  unknown: ["unsure", "?", "unknown"],
  permit: ["good", "✓", "permit"],
  deny: ["bad", "✗", "deny"],
  nothing: ["quiet", "·", "nothing"],
  skipped: ["quiet", "·", "skipped"],
};
const RULE_WORDS = { true: "matches", false: "does not match" };

function traceStep({ kind, text, outcome, values = [], note }, isInDeny) {
  // A rule's text ends in its effect. A deny that matches is bad news, and so is each test that makes it match.
  const denies = isInDeny && outcome === "true";
  const [tone, symbol, word] = denies ? ["bad", kind === "rule" ? "✗" : "•", "true"] : OUTCOMES[outcome];
  const mark = el("span", "mark", symbol);
  mark.setAttribute("role", "img");
  mark.setAttribute("aria-label", word);
  const isNamed = kind === "policy" || kind === "rule";
  const label = isNamed ? [`${kind} `, el("strong", "", text), badge(RULE_WORDS[outcome] ?? word)] : [kind !== "test" && `${kind} `, el("code", "", text)];
  const seen = values.map(({ path, value }) => el("p", "", el("code", "", `${path} = ${value}`)));
  return el("li", (kind === "rule" || isInDeny) && outcome === "false" ? "quiet" : tone, mark, label, seen, note && el("p", "", note));
}

export function traceTree(steps = []) {
  const lists = [el("ul", "trace")];
  let denyDepth = Infinity;
  for (const step of steps) {
    if (step.depth <= denyDepth) denyDepth = step.kind === "rule" && step.text.endsWith("(deny)") ? step.depth : Infinity;
    lists.length = Math.min(lists.length, step.depth + 1);
    if (lists.length <= step.depth) lists.push(lists.at(-1).lastChild.appendChild(el("ul")));
    lists.at(-1).append(traceStep(step, step.depth >= denyDepth));
  }
  return steps.length ? lists[0] : el("p", "muted", "No rule covers this action on this type.");
}

export function details({ message: said, challenge, obligations = [], errors = [] }) {
  return [
    said && el("p", "message", "Message: ", el("strong", "", said)),
    challenge && el("p", "", "Challenge: ", el("code", "", challenge)),
    ...obligations.map(({ type, attrs }) => el("p", "", "Obligation: ", el("code", "", `${type} ${Object.keys(attrs).length ? JSON.stringify(attrs) : ""}`))),
    ...errors.map(({ message }) => el("p", "unsure", el("span", "mark", "?"), message)),
  ];
}

export function grounds(answer) {
  const parts = [answer.reason, answer.policy_id && `policy ${answer.policy_id}`, answer.rule_id && `rule ${answer.rule_id}`, answer.via && `via ${via(answer.via)}`];
  return el("p", "muted", parts.filter(Boolean).join(" · "));
}
