import { cpSync, existsSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import path from "node:path";
import { execa, execaSync } from "execa";
import { expect } from "vitest";
import { scratchFolder, writeFiles } from "./folder.js";

export const REPOSITORY = path.resolve(import.meta.dirname, "../..");
export const RABI = path.join(REPOSITORY, "dist/rabi.js");

/** A project in a scratch folder, with a cache of its own, driven through the built command. */
export class Project {
  constructor(files = {}, { folder = "project", env = {} } = {}) {
    this.scratch = scratchFolder();
    this.root = path.join(this.scratch, folder);
    // Also in CI. The resident process ends once its socket is removed with the scratch folder.
    const resident = { RABI_RESIDENT: "1", XDG_RUNTIME_DIR: this.scratch };
    this.env = { RABI_CACHE_DIR: path.join(this.scratch, "cache"), RUST_BACKTRACE: "0", ...resident, ...env };
    mkdirSync(this.root, { recursive: true });
    this.write(files);
  }

  static fromFixture(name, options) {
    const project = new Project({}, options);
    const filter = (file) => path.basename(file) !== "target";
    cpSync(path.join(REPOSITORY, "fixtures", name), project.root, { recursive: true, filter });
    return project;
  }

  path(name) {
    return path.resolve(this.root, name);
  }

  write(files) {
    writeFiles(this.root, files);
  }

  read(name) {
    return readFileSync(this.path(name), "utf8");
  }

  has(name) {
    return existsSync(this.path(name));
  }

  /** Starts any program in the project. `all` has both output streams. */
  start(program, args = [], { cwd = ".", env = {}, ...options } = {}) {
    const defaults = { reject: false, all: true, ...("input" in options ? {} : { stdin: "ignore" }) };
    return execa(program, args, { cwd: this.path(cwd), env: { ...this.env, ...env }, ...defaults, ...options });
  }

  /** The standard output of a program that must succeed. */
  async output(program, args, options) {
    const result = await this.start(program, args, options);
    expect(result.exitCode, result.all).toBe(0);
    return result.stdout;
  }

  rabi(args, options) {
    return this.start(RABI, args, options);
  }

  /** All that rabi printed; it must succeed. */
  async passes(args = ["build"], options = {}) {
    const result = await this.rabi(args, options);
    expect(result.exitCode, result.all).toBe(0);
    return result.all;
  }

  /** All that rabi printed; it must fail, and with a message rather than a stack trace. */
  async fails(args = ["build"], { status = 101, ...options } = {}) {
    const result = await this.rabi(args, options);
    expect(result.exitCode, result.all).toBe(status);
    expect(result.all).not.toMatch(/^\s+at .*\.[cm]?[jt]s:\d+:\d+\)?$/m);
    return result.all;
  }

  /** What the project's program prints under `rabi run`. */
  run(args = [], options = {}) {
    return this.output(RABI, ["run", ...args], options);
  }

  /** Makes a prebuilt static library from C text. */
  async archive(name, source) {
    const object = path.join(this.scratch, "prebuilt.o");
    mkdirSync(path.dirname(this.path(name)), { recursive: true });
    await this.output("cc", ["-fPIC", "-x", "c", "-c", "-", "-o", object], { input: source });
    await this.output("ar", ["rcs", this.path(name), object]);
  }

  /** Logs each start of the real rustc. The result gives the user's crates compiled since it was last called. */
  spyOnRustc({ afterwards = "" } = {}) {
    const log = path.join(this.scratch, "rustc-calls");
    const real = path.join(execaSync("rustc", ["--print", "sysroot"]).stdout, "bin/rustc");
    this.env.RUSTC = path.join(this.scratch, "rustc");
    const script = `#!/bin/sh\necho "$*" >>'${log}'\n'${real}' "$@"\nstatus=$?\n${afterwards}\nexit $status\n`;
    writeFileSync(this.env.RUSTC, script, { mode: 0o755 });
    writeFileSync(log, "");
    return () => {
      const calls = readFileSync(log, "utf8").split("\n");
      writeFileSync(log, "");
      return calls
        .filter((call) => /--emit=\S*link/.test(call))
        .map((call) => call.match(/--crate-name (\S+)/)[1])
        .filter((name) => !name.startsWith("rabi_"))
        .sort();
    };
  }
}
