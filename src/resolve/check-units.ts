import { RabiError } from "../base/diagnostic.js";
import type { Host } from "../base/host.js";
import { CARGO_REFUSES, warn } from "../base/host.js";
import type { Package } from "../manifest/model.js";
import { generatesCode } from "./mode.js";
import type { Unit } from "./unit.js";

/** Refuses what could only end in a wrong or overwritten file. */
export function checkUnits(host: Host, roots: Unit[], all: Unit[]): void {
  const packages = new Set(all.map((unit) => unit.package));
  checkLinks(packages);
  checkOutputNames(host, roots);
  for (const unit of all) checkExternNames(unit);
}

export function checkRustVersions(host: Host, all: Unit[]): void {
  const release = all[0]?.platform.rustRelease ?? "";
  for (const pkg of new Set(all.map((unit) => unit.package))) {
    const needed = pkg.variables.CARGO_PKG_RUST_VERSION;
    if (!needed || !isLater(needed, release)) continue;
    const message = `${CARGO_REFUSES} \`${pkg.name}\` ${pkg.version} asks for Rust ${needed}, but this is ${release}`;
    const hint = "update Rust, use an older version of the package, or pass `--ignore-rust-version`";
    warn(host, message, { hint });
  }
}

/** Compares two releases, such as "1.80" and "1.95.0-nightly". */
function isLater(a: string, b: string): boolean {
  const [first = [], second = []] = [a, b].map((text) => text.split(".").map((part) => Number.parseInt(part, 10)));
  return (first.map((part, at) => part - (second[at] ?? 0)).find(Boolean) ?? 0) > 0;
}

/** Gives the first two items that have the same key. */
function findClash<Item>(items: Iterable<Item>, keyOf: (item: Item) => string | undefined): [Item, Item] | undefined {
  const seen = new Map<string | undefined, Item>();
  for (const item of items) {
    const key = keyOf(item);
    const earlier = seen.get(key);
    if (earlier && key !== undefined) return [earlier, item];
    seen.set(key, item);
  }
  return undefined;
}

function checkLinks(packages: Set<Package>): void {
  const clash = findClash(packages, (pkg) => pkg.links);
  if (!clash) return;
  throw new RabiError(`\`${clash[0].name}\` and \`${clash[1].name}\` both have \`links = "${clash[0].links}"\``, {
    labels: clash.map(({ position }) => ({ position })),
    hint: "only one package in a build may provide a native library; depend on one of them",
  });
}

/** Refuses two targets that would write one file. For plain Cargo packages it only warns, as cargo does. */
function checkOutputNames(host: Host, roots: Unit[]): void {
  const published = roots.filter((unit) => generatesCode(unit) && !unit.test);
  const clash = findClash(published, (unit) => `${unit.target.kind} ${writtenName(unit)}`);
  if (!clash) return;
  const [{ target, package: first }, { package: second }] = clash;
  const message = `\`${first.name}\` and \`${second.name}\` would both write the ${target.kind} \`${writtenName(clash[0])}\``;
  const details = {
    labels: [{ position: first.position }, { position: second.position }],
    hint: "rename one of them, or build one at a time with `-p`",
  };
  if (target.kind !== "example" && (first.strictLink || second.strictLink)) throw new RabiError(message, details);
  warn(host, message, details);
}

function writtenName({ target, settings, package: owner }: Unit): string {
  return ((target.kind === "lib" || target.name === owner.name) && settings.outputName) || target.name;
}

function checkExternNames(unit: Unit): void {
  const declared = unit.dependencies.filter((edge) => edge.unit.package !== unit.package);
  const clash = findClash(declared, (edge) => edge.externName);
  if (!clash) return;
  const [first, second] = clash.map((edge) => `${edge.unit.package.name} ${edge.unit.package.version}`);
  throw new RabiError(
    `in \`${unit.package.name}\`, \`${clash[0].externName}\` would mean both ${first} and ${second}`,
    {
      position: unit.package.position,
      hint: 'rename one dependency, as in `other = { package = "...", ... }`',
    },
  );
}
