import { RabiError } from "../base/diagnostic.js";
import type { Host } from "../base/host.js";
import { warn } from "../base/host.js";
import { everyLink } from "./local-packages.js";
import type { Dependency, Package } from "./model.js";
import { isProcMacro, libraryOf } from "./targets.js";

/** Refuses dependencies and `link` entries among local packages that cannot be built. */
export function checkEdges(host: Host, packages: Map<string, Package>): void {
  for (const pkg of packages.values()) {
    for (const { packageId, position, platform } of pkg.dependencies) {
      const target = packages.get(packageId ?? "");
      if (!target || libraryOf(target)) continue;
      const message = `\`${pkg.name}\` depends on \`${target.name}\`, which has no library`;
      const hint = `give \`${target.name}\` a \`src/lib.rs\`, or remove the dependency`;
      if (pkg.strictLink) throw new RabiError(message, { position, hint });
      if (platform === undefined) warn(host, message, { position, hint });
    }
    for (const { value, position } of everyLink(pkg)) {
      if (!isProcMacro(libraryOf(packages.get(pkg.linkedIds?.[value] as string) as Package))) continue;
      throw new RabiError(`\`${value}\` is a proc-macro, which runs in the compiler and cannot be linked`, {
        position,
        hint: "name it in `dependencies`",
      });
    }
  }
  checkCycles(packages);
}

interface Step {
  pkg: Package;
  /** How many of its dependencies have been followed. */
  followed: number;
}

/** Searches depth first with a stack of its own, since a chain of crates can be longer than the call stack allows. */
function checkCycles(packages: Map<string, Package>): void {
  const state = new Map<Package, "open" | "done">();
  const trail: Step[] = [];
  const enter = (pkg: Package): void => {
    if (state.get(pkg) === "open") throw cycleError(trail.slice(trail.findIndex((step) => step.pkg === pkg)));
    if (state.has(pkg)) return;
    state.set(pkg, "open");
    trail.push({ pkg, followed: 0 });
  };
  for (const start of packages.values()) {
    enter(start);
    for (let step = trail.at(-1); step; step = trail.at(-1)) {
      const dependency = step.pkg.dependencies[step.followed++];
      const target = dependency?.kind === "dev" ? undefined : packages.get(dependency?.packageId ?? "");
      if (target) enter(target);
      else if (!dependency) state.set((trail.pop() as Step).pkg, "done");
    }
  }
}

const MAX_LABELS = 10;

function cycleError(cycle: Step[]): RabiError {
  const names = cycle.map((step) => step.pkg.name);
  return new RabiError(`dependencies form a cycle: ${[...names, names[0]].join(" -> ")}`, {
    labels: cycle.slice(0, MAX_LABELS).map(({ pkg, followed }) => {
      const { position, request } = pkg.dependencies[followed - 1] as Dependency;
      return { position, text: `\`${pkg.name}\` depends on \`${request.package}\`` };
    }),
    hint: "remove one of them; crates that only call each other through `extern` blocks can use `link` instead",
  });
}
