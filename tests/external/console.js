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
const context = await browser.newContext({ viewport: { width: 1240, height: 860 }, permissions: ["clipboard-read", "clipboard-write"] });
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
await shoot("tester");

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
await Promise.all([sees("td.good", "via role viewer"), sees("td.unsure", "resource.attrs.department =="), sees("td.bad", "needs mfa")]);
await shoot("permissions");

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
