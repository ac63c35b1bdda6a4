// Drives the console: node console.js URL POLICIES SAYSO CHROMIUM SCREENSHOTS

import assert from "node:assert/strict";
import { execFileSync, spawnSync } from "node:child_process";
import { once } from "node:events";
import { rmSync, writeFileSync } from "node:fs";
import { createServer } from "node:http";
import { dirname } from "node:path";
import { chromium } from "playwright-core";

const [url, policies, sayso, executablePath, shots] = process.argv.slice(2);
const args = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update", "--disable-sync"];
const browser = await chromium.launch({ executablePath, args });
const context = await browser.newContext({ viewport: { width: 1280, height: 680 }, permissions: ["clipboard-read", "clipboard-write"] });
const page = await context.newPage();
const complaints = [];
page.on("pageerror", (error) => complaints.push(error.message));
page.on("console", (message) => message.type() === "error" && complaints.push(message.text()));
page.on("request", (request) => request.url().startsWith(url) || complaints.push(`fetched ${request.url()}`));

const sees = (selector, hasText) => page.locator(selector, { hasText }).first().waitFor();
const fill = async (fields) => {
  for (const [name, text] of Object.entries(fields)) await page.fill(`[name=${name}]`, text);
};
async function shoot(name) {
  for (const colorScheme of ["dark", "light"]) {
    await page.emulateMedia({ colorScheme });
    await page.screenshot({ path: `${shots}/${name}-${colorScheme}.png` });
  }
}
async function isInView(selector) {
  const { x, y, width, height } = await page.locator(selector).first().boundingBox();
  return x >= 0 && y >= 0 && x + width <= page.viewportSize().width && y + height <= page.viewportSize().height;
}
async function assertNothingIsClipped() {
  const clipped = await page.$$eval("html, main *", (nodes) => nodes.filter((it) => it.clientWidth && it.scrollWidth > it.clientWidth + 1 && !it.matches("input")).map((it) => it.outerHTML.slice(0, 80)));
  assert.deepEqual(clipped, []);
}
async function copied(label) {
  await page.getByRole("button", { name: label }).click();
  await sees(".copiers", "Copied.");
  return page.evaluate(() => navigator.clipboard.readText());
}

// The policies, by keyboard alone.
await page.goto(url);
await sees("#policy-count", "3 policies");
await page.keyboard.press("/");
await page.keyboard.type("require_mfa");
await page.waitForFunction(() => document.querySelectorAll(".policy").length === 1);
await page.keyboard.press("Tab");
await page.keyboard.press("Enter");
await sees(".policy[open] pre", "edit-in-own-department");
// A list that arrives late leaves the card open and the focus on it.
await page.evaluate(() => new Promise((resolve) => {
  new MutationObserver(resolve).observe(document.querySelector("#policy-list"), { childList: true });
  document.querySelector("#search").dispatchEvent(new Event("input"));
}).then(() => null));
assert.equal(await page.locator(".policy[open] summary:focus").count(), 1);
await page.keyboard.press("Tab");
await page.keyboard.press("Enter");
await page.locator("[name=policyId]").waitFor();

// The tester: one policy, a draft, and the directory.
await fill({ subject: "cy", roles: "editor", action: "edit", type: "doc", id: "price-list" });
await page.keyboard.press("Control+Enter");
await sees("#result h2", "Nothing");
await sees(".trace .unsure", "subject.attrs.department = absent");
await page.check("[value=draft]");
await fill({ draft: "rules:\n  - efect: permit" });
await page.keyboard.press("Control+Enter");
await sees("#result", "did you mean `effect`?");
await fill({ draft: "rules: [{effect: permit, actions: edit, resource: doc}]" });
await page.keyboard.press("Control+Enter");
await sees("#result h2", "Permit");
await page.check("[value=directory]");
await page.getByRole("button", { name: "Run" }).click();
await sees("#result h2", "Denied");
await Promise.all(["good", "bad", "unsure"].map((tone) => sees(`.trace .${tone}`)));
assert.deepEqual(await page.locator(".trace li", { hasText: /^.rule production-is-frozen/ }).locator("> .mark").allTextContents(), ["✗"]);
await shoot("tester");

// The verdict is in view after Run, however long the form is and however narrow the window.
await page.locator("form summary").click();
await fill({ context: JSON.stringify({ long: "x".repeat(900) }, null, 1) });
for (const width of [700, 1280]) {
  await page.setViewportSize({ width, height: 680 });
  await page.evaluate("scrollTo(0, document.querySelector('#request').offsetHeight - 600)");
  await page.locator("#result h2").evaluate((heading) => heading.remove());
  await page.getByRole("button", { name: "Run" }).click();
  await sees("#result h2", "Denied");
  assert.ok(await isInView("#result h2"));
}
await copied("Copy as a command");
await assertNothingIsClipped();
await fill({ context: "" });
await page.locator("form summary").click();

// What is copied out runs as it is.
await fill({ subject: "o'brien" });
await page.keyboard.press("Control+Enter");
await page.getByRole("button", { name: "Run" }).click();
await page.waitForLoadState("networkidle");
writeFileSync(`${policies}/copied_test.yaml`, `tests:\n${await copied("Copy as a test case")}\n`);
assert.match(execFileSync(sayso, ["test", policies, "--json"], { encoding: "utf8" }), /may not edit price-list/);
rmSync(`${policies}/copied_test.yaml`);
const command = spawnSync("/bin/sh", ["-c", await copied("Copy as a command")], { cwd: dirname(policies), env: { PATH: dirname(sayso) }, encoding: "utf8" });
assert.match(command.stdout, /^denied by rule production-is-frozen/);

// Permissions.
await page.getByRole("link", { name: "Permissions" }).click();
await fill({ subject: "ana", roles: "", type: "", id: "" });
await page.keyboard.press("Enter");
await Promise.all([sees(".permission.good", "via role viewer"), sees(".permission.unsure", "resource.attrs.department =="), sees(".permission.bad", "needs mfa")]);
const actions = Array.from({ length: 14 }, (_, number) => `a-rather-long-action-${number}`);
const closed = { effect: "deny", actions: "ship", resource: "order", message: "Shipping is closed." };
const routes = [{ match: "POST /orders/{id}", action: "ship", resource: { type: "order", id: "path.id" } }, { match: "GET /health", public: true }];
const issuers = { "https://id.example.com": { audiences: "orders", keys: "jwks.json" } };
writeFileSync(`${policies}/jwks.json`, '{"keys": []}');
writeFileSync(`${policies}/orders.json`, JSON.stringify([{ rules: [{ effect: "permit", actions, resource: "order" }, closed] }, { routes, issuers }]));
await sees(".permission", actions.at(-1));
await assertNothingIsClipped();
await shoot("permissions");

// Routes, with a rule's message.
await page.getByRole("link", { name: "Routes" }).click();
await Promise.all([sees("#route-list td", "ship on order"), sees("#route-list td", "jwks.json")]);
await fill({ line: "POST /orders/7", token: "e30.e30.e30" });
await page.keyboard.press("Control+Enter");
await sees("#http-result h2", "401");
await fill({ token: '{"sub": "ana"}' });
await page.keyboard.press("Control+Enter");
await Promise.all([sees("#http-result h2", "403"), sees("#http-result .message", "Shipping is closed.")]);
await assertNothingIsClipped();
await shoot("routes");

// A live request that the shadow would deny.
const evaluation = { subject: { type: "user", id: "ana" }, action: { name: "read" }, resource: { type: "doc", id: "plan" } };
await fetch(`${url}/access/v1/evaluation`, { method: "POST", headers: { "Content-Type": "application/json" }, body: JSON.stringify(evaluation) });
await page.getByRole("link", { name: "Shadow" }).click();
await Promise.all([sees("#view-shadow td", "lock/no-reading"), sees("#view-shadow td", "user:ana read doc:plan")]);
await shoot("shadow");

// Reloads as they happen, and text that stays text.
const markup = "<img src=x onerror=alert(1)>";
await page.getByRole("link", { name: "Policies" }).click();
await page.fill("#search", "");
const revision = await page.textContent("#status");
writeFileSync(`${policies}/odd.json`, JSON.stringify({ id: markup, description: markup, status: "inactive", modifiers: { mfa_required: true }, rules: [] }));
await sees(".policy strong", markup);
assert.notEqual(await page.textContent("#status"), revision);
writeFileSync(`${policies}/broken.yaml`, `rules:\n  - "${markup}": 1\n`);
await sees("#problems pre", markup);
await page.locator(".policy summary", { hasText: "safety" }).click();
await shoot("policies");
await assertNothingIsClipped();
assert.equal(await page.locator("main img").count(), 0);
rmSync(`${policies}/broken.yaml`);
await page.locator(".problem").waitFor({ state: "detached" });
assert.deepEqual(complaints, []);

// A page of another origin.
const elsewhere = createServer((_, response) => response.end("<!doctype html>")).listen(0, "127.0.0.1");
await once(elsewhere, "listening");
const foreign = await context.newPage();
await foreign.goto(`http://127.0.0.1:${elsewhere.address().port}`);
const attempts = await foreign.evaluate((base) => {
  const post = { method: "POST", headers: { "Content-Type": "application/json" }, body: "{}" };
  return Promise.allSettled([fetch(`${base}/console/status`), fetch(`${base}/console/policies`, post)]).then((all) => all.map((it) => it.status));
}, url);
assert.deepEqual(attempts, ["rejected", "rejected"]);
elsewhere.close();
await browser.close();
