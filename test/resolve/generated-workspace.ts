import fc from "fast-check";

const FEATURES = ["a", "b", "c"];
const feature = fc.constantFrom(...FEATURES);
const sometimes = fc.nat(3).map((n) => n === 3);
const orNone = (...values) => fc.constantFrom(undefined, ...values);

const dependency = fc.record({
  target: fc.nat(20),
  table: fc.constantFrom("dependencies", "dependencies", "dependencies", "build-dependencies", "dev-dependencies"),
  platform: orNone(undefined, undefined, "cfg(unix)", "cfg(windows)", "cfg(any(custom, not(unix)))"),
  optional: fc.boolean(),
  noDefaults: fc.boolean(),
  features: fc.subarray(FEATURES, { maxLength: 1 }),
});

const featureValue = fc.record({
  form: fc.constantFrom("feature", "dep", "strong", "weak", "implicit"),
  dependency: fc.nat(5),
  feature,
});

const crate = fc.record({
  procMacro: sometimes,
  script: fc.boolean(),
  links: fc.boolean(),
  outsider: sometimes,
  renamed: sometimes,
  extras: fc.subarray(["src/main.rs", "tests/t.rs", "examples/e.rs", "benches/b.rs"]),
  gated: orNone("a", "b"),
  dependencies: fc.array(dependency, { maxLength: 5, size: "max" }),
  features: fc.array(fc.array(featureValue, { maxLength: 3 }), { minLength: 4, maxLength: 4 }),
});

export const workspaceShape = fc.record({
  resolver: fc.constantFrom("1", "2", "2", "3"),
  virtual: fc.boolean(),
  crates: fc.array(crate, { minLength: 4, maxLength: 7 }),
  profile: fc.subarray([
    '[profile.dev]\npanic = "abort"',
    "[profile.dev.build-override]\nopt-level = 1",
    '[profile.dev.package."*"]\nopt-level = 2\ndebug = 1',
    "[profile.dev.package.c1]\noverflow-checks = false\ncodegen-units = 3",
    '[profile.release]\npanic = "abort"\ncodegen-units = 1\ndebug = "line-tables-only"',
    "[profile.test]\nopt-level = 1",
  ]),
});

export const commandShape = fc.record({
  command: fc.constantFrom("build", "build", "check", "test", "bench"),
  profile: orNone(undefined, "release", "custom"),
  packages: fc.oneof(fc.constant("workspace"), fc.subarray([0, 1, 2], { maxLength: 2 })),
  targets: orNone(undefined, undefined, "lib", "bins", "tests", "examples", "benches", "allTargets"),
  features: fc.subarray(FEATURES, { maxLength: 2 }),
  featureFlag: orNone(undefined, "allFeatures", "noDefaultFeatures"),
  triple: orNone(undefined, undefined, "x86_64-pc-windows-gnu"),
  rustflags: orNone("--cfg custom"),
});

/** Crate `i` depends only on later ones, except for development. The first three are always members. */
export function workspaceFiles({ resolver, virtual, crates, profile }) {
  const isOutsider = (index) => index > 2 && crates[index].outsider;
  const folderOf = (index) => (index === 0 && !virtual ? "." : `${isOutsider(index) ? "outside" : "crates"}/c${index}`);
  const files = {};
  for (const [index, shape] of crates.entries()) {
    const folder = folderOf(index);
    const dependencies = dependenciesOf(crates, index).map((entry) => ({
      ...entry,
      path: `${folder === "." ? "" : "../../"}${folderOf(entry.target)}`,
    }));
    files[`${folder}/Cargo.toml`] = manifestOf(`c${index}`, shape, dependencies);
    for (const file of ["src/lib.rs", ...shape.extras, ...(shape.script ? ["build.rs"] : [])]) {
      files[`${folder}/${file}`] = "";
    }
  }
  files["./Cargo.toml"] = [
    files["./Cargo.toml"] ?? "",
    `[workspace]\nresolver = "${resolver}"\nmembers = ["crates/*"]\nexclude = ["outside"]`,
    '[profile.custom]\ninherits = "release"\nopt-level = "s"\nstrip = true',
    ...profile,
  ].join("\n");
  return files;
}

function dependenciesOf(crates, index) {
  const later = crates.length - index - 1;
  const entries = crates[index].dependencies.flatMap((entry) => {
    const dev = entry.table === "dev-dependencies";
    const target = dev ? entry.target % crates.length : index + 1 + (entry.target % later);
    if (Number.isNaN(target) || target === index) return [];
    const name = `${crates[target].renamed ? "alias-" : "c"}${target}`;
    const table = entry.platform ? `target.'${entry.platform}'.${entry.table}` : entry.table;
    return [{ ...entry, target, name, optional: entry.optional && !dev, header: `[${table}.${name}]` }];
  });
  return [...new Map(entries.map((entry) => [entry.header, entry])).values()];
}

function manifestOf(name, shape, dependencies) {
  const pick = (list, value) => list[value.dependency % list.length]?.name;
  const optional = dependencies.filter((entry) => entry.optional);
  // When another crate turns on `dev-dependency/feature`, cargo sets the feature but leaves out what that needs.
  const lasting = dependencies.filter((entry) => entry.table !== "dev-dependencies");
  const hidden = new Set(shape.features.flat().flatMap((value) => (value.form === "dep" ? pick(optional, value) : [])));
  const spell = (value, owner) => {
    const target = pick(value.form === "strong" ? lasting : optional, value);
    if (value.form === "feature" || !target) return value.feature === owner ? [] : value.feature;
    if (value.form === "dep") return `dep:${target}`;
    if (value.form === "implicit") return hidden.has(target) ? [] : target;
    return `${target}${value.form === "weak" ? "?" : ""}/${value.feature}`;
  };
  const features = [...FEATURES, "default"].map(
    (owner, index) => `${owner} = ${JSON.stringify(shape.features[index].flatMap((value) => spell(value, owner)))}`,
  );
  return [
    `[package]\nname = "${name}"\nversion = "0.1.0"\nedition = "2021"`,
    shape.script && shape.links ? `links = "${name}"` : "",
    shape.procMacro ? "[lib]\nproc-macro = true" : "",
    shape.gated && shape.extras.includes("src/main.rs")
      ? `[[bin]]\nname = "${name}"\nrequired-features = ["${shape.gated}"]`
      : "",
    "[features]",
    ...features,
    ...dependencies.map((entry) =>
      [
        entry.header,
        entry.name.startsWith("alias") ? `package = "c${entry.target}"` : "",
        `path = "${entry.path}"\noptional = ${entry.optional}\ndefault-features = ${!entry.noDefaults}`,
        `features = ${JSON.stringify(entry.features)}`,
      ].join("\n"),
    ),
  ].join("\n");
}
