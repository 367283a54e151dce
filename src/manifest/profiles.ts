import { didYouMean } from "../base/suggest.js";
import type { ProfileSettings, ProfileTable } from "./model.js";
import { stated } from "./platform-tables.js";
import type { TomlValue } from "./toml/value.js";

export const BUILT_IN_PROFILES = ["dev", "release", "test", "bench"];

const WHOLE_BUILD_KEYS = ["lto", "cross-language-lto", "panic", "rpath", "relink", "fast"];
const PACKAGE_KEYS = [
  ...["opt-level", "debug", "split-debuginfo", "strip", "debug-assertions", "overflow-checks", "incremental"],
  "codegen-units",
];
export const PROFILE_KEYS = [...PACKAGE_KEYS, ...WHOLE_BUILD_KEYS, "inherits"];

/** The tables under `[profile]`, in a manifest or a configuration. */
export function readProfiles(table: TomlValue | undefined): ProfileTable[] {
  return (table?.entries() ?? []).map((profile) => {
    if (!/^[\p{L}\p{N}_-]+$/u.test(profile.key) || ["build-override", "package", "tmp", "rabi"].includes(profile.key)) {
      profile.failAtKey(`\`${profile.key}\` cannot be the name of a profile`, { hint: "choose another plain word" });
    }
    profile.checkKeys([...PROFILE_KEYS, "package", "build-override"]);
    const [inherits, buildOverride] = [profile.get("inherits"), profile.get("build-override")];
    const position = profile.source.file ? profile.keyPosition : undefined;
    return {
      name: profile.key,
      position,
      inherits: inherits && { value: inherits.string(), position: position && inherits.position },
      settings: readProfileSettings(profile),
      buildOverride: buildOverride ? readOverride(buildOverride) : {},
      packages: (profile.get("package")?.entries() ?? []).map((entry) => ({
        spec: { value: entry.key, position: entry.keyPosition },
        settings: readOverride(entry),
      })),
    };
  });
}

/** A manifest's profiles. Unlike a configuration, it cannot add to a profile that is defined elsewhere. */
export function readManifestProfiles(table: TomlValue | undefined): ProfileTable[] {
  const profiles = readProfiles(table);
  table?.get("doc")?.warn("the profile `doc` has no effect", "`rabi doc` uses `dev`");
  for (const name of ["test", "bench"])
    table?.get(name)?.get("panic")?.warn(`\`panic\` has no effect in the profile \`${name}\``, "tests always unwind");
  for (const profile of table?.entries() ?? []) {
    if ([...BUILT_IN_PROFILES, "debug", "doc"].includes(profile.key) || profile.get("inherits")) continue;
    profile.failAtKey(`the profile \`${profile.key}\` is not built in, and does not say what it inherits from`, {
      hint: didYouMean(profile.key, BUILT_IN_PROFILES) ?? 'add `inherits = "dev"` or `inherits = "release"`',
    });
  }
  return profiles;
}

function readOverride(table: TomlValue): ProfileSettings {
  const wholeBuild = table.get(...WHOLE_BUILD_KEYS);
  wholeBuild?.failAtKey(`\`${wholeBuild.key}\` cannot differ between the crates of one build`, {
    hint: "set it in the profile itself",
  });
  return readProfileSettings(table.checkKeys(PACKAGE_KEYS));
}

const OPT_LEVELS = { 0: "0", 1: "1", 2: "2", 3: "3", s: "s", z: "z" };
const DEBUG_LEVELS = {
  ...{ 0: "0", 1: "1", 2: "2", false: "0", true: "2", none: "0", limited: "1", full: "2" },
  ...{ "line-directives-only": "line-directives-only", "line-tables-only": "line-tables-only" },
};
const STRIP = { false: "none", true: "symbols", none: "none", debuginfo: "debuginfo", symbols: "symbols" } as const;
const LTO = { false: "local", true: "fat", fat: "fat", thin: "thin", off: "off" } as const;

function readProfileSettings(table: TomlValue): ProfileSettings {
  const meaning = <Value>(key: string, meanings: Record<string, Value>): Value | undefined => {
    const value = table.get(key);
    if (!value) return undefined;
    const known = typeof value.data !== "object" && Object.hasOwn(meanings, String(value.data));
    return known ? meanings[String(value.data)] : value.rejectValue(Object.keys(meanings));
  };
  const codegenUnits = table.get("codegen-units");
  if (codegenUnits && codegenUnits.integer() < 1) codegenUnits.expected("at least 1");
  return stated({
    optLevel: meaning("opt-level", OPT_LEVELS),
    debug: meaning("debug", DEBUG_LEVELS),
    splitDebuginfo: table.get("split-debuginfo")?.oneOf(["off", "packed", "unpacked"]),
    strip: meaning("strip", STRIP),
    debugAssertions: table.get("debug-assertions")?.boolean(),
    overflowChecks: table.get("overflow-checks")?.boolean(),
    lto: meaning("lto", LTO),
    crossLanguageLto: table.get("cross-language-lto")?.boolean(),
    panic: table.get("panic")?.oneOf(["unwind", "abort"]),
    incremental: table.get("incremental")?.boolean(),
    codegenUnits: codegenUnits?.integer(),
    rpath: table.get("rpath")?.boolean(),
    fast: table.get("fast")?.boolean(),
    relink: table.get("relink")?.boolean(),
  });
}
