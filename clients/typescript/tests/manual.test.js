import assert from "node:assert/strict";
import { readFileSync, writeFileSync } from "node:fs";
import { test } from "node:test";
import { file, serve } from "./support.js";

test("the examples in the manual run", async (t) => {
  const page = readFileSync(file("clients.md"), "utf8").replaceAll("127.0.0.1:7470", (await serve(t)).address);
  const blocks = page.split("```ts\n").slice(1).map((block) => block.split("```")[0]);
  writeFileSync("manual.js", `${blocks.join("")}\nclient.close();\nexport { decision };`);
  assert.equal((await import("./manual.js")).decision.ruleId, "ana-reads");
});
