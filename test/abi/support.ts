import { writeFileSync } from "node:fs";
import path from "node:path";
import { execaSync } from "execa";
import { onTestFinished } from "vitest";
import { cSource } from "../../src/abi/c/c-source.js";
import { checkPairings } from "../../src/abi/check.js";
import { abiTarget } from "../../src/abi/compare/target.js";
import { crateSource } from "../../src/abi/rust/crate-source.js";
import { Engine } from "../../src/engine/engine.js";
import { LocalExecutor } from "../../src/engine/local-executor.js";
import { scanItems } from "../../src/scan/scan-items.js";
import { scratchFolder } from "../support/folder.js";
import { testHost } from "../support/host.js";

/** Drives the readers with the real engine and compilers, but without a workspace. */
export class Bench {
  #count = 0;

  constructor(triple) {
    this.root = scratchFolder();
    this.host = testHost(this.root);
    this.rustFlags = triple ? [`--target=${triple}`] : [];
    this.target = abiTarget(execaSync("rustc", ["--print=cfg", ...this.rustFlags]).stdout.split("\n"));
    const folder = path.join(this.root, "target");
    const engine = new Engine(this.host, {
      workspaceRoot: this.root,
      targetFolder: folder,
      stateFolder: path.join(folder, "state"),
      executor: new LocalExecutor(this.host, 2, path.join(folder, "jobs"), folder),
      keepGoing: false,
      cache: undefined,
      version: "test",
    });
    onTestFinished(() => engine.finish());
    const run = async (action) => (await engine.run(action)).value;
    this.context = { run, files: this.host.files, root: this.root, folder };
  }

  file(extension, text) {
    const file = path.join(this.root, `source${this.#count++}.${extension}`);
    writeFileSync(file, text);
    return file;
  }

  /** How many times a compiler ran for the check. */
  get compilerRuns() {
    return this.host.events.filter((event) => event.type === "action-started" && event.commands.length > 0).length;
  }

  /** A `probedAs` of its own stands for text that a macro from a crate of `edition` wrote. */
  rust(text, { edition = "2021", crateName = "app", probedAs = edition } = {}) {
    const file = this.file("rs", text);
    const args = [`--crate-name=${crateName}`, ...this.rustFlags];
    const options = { env: { RUSTC_BOOTSTRAP: "1" } };
    const { stdout } = execaSync(
      "rustc",
      [...args, `--edition=${edition}`, file, "--crate-type=lib", "-Zunpretty=expanded"],
      options,
    );
    return crateSource(this.context, {
      id: path.basename(file),
      crateName,
      edition: probedAs,
      expanded: this.file("expanded", stdout),
      items: scanItems(stdout),
      sources: [file],
      rustc: () => ({ program: "rustc", args: [...args, `--edition=${probedAs}`], cwd: this.root, inputs: [] }),
    });
  }

  c(text, { program = "clang", args = [], language = "C" } = {}) {
    const file = this.file("c", text);
    const family = program === "clang" ? "clang" : "gcc";
    const compiler = { program, args, cwd: this.root, inputs: [], family, language, systemFolders: ["/usr"] };
    const name = path.basename(file);
    return cSource(this.context, { id: name, name, compiler, content: { file } });
  }

  /** Each declaration of the first source against its namesake in the second, by symbol. */
  async check(declaring, defining) {
    const [first, second] = await Promise.all([declaring, defining]);
    const known = new Map(second.entries.map((entry) => [entry.symbol, entry]));
    const pairings = first.entries
      .filter(({ role, system }) => role === "declaration" && !system)
      .map((entry) => {
        if (!known.has(entry.symbol)) throw new Error(`${second.name} has no ${entry.symbol}`);
        return [
          { source: first, entry },
          { source: second, entry: known.get(entry.symbol) },
        ];
      });
    const checks = await checkPairings(pairings, this.target);
    return Object.fromEntries(checks.map((check) => [check.declaration.entry.symbol, check]));
  }

  async verdicts(declaring, defining) {
    const checks = Object.entries(await this.check(declaring, defining));
    return Object.fromEntries(checks.map(([symbol, check]) => [symbol, verdict(check)]));
  }
}

/** "ok", "size" for an error, "sign?" for a warning, or "unchecked: " and why. */
export function verdict({ differences, gaps }) {
  const error = differences.find(({ severity }) => severity === "error");
  if (error) return error.code;
  if (gaps.length > 0) return `unchecked: ${gaps[0]}`;
  return differences.length > 0 ? `${differences[0].code}?` : "ok";
}

/**
 * Rows of a verdict, a Rust declaration, a C one, and Rust's types. `$` is replaced by a name of the row's own,
 * so that all rows go through each compiler together.
 */
export function table(rows) {
  const column = (index) => rows.map((row, at) => (row[index] ?? "").replaceAll("$", `r${at}`)).join("\n");
  const label = (at) => `${rows[at][1]} | ${rows[at][2]}`;
  return {
    rust: `${column(3)}\nextern "C" {\n${column(1)}\n}`,
    c: column(2),
    expected: Object.fromEntries(rows.map((row, at) => [label(at) + at, row[0]])),
    labelled: (verdicts) => Object.fromEntries(rows.map((_, at) => [label(at) + at, verdicts[`r${at}`]])),
  };
}
