import path from "node:path";
import { memoizeWeakly } from "../base/collections.js";
import { OUTPUT_FOLDERS } from "../manifest/targets.js";
import { generatesCode } from "../resolve/mode.js";
import type { Platform, ScriptRun, Unit } from "../resolve/unit.js";
import { fileName, rulesFor, targetNameOf } from "../toolchain/platform-rules.js";
import { crateName } from "./crate.js";
import { outputName } from "./output-name.js";

/** The dot keeps this folder's name apart from those of the built programs, which lie next to it. */
export const WORK_FOLDER = "rabi.work";

/** The folders that lie beside the finished files. */
export const RESERVED_NAMES = [...OUTPUT_FOLDERS, WORK_FOLDER];

/** Where files go in the target folder. Final ones lie where cargo puts them; the rest have names cargo never uses. */
export class Layout {
  readonly target: string;
  /** Where the finished files go. It differs from `target` under `build.build-dir`. */
  readonly artifacts: string;
  readonly #profile: string;

  constructor(target: string, profileFolder: string, artifacts = target) {
    this.artifacts = artifacts;
    this.target = target;
    this.#profile = profileFolder;
  }

  /** `target/[TRIPLE/]debug` */
  readonly profile = memoizeWeakly((platform: Platform) => path.join(this.#platform(platform), this.#profile));

  /** Gives the same folder as `profile`, but below `artifacts`. */
  products(platform: Platform): string {
    return path.join(this.#platform(platform, this.artifacts), this.#profile);
  }

  readonly deps = memoizeWeakly((platform: Platform) => path.join(this.profile(platform), "deps"));

  incremental(unit: Unit): string {
    return path.join(this.profile(unit.platform), "incremental", this.stem(unit));
  }

  /** Gives the folder in which integration tests may keep files. */
  scratch(platform: Platform): string {
    return path.join(this.#platform(platform), "tmp");
  }

  /** A name that no other unit has. */
  stem(unit: Unit): string {
    return `${crateName(unit)}-${unit.id}`;
  }

  /** A place among the files that only rabi reads. */
  workFor(platform: Platform, ...names: string[]): string {
    return path.join(this.profile(platform), WORK_FOLDER, ...names);
  }

  /** A place in the unit's own folder. */
  work(unit: Unit, ...names: string[]): string {
    return this.workFor(unit.platform, this.stem(unit), ...names);
  }

  /** Gives the folder for the files that `--emit` among the user's flags adds to a compile. */
  emitted(unit: Unit): string {
    return this.work(unit, "emitted");
  }

  readonly rlib = memoizeWeakly((unit: Unit) => path.join(this.deps(unit.platform), `lib${this.stem(unit)}.rlib`));

  readonly rmeta = memoizeWeakly((unit: Unit) => path.join(this.deps(unit.platform), `lib${this.stem(unit)}.rmeta`));

  /** Where cargo has rustc put the unit's files. Programs find the target folder by their own place in it. */
  compiledFolder({ target, platform, package: owner, id }: Unit): string {
    if (target.kind === "build-script") return path.join(this.profile(platform), "build", `${owner.name}-${id}`);
    return target.kind === "example" ? path.join(this.profile(platform), "examples") : this.deps(platform);
  }

  program(unit: Unit): string {
    return path.join(this.compiledFolder(unit), fileName(rulesFor(unit.platform.triple).program, this.stem(unit)));
  }

  macroLibrary(unit: Unit): string {
    return path.join(this.deps(unit.platform), fileName(rulesFor(unit.platform.triple).sharedLibrary, this.stem(unit)));
  }

  outDir(run: ScriptRun): string {
    return path.join(this.profile(run.platform), "build", `${run.package.name}-${run.id}`, "out");
  }

  /** The folder in which users find the unit's finished files. Tests and parts of the build have none. */
  finalFolder(unit: Unit): string | undefined {
    const { kind, crateTypes } = unit.target;
    if (unit.test || !generatesCode(unit) || (unit.forHost && !crateTypes.includes("proc-macro"))) return undefined;
    if (kind === "example") return path.join(this.products(unit.platform), "examples");
    return kind === "lib" || kind === "bin" ? this.products(unit.platform) : undefined;
  }

  finalProgram(unit: Unit): string {
    const folder = this.finalFolder(unit) ?? this.products(unit.platform);
    return path.join(folder, fileName(rulesFor(unit.platform.triple).program, outputName(unit)));
  }

  #platform({ explicit, triple, folder }: Platform, top = this.target): string {
    return path.join(top, folder ?? (explicit ? targetNameOf(triple) : ""));
  }
}
