import path from "node:path";
import { execaSync } from "execa";
import fc from "fast-check";
import { expect, test } from "vitest";
import { verifiedJson, withChecksum } from "../../src/base/checksummed-json.js";
import { parseMakeRule, parseRustcDepInfo } from "../../src/compile/dep-info.js";
import { parseDirectives } from "../../src/compile/script/directives.js";
import { staysWithin } from "../../src/engine/outputs.js";
import { PathRoots } from "../../src/engine/path-roots.js";
import { scratchFolder } from "../support/folder.js";

const SEEDED = { seed: 6, numRuns: 500 };
const madeOf = (parts, limits) => fc.array(fc.constantFrom(...parts), limits).map((chosen) => chosen.join(""));
const awkwardNames = (more) => [
  ...new Set(fc.sample(madeOf([..."ab #$:%é'=;*", "$$", "# ", ...more], { maxLength: 5 }), { seed: 6, numRuns: 150 })),
];

test.each(["clang", "gcc"])("the headers that %s reports are read back by their names", (compiler) => {
  const names = awkwardNames([]).map((name) => `${name}.h`);
  const files = Object.fromEntries(names.map((name) => [name, `/* ${name.length} */`]));
  const cwd = scratchFolder({ ...files, "main.c": names.map((name) => `#include "${name}"\n`).join("") });
  const rule = execaSync(compiler, ["-MM", "-MT", "object", "main.c"], { cwd }).stdout;
  expect(parseMakeRule(rule).map(path.normalize)).toEqual(["main.c", ...names]);
});

test("the files and variables that rustc reports are read back by their names", () => {
  const names = awkwardNames(["\\"]).map((name) => `${name}.txt`);
  const uses = names.map((name) => `const _: &str = include_str!(${JSON.stringify(name)});`);
  const source = `${uses.join("\n")} const _: &str = env!("SET"); const _: Option<&str> = option_env!("UNSET");`;
  const cwd = scratchFolder({ ...Object.fromEntries(names.map((name) => [name, ""])), "lib.rs": source });
  const env = { SET: "two\nlines:" };
  const found = parseRustcDepInfo(
    execaSync("rustc", ["--emit=dep-info=-", "--crate-type=lib", "lib.rs"], { cwd, env }).stdout,
  );
  expect(found).toEqual({ files: ["lib.rs", ...names], variables: ["SET", "UNSET"] });
});

test("directives keep their order and their whole values, among any other output and line endings", () => {
  const lists = { "rustc-link-lib": "libraries", "rerun-if-changed": "watchedPaths", "rustc-cfg": "cfgs" };
  const directive = fc.record({
    key: fc.constantFrom(...Object.keys(lists)),
    colons: fc.constantFrom(":", "::"),
    value: fc.string().map((text) => text.trim()),
    noise: fc.string().filter((text) => !text.trim().startsWith("cargo:")),
    ending: fc.constantFrom("\n", "\r\n", " \n  "),
  });
  const property = fc.property(fc.array(directive), (all) => {
    const lines = all.map(
      ({ noise, colons, key, value, ending }) => `${noise}\ncargo${colons}${key}=${value}${ending}`,
    );
    const parsed = parseDirectives(lines.join(""));
    expect(parsed.mistakes).toEqual([]);
    for (const [key, list] of Object.entries(lists)) {
      expect(parsed[list]).toEqual(all.filter((one) => one.key === key).map(({ value }) => value));
    }
  });
  fc.assert(property, SEEDED);
});

const HERE = { workspace: "/w/a+b", target: "/w/a+b/target" };
const THERE = { workspace: '/other "$&\\', target: "/t" };

test("any text comes back as it was from the marks", () => {
  const roots = new PathRoots(HERE);
  const text = madeOf([...Object.values(HERE), ...'\0\\/ x="\n', "-I", "target", "u0000", "\0workspace\0"]);
  const property = fc.property(fc.dictionary(text, fc.array(text)), (value) => {
    expect(roots.parse(JSON.stringify(roots.normaliseAll(value)))).toEqual(value);
  });
  fc.assert(property, SEEDED);
});

test("a whole path moves with its checkout, and a path that only resembles it stays", () => {
  const word = fc.tuple(
    fc.constantFrom("", "-I", "--x=", '"', "a:", "/home", "."),
    fc.constantFrom("workspace", "target"),
    fc.constantFrom("", "/x", ",y", "2", ".old"),
  );
  const moves = ([before, name, after]) => !/^[/.]/.test(before) && (!/^[2.]/.test(after) || name === "target");
  const moved = ([before, name, after]) =>
    name === "target" && /^[2.]/.test(after)
      ? `${before}${THERE.workspace}/target${after}`
      : before + THERE[name] + after;
  const here = ([before, name, after]) => before + HERE[name] + after;
  const property = fc.property(fc.array(word), (words) => {
    const normalised = JSON.stringify(new PathRoots(HERE).normalise(words.map(here).join(" ")));
    expect(new PathRoots(THERE).parse(normalised)).toBe(
      words.map((one) => (moves(one) ? moved(one) : here(one))).join(" "),
    );
  });
  fc.assert(property, SEEDED);
});

test("a digest is the same in another checkout, and differs where the value does", () => {
  const value = ({ workspace, target }, more = "") => [`-I${workspace}/a`, { [target]: `x=${workspace}${more}` }];
  const here = new PathRoots(HERE).digest(value(HERE));
  expect(new PathRoots(THERE).digest(value(THERE))).toBe(here);
  expect(new PathRoots(THERE).digest(value(HERE))).not.toBe(here);
  expect(new PathRoots(HERE).digest(value(HERE, "/"))).not.toBe(here);
});

test("a sealed line is refused when it is cut, changed or of another format", () => {
  const property = fc.property(fc.jsonValue(), fc.nat(), (value, place) => {
    const line = withChecksum("format 1", value);
    const at = place % line.length;
    const changed = line.slice(0, at) + (line[at] === "x" ? "y" : "x") + line.slice(at + 1);
    expect(verifiedJson("format 1", line)).toBe(JSON.stringify(value));
    expect([
      verifiedJson("format 2", line),
      verifiedJson("format 1", line.slice(0, at)),
      verifiedJson("format 1", changed),
    ]).toEqual([undefined, undefined, undefined]);
  });
  fc.assert(property, SEEDED);
});

test("a stored result may write only its action's outputs", () => {
  const action = { outputs: ["/t/file"], outputFolders: ["/t/out"] };
  const file = { digest: "0".repeat(64) };
  const base = { "/t/file": file, "/t/out": { folder: true } };
  const allows = (more) => staysWithin(action, { ...base, ...more }, (side) => side.startsWith("/t/file."));
  expect(allows({ "/t/file.map": file })).toBe(true);
  expect(allows({ "/t/out/sub": { folder: true }, "/t/out/sub/x": file })).toBe(true);
  const refused = [
    { "/t/other": file },
    { "/t/out/../other": file },
    { "/t/outer": file },
    { "/t/file.d/../other": file },
    { "/t/file.d": { link: "/" }, "/t/file.d/x": file },
    { "/t/out/sub": { link: "/t" }, "/t/out/sub/x": file },
    { "/t/out/sub": { link: "/t", folder: true }, "/t/out/sub/x": file },
    { "/t/file": { digest: "../other" } },
  ];
  expect(refused.filter(allows)).toEqual([]);
  expect(staysWithin(action, { "/t/out": { folder: true } }, () => true)).toBe(false);
});
