// Bundles the command and the API into dist/. What is reached only through `import()` goes into chunks of its own,
// so that a build with nothing to do loads very little.
import { mkdirSync, rmSync, writeFileSync } from "node:fs";
import path from "node:path";
import { build } from "esbuild";
import { licenceNotices } from "./licences.mjs";
import { REPOSITORY } from "./steps.mjs";

const dist = path.join(REPOSITORY, "dist");

// The CommonJS packages in the bundle load Node's own modules with `require`, which an ES module lacks.
const REQUIRE = 'const require = process.getBuiltinModule("node:module").createRequire(import.meta.url);';
const HASHBANG = "#!/usr/bin/env node\n";

const result = await build({
  absWorkingDir: REPOSITORY,
  entryPoints: { rabi: "src/cli/main.ts", index: "src/index.ts" },
  outdir: dist,
  chunkNames: "chunks/[name]-[hash]",
  bundle: true,
  splitting: true,
  format: "esm",
  platform: "node",
  target: "node20.19",
  banner: { js: REQUIRE },
  metafile: true,
  write: false,
  logLevel: "warning",
}).catch((error) => {
  // esbuild has printed the errors in the source itself.
  if (!error.errors) throw error;
  process.exit(1);
});

rmSync(dist, { recursive: true, force: true });
for (const file of result.outputFiles) {
  const isCommand = file.path === path.join(dist, "rabi.js");
  mkdirSync(path.dirname(file.path), { recursive: true });
  writeFileSync(file.path, isCommand ? HASHBANG + file.text.replace(/^#!.*\n/, "") : file.contents, {
    mode: isCommand ? 0o755 : 0o644,
  });
}
writeFileSync(path.join(dist, "THIRD-PARTY-NOTICES.txt"), licenceNotices(Object.keys(result.metafile.inputs)));
