// Makes all that the package ships. npm runs this before packing, and when it installs from a git URL or a checkout.
import { lstatSync, mkdirSync, realpathSync, unlinkSync } from "node:fs";
import path from "node:path";
import { installNodePackages, REPOSITORY, runNode } from "./steps.mjs";

const { npm_config_global, npm_config_global_prefix, npm_config_cache, _PACOTE_NO_PREPARE_ } = process.env;
const isGlobalGitInstall =
  npm_config_global === "true" && REPOSITORY.startsWith(path.join(realpathSync(npm_config_cache), "_cacache"));

// `npm install -g GIT_URL` runs this script twice in a temporary clone. The first run belongs to an inner install that
// wrongly inherits `-g`: it installs no packages, and puts a link to the clone where rabi is about to be unpacked.
// The clone is deleted afterwards, so the second run must turn that link back into a folder.
if (isGlobalGitInstall && _PACOTE_NO_PREPARE_) process.exit(0);
if (isGlobalGitInstall) {
  const place = path.join(npm_config_global_prefix, process.platform === "win32" ? "" : "lib", "node_modules/rabi");
  if (lstatSync(place, { throwIfNoEntry: false })?.isSymbolicLink() && realpathSync(place) === REPOSITORY) {
    unlinkSync(place);
    mkdirSync(place);
  }
}

installNodePackages();
runNode("scripts/bundle.mjs");
runNode("node_modules/typescript/bin/tsc", ["--project", "scripts/tsconfig.declarations.json"]);
