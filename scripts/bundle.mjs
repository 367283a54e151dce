// Bundles the command and the API into dist/. The command comes in three parts: a small one that knows when there is
// nothing to do, and two scripts whose compiled form V8 can keep. One shows live progress, and one has all the rest.
import { createHash } from "node:crypto";
import { mkdirSync, rmSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import path from "node:path";
import { build } from "esbuild";
import { licenceNotices } from "./licences.mjs";
import { fail, REPOSITORY } from "./steps.mjs";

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
  inputs.push(...Object.keys(result.metafile.inputs).filter((file) => !/^(lazy|separate):/.test(file)));
  return result.outputFiles[0].text;
}

const asScript = (define) => ({
  format: "cjs",
  supported: { "dynamic-import": false },
  define: { "import.meta.url": "importMetaUrl", ...define },
});

// Setting these packages up takes a fifth of the start, and most runs use few of them or none.
const lazyPackages = {
  name: "lazy",
  setup(plugin) {
    const filter = /^(yargs|string-width|fast-glob|picomatch|toml(\/.*)?|semver\/.*)$/;
    plugin.onResolve({ filter, namespace: "file" }, ({ path: name, resolveDir, kind }) =>
      kind === "import-statement"
        ? { path: `${name} ${path.relative(REPOSITORY, resolveDir)}`, namespace: "lazy" }
        : undefined,
    );
    plugin.onLoad({ filter: /./, namespace: "lazy" }, (request) => {
      const [name, folder] = request.path.split(" ");
      const contents = `const real = () => { const found = require("${name}"); return found.default ?? found; };
        export default new Proxy(() => {}, { get: (_, key) => real()[key], apply: (_, __, args) => real()(...args) });`;
      return { contents, resolveDir: path.join(REPOSITORY, folder) };
    });
  },
};

// Only builds with a remote cache or executor need these, so each lies in a file of its own that the others never read.
const SEPARATE = ["@grpc/grpc-js", "protobufjs", "http-proxy-agent", "https-proxy-agent"];
const fileOf = (name) => `${path.basename(name)}.cjs`;
const separatePackages = {
  name: "separate",
  setup(plugin) {
    const filter = new RegExp(`^(${SEPARATE.join("|")})$`);
    plugin.onResolve({ filter, namespace: "file" }, (request) => ({ path: request.path, namespace: "separate" }));
    plugin.onResolve({ filter: /./, namespace: "separate" }, (request) => ({ path: request.path, external: true }));
    // An `import` would be hoisted to the top of an ES module.
    plugin.onLoad({ filter: /./, namespace: "separate" }, (request) => ({
      contents: `module.exports = require("./${fileOf(request.path)}");`,
    }));
  },
};

async function separateFile(name) {
  // gRPC loads it only for channelz and load reports, which are off.
  const external = ["@grpc/proto-loader"];
  return [fileOf(name), await bundle(createRequire(import.meta.url).resolve(name), { format: "cjs", external })];
}

async function script(entry) {
  const text = await bundle(entry, { ...asScript(), plugins: [lazyPackages, separatePackages] });
  // V8 holds a text with one wider character in twice the memory. esbuild escapes all but regular expressions.
  const wide = text.match(/^.*[^\p{ASCII}].*$/mu);
  if (wide) fail(`write this with \\u escapes: ${wide[0].trim()}`);
  return text;
}

const [commands, progress] = await Promise.all(
  ["src/cli/commands-script.ts", "src/cli/output/progress.ts"].map(script),
);
const digest = createHash("sha256").update(commands).update(progress).digest("hex").slice(0, 16);
const named = `const BUNDLE_DIGEST = "${digest}";\n`;
const scripts = { commands: `commands-${digest}.cjs`, progress: `progress-${digest}.cjs` };

const main = await bundle("src/cli/main.ts", asScript({ SCRIPTS: JSON.stringify(scripts) }));
const mainHeader = '"use strict";const importMetaUrl = require("node:url").pathToFileURL(__filename).href;\n';

// The CommonJS packages in the bundle load Node's own modules with `require`, which an ES module lacks.
const apiHeader = 'const require = process.getBuiltinModule("node:module").createRequire(import.meta.url);\n';
const api = await bundle("src/index.ts", { format: "esm", plugins: [separatePackages] });
const apiName = `api-${digest}.js`;

const files = {
  // Starting Node's loader for ES modules would add a tenth to a run with nothing to do.
  "rabi.cjs": HASHBANG + mainHeader + main,
  "rabi.js": `${HASHBANG}import "./rabi.cjs";\n`,
  [scripts.commands]: `"use strict";${named}${commands}`,
  [scripts.progress]: `"use strict";${progress}`,
  "index.js": `export * from "./${apiName}";\n`,
  [apiName]: apiHeader + named + api,
  ...Object.fromEntries(await Promise.all(SEPARATE.map(separateFile))),
  "THIRD-PARTY-NOTICES.txt": licenceNotices(inputs),
};
const dist = path.join(REPOSITORY, "dist");
rmSync(dist, { recursive: true, force: true });
mkdirSync(dist);
for (const [name, text] of Object.entries(files)) {
  writeFileSync(path.join(dist, name), text, { mode: text.startsWith(HASHBANG) ? 0o755 : 0o644 });
}
