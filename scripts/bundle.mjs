// Bundles the command and the API into dist/. The command comes in two parts: a small one that knows when there is
// nothing to do, and a script with all the rest, whose compiled form V8 can keep.
import { createHash } from "node:crypto";
import { mkdirSync, rmSync, writeFileSync } from "node:fs";
import path from "node:path";
import { build } from "esbuild";
import { licenceNotices } from "./licences.mjs";
import { REPOSITORY } from "./steps.mjs";

const HASHBANG = "#!/usr/bin/env node\n";
const inputs = [];

async function bundle(entry, options) {
  const result = await build({
    absWorkingDir: REPOSITORY,
    entryPoints: [entry],
    bundle: true,
    platform: "node",
    target: "node20.19",
    metafile: true,
    write: false,
    logLevel: "warning",
    ...options,
  }).catch((error) => {
    // esbuild has printed the errors in the source itself.
    if (!error.errors) throw error;
    process.exit(1);
  });
  inputs.push(...Object.keys(result.metafile.inputs).filter((file) => !file.startsWith("lazy:")));
  return result.outputFiles[0].text;
}

const asScript = (define) => ({
  format: "cjs",
  supported: { "dynamic-import": false },
  define: { "import.meta.url": "importMetaUrl", ...define },
});

// yargs needs this package only to lay out help, but loading it sets up Unicode tables, which is a tenth of the start.
const lazyStringWidth = {
  name: "lazy",
  setup(plugin) {
    plugin.onResolve({ filter: /^string-width$/, namespace: "file" }, ({ resolveDir }) => ({
      path: path.relative(REPOSITORY, resolveDir),
      namespace: "lazy",
    }));
    plugin.onLoad({ filter: /./, namespace: "lazy" }, (importer) => ({
      contents: 'export default (...args) => require("string-width").default(...args);',
      resolveDir: path.join(REPOSITORY, importer.path),
    }));
  },
};

const rest = await bundle("src/cli/command-line.ts", { ...asScript(), plugins: [lazyStringWidth] });
const digest = createHash("sha256").update(rest).digest("hex").slice(0, 16);
const named = `const BUNDLE_DIGEST = "${digest}";\n`;
const restName = `command-line-${digest}.cjs`;

const main = await bundle("src/cli/main.ts", asScript({ COMMAND_LINE_SCRIPT: JSON.stringify(restName) }));
const mainHeader = '"use strict";const importMetaUrl = require("node:url").pathToFileURL(__filename).href;\n';

// The CommonJS packages in the bundle load Node's own modules with `require`, which an ES module lacks.
const apiHeader = 'const require = process.getBuiltinModule("node:module").createRequire(import.meta.url);\n';
const api = await bundle("src/index.ts", { format: "esm" });
const apiName = `api-${digest}.js`;

const files = {
  // Starting Node's loader for ES modules would add a tenth to a run with nothing to do.
  "rabi.cjs": HASHBANG + mainHeader + main,
  "rabi.js": `${HASHBANG}import "./rabi.cjs";\n`,
  [restName]: `"use strict";${named}${rest}`,
  "index.js": `export * from "./${apiName}";\n`,
  [apiName]: apiHeader + named + api,
  "THIRD-PARTY-NOTICES.txt": licenceNotices(inputs),
};
const dist = path.join(REPOSITORY, "dist");
rmSync(dist, { recursive: true, force: true });
mkdirSync(dist);
for (const [name, text] of Object.entries(files)) {
  writeFileSync(path.join(dist, name), text, { mode: text.startsWith(HASHBANG) ? 0o755 : 0o644 });
}
