import fc from "fast-check";
import { expect, test } from "vitest";
import { ALL_VARIABLES, SYSTEM_FACTS } from "../../src/base/environment.js";
import { macroPolicy } from "../../src/compile/policy.js";
import { STRICT_POLICY } from "../../src/engine/observe/policy.js";
import { judge, program } from "./traces.js";

const SCRIPT = { command: "own", unseenCountsOnlyInCaches: ["wrapper", "other"] };
const STEP = { command: "other", unseenCountsOnlyInCaches: [] };
const MACROS = macroPolicy({ folder: "/work", cwd: "/work", runsMacros: true });
const DOWNLOADED = macroPolicy({ folder: undefined, cwd: "/download", runsMacros: true });
const BY_SHELL = { by: "/bin/sh" };

const script = (...does) => program("/work/target/debug/build/a/script", does);
const rustc = (...does) => program("/rust/bin/rustc -L dependency=/work/libs", does);
const cc = (...does) => program("/bin/cc", does);
const shell = (...does) => program("/bin/sh -c text", does);

test.each([
  [
    "a compiler and what it starts",
    cc(program("/lib/cc1"), program("/lib/collect2", [program("/bin/x")])),
    {},
    "tool tool tool tool",
  ],
  ["a compiler below a script", script(cc(program("/lib/cc1")), program("/bin/ar")), SCRIPT, "own tool tool tool"],
  ["a compiler below a shell", script(shell(cc(), program("/bin/cat"))), SCRIPT, "own other tool other"],
  [
    "names that only look like a tool's",
    script(program("/bin/my-cc"), program("/work/as"), program("/x/ld")),
    SCRIPT,
    "own other other other",
  ],
  [
    "a script under a tool's name",
    script(program("/bin/cc", [program("/x/real")], BY_SHELL)),
    SCRIPT,
    "own wrapper wrapper",
  ],
  ["a script as the command", program("/x/rustc", [rustc()], BY_SHELL), {}, "wrapper tool"],
  ["a script that a compiler starts", cc(program("/x/ld", [], BY_SHELL)), {}, "tool wrapper"],
  ["rabi's own shim", rustc(program("/work/target/shim", [program("/bin/cp")], BY_SHELL)), MACROS, "tool tool tool"],
  [
    "what a macro starts",
    rustc(program("/bin/git"), program("/rust/lib/rustlib/x/bin/rust-lld")),
    MACROS,
    "tool other tool",
  ],
  ["a script that starts itself", script(script(), program("/work/target/debug/made")), SCRIPT, "own own other"],
  ["a step's generator", program("/work/target/debug/maker"), STEP, "other"],
  ["a step that is a compile", cc(), STEP, "tool"],
])("roles: %s", (_, root, policy, roles) => {
  expect(judge(root, { policy }).roles.join(" ")).toBe(roles);
});

test.each([
  ["only the toolchain below a script", script(cc()), SCRIPT, "never"],
  ["a shell below a script", script(shell()), SCRIPT, "in caches"],
  ["a static program below a script", script(program("/bin/x", [], { isStatic: true })), SCRIPT, "in caches"],
  ["a script's own walk", script("eo "), SCRIPT, "always"],
  ["a walk that only feeds a child", script("eo ", "fo ", cc()), SCRIPT, "never"],
  ["a read of /proc/self/environ", script("rf /proc/self/environ"), SCRIPT, "always"],
  ["a step's shell", shell(), STEP, "always"],
  ["a macro's shell", rustc(shell()), MACROS, "always"],
  ["a wrapper around rustc", program("/x/rustc", [rustc()], BY_SHELL), {}, "in caches"],
])("the whole environment counts after %s: %#", (_, root, policy, when) => {
  const { relocatableVariables, sharedVariables } = judge(root, { policy }).inputs;
  const found = relocatableVariables.includes(ALL_VARIABLES)
    ? "always"
    : sharedVariables.length
      ? "in caches"
      : "never";
  expect(found).toBe(when);
});

test.each([
  [cc("vt BRAND_COLOR", "vt GCC_COLORS", "vt TERM", "vt TMPDIR", "vt PATH", "ht ", "Ut "), {}, ["BRAND_COLOR"]],
  [script("vo TERM", "vo PATH", "vo NUM_JOBS", "vo RABI_MINE"), SCRIPT, ["TERM", "PATH", "RABI_MINE"]],
  [script(shell("vt TERM", "Ut ")), SCRIPT, ["TERM", SYSTEM_FACTS.user]],
  [script(program("/bin/uname", ["ht "])), SCRIPT, [SYSTEM_FACTS.kernel, SYSTEM_FACTS.host]],
])("the variables and facts that were seen count, less those that the policy names: %#", (root, policy, names) => {
  expect(judge(root, { policy }).inputs.relocatableVariables).toEqual([...names, "LD_PRELOAD", "LD_AUDIT"]);
});

test.each([
  ["a tool times itself", cc("tt "), {}, undefined],
  ["a tool makes a date", cc("td "), {}, "read the clock"],
  ["a tool is given the date", cc("vt SOURCE_DATE_EPOCH", "td "), {}, undefined],
  ["only another program is given the date", script(cc("vt SOURCE_DATE_EPOCH"), shell("tt ")), SCRIPT, "ran sh"],
  ["a script reads the clock", script("to "), SCRIPT, "read the clock"],
  ["a macro's program reads the clock", rustc(shell("tt ")), MACROS, "read the clock"],
  ["a downloaded macro's program reads the clock", rustc(shell("tt ", "td ")), DOWNLOADED, undefined],
  ["a compiler below that program makes a date", rustc(shell(cc("td "))), DOWNLOADED, "read the clock"],
  ["a static program runs", script(program("/x", [], { isStatic: true })), SCRIPT, "static"],
  ["it runs where the clock is ignored", rustc(program("/x", [], { isStatic: true })), DOWNLOADED, undefined],
  ["a response file asks for this processor", program("/bin/cc @flags", ["rf /work/flags"]), {}, "this very processor"],
  ["a script reads the kernel's release", script("rf /proc/sys/kernel/osrelease"), SCRIPT, "no ordinary file"],
  ["a script lists devices", script("ld /sys/class/net"), SCRIPT, "no ordinary file"],
  ["a script reads through its descriptor", script("rf /proc/self/fd/3/data"), SCRIPT, "no ordinary file"],
  ["a script sizes its threads", script("rf /proc/41/cgroup", "ro /dev/urandom"), SCRIPT, undefined],
  ["a script changes what it read", script("rf /work/n", "wf /work/n"), SCRIPT, "also read"],
  ["a script writes outside", script("wn /left"), SCRIPT, "outside the workspace"],
])("gaps: %s", (_, root, policy, gap) => {
  const around = { env: { SOURCE_DATE_EPOCH: "1" }, left: ["/left"], texts: { "/work/flags": "-march=native" } };
  expect(judge(root, { policy, ...around }).gaps).toEqual(gap ? [expect.stringContaining(gap)] : []);
});

test.each([
  ["rf /work/a", cc, {}, "files"],
  ["rf /work/a", script, SCRIPT, "files executables"],
  ["sf /work/a", cc, {}, "lookups"],
  ["sf /work/a", script, SCRIPT, "lookups modes links"],
  ["sf /work/data", rustc, MACROS, "lookups modes links"],
  ["sf /work/main.rs", rustc, MACROS, "lookups"],
  ["sf /download/a", shell, { ...DOWNLOADED, ...STEP }, "lookups executables"],
  ["Kn /outside/dangling", shell, STEP, "lookups links"],
  ["Xd /work/folder", shell, STEP, "lookups modes links"],
  ["sd /work/folder", shell, STEP, "lookups modes links"],
  ["ld /tmp", cc, {}, ""],
  ["ld /tmp", shell, STEP, "listings"],
  ["ld /work/libs", rustc, {}, ""],
  ["ld /work/libs", (deed) => program("/bin/find -L /work/libs", [deed]), STEP, "listings"],
  ["rf /rust/lib/rustlib/x/lib/libstd.rlib", rustc, {}, "toolFiles"],
  ["sn /rust/lib/rustlib/src", rustc, {}, ""],
  ["sn /rust/lib/rustlib/src", script, SCRIPT, "lookups"],
  ["rf /rust/share/data", rustc, {}, "files"],
  ["rf /usr/share/locale/de/a.mo", cc, {}, ""],
  ["rf /usr/share/locale/de/a.mo", shell, STEP, "files"],
  ["rf /opt/sdk/a.h", cc, {}, "files"],
  ["rf /work/target/debug/deps/liba.rlib", rustc, {}, ""],
  ["rf /work/target/debug/deps/liba.rlib", shell, STEP, "files executables"],
  ["sn /work/target/debug/later", cc, {}, ""],
  ["sn /work/target/debug/build/a/out/a.h", cc, {}, "lookups"],
  ["rf /work/target/own/a", cc, {}, ""],
])("the kinds of input for `%s`: %#", (deed, by, policy, kinds) => {
  const { inputs } = judge(by(deed), { policy });
  expect(
    Object.keys(inputs)
      .filter((kind) => inputs[kind].includes(deed.slice(3)))
      .join(" "),
  ).toBe(kinds);
});

test("a search of PATH counts by its outcome, and a file that is left in the workspace is an output", () => {
  const root = shell("sn /first/gen", program("/bin/gen", ["wn /work/made", "rf /work/made", "wn /tmp/gone"]));
  const { inputs, sideOutputs, gaps } = judge(root, { policy: STEP, left: ["/work/made"] });
  expect([inputs.programs, inputs.files, sideOutputs, gaps]).toEqual([["sh", "gen"], [], ["/work/made"], []]);
  expect(inputs.lookups).not.toContain("/first/gen");
});

test.each([
  ["a folder below it is opened", shell("sd /work/link/sub"), "/work"],
  ["a path climbs out of it", cc("rf /work/link/../a.h"), "/work"],
  ["the command starts below it", cc(), "/work/link/sub"],
])("a symbolic link is an input when %s", (_, root, cwd) => {
  expect(judge(root, { cwd, left: ["/work/link"] }).inputs.lookups).toContain("/work/link");
  expect(judge(root, { cwd }).inputs.lookups).not.toContain("/work/link");
});

const SEGMENT = fc.constantFrom(
  "usr",
  "opt",
  "rust",
  "lib",
  "share",
  "etc",
  "deps",
  "build",
  "work",
  "a.h",
  "b.so",
  "-L",
);
const PATH = fc.array(SEGMENT, { minLength: 1, maxLength: 4 }).map((names) => `/${names.join("/")}`);
const PATH_DEED = fc.tuple(fc.constantFrom("rf", "rn", "sf", "sn", "Kf", "ld"), PATH).map((parts) => parts.join(" "));
const NAME_PART = fc.constantFrom("COLOR", "TERM", "RABI", "RUSTUP", "MALLOC", "MAKEFLAGS", "SSH", "X");
const NAME = fc.array(NAME_PART, { minLength: 2, maxLength: 3 }).map((parts) => parts.join("_"));
const DEEDS = fc.array(
  fc.oneof(
    PATH_DEED,
    NAME.map((name) => `vt ${name}`),
  ),
  { maxLength: 20 },
);
const RUN = fc.constantFrom([cc, {}], [script, SCRIPT], [shell, STEP]);
const namesIn = ({ inputs }) => new Set(Object.values(inputs).flat());

test("whatever a program reads is an input, however much its name looks like one that is ignored", () => {
  const property = fc.property(DEEDS, RUN, fc.boolean(), (deeds, [by, policy], isStrict) => {
    const counted = namesIn(judge(by(...deeds), { policy, ...(isStrict && { base: STRICT_POLICY }) }));
    // Of all the paths above, the policy of a build names only `/opt`.
    const missed = deeds.map((deed) => deed.slice(3)).filter((name) => !counted.has(name));
    expect(missed.filter((name) => isStrict || by !== cc || name !== "/opt")).toEqual([]);
  });
  fc.assert(property, { seed: 26, numRuns: 300 });
});

test("a name in the policy takes out that input and no other", () => {
  const property = fc.property(DEEDS, RUN, fc.nat(), (deeds, [by, policy], pick) => {
    const name = deeds[pick % deeds.length]?.slice(3);
    const ignoring = { ...policy, ignoredPaths: [name ?? ""], ignoredVariables: [name] };
    const [all, rest] = [policy, ignoring].map((one) =>
      namesIn(judge(by(...deeds), { policy: one, base: STRICT_POLICY })),
    );
    all.delete(name);
    expect(rest).toEqual(all);
  });
  fc.assert(property, { seed: 27, numRuns: 200 });
});

test("the order and the repetition of reads change no input", () => {
  const property = fc.property(DEEDS, RUN, (deeds, [by, policy]) => {
    const sorted = (list) => Object.values(judge(by(...list), { policy }).inputs).map((names) => names.toSorted());
    expect(sorted([...deeds.toReversed(), ...deeds])).toEqual(sorted(deeds));
  });
  fc.assert(property, { seed: 28, numRuns: 200 });
});
