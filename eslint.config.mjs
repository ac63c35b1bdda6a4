// The tools are installed in tests/external.
import { createRequire } from "node:module";

const require = createRequire(new URL("tests/external/", import.meta.url));
const [js, globals, typescript] = ["@eslint/js", "globals", "typescript-eslint"].map(require);

export default [
  { ignores: ["target", "benches", "fuzz", "**/dist", "**/gen"] },
  js.configs.recommended,
  ...typescript.configs.strict.map((config) => ({ ...config, files: ["**/*.ts"] })),
  { languageOptions: { globals: { ...globals.node, ...globals.browser } } },
];
