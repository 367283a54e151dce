import { readFileSync } from "node:fs";
import path from "node:path";
import fc from "fast-check";
import { expect, test } from "vitest";
import { RabiError } from "../../src/base/diagnostic.js";
import { readToml } from "../../src/manifest/toml/toml.js";
import { scratchFolder, writeFiles } from "../support/folder.js";
import { testHost } from "../support/host.js";
import { REPOSITORY } from "../support/project.js";
import { expectWords, load, loadAt, loadError } from "./support.js";

const CLEAN = "# café\n[crates.app]\nroot = 'src/main.rs'\nsources = ['c/*.c']\ninclude = ['inc/a']\n";
const utf16 = (text) => Buffer.from(text, "utf16le");

test.each([
  ["a byte-order mark", `\uFEFF${CLEAN}`],
  ["CRLF", CLEAN.replaceAll("\n", "\r\n")],
  ["CR", CLEAN.replaceAll("\n", "\r")],
  ["UTF-16LE", utf16(`\uFEFF${CLEAN}`)],
  ["UTF-16BE", utf16(`\uFEFF${CLEAN}`).swap16()],
  ["UTF-16 without a mark", utf16(CLEAN)],
  ["Latin-1 in a comment", Buffer.from(CLEAN, "latin1")],
  ["backslashes", CLEAN.replaceAll("/", "\\")],
])("a manifest with %s loads like a clean one", (_, content) => {
  const root = scratchFolder({ "rabi.toml": CLEAN, "src/main.rs": "" });
  const clean = loadAt(root).members;
  writeFiles(root, { "rabi.toml": content });
  expect(loadAt(root).members).toEqual(clean);
});

test("a legacy code page in a value is refused, while a real U+FFFD is kept", async () => {
  const manifest = (text) => `[crates.app]\ndescription = "${text}"`;
  const error = await loadError({ "rabi.toml": Buffer.from(manifest("café"), "latin1") });
  expectWords(error, ["rabi.toml:2:15", "UTF-8"]);
  const shiftJis = Buffer.from(manifest("\x95\\z"), "latin1");
  expect(await loadError({ "rabi.toml": shiftJis })).toContain("save the file as UTF-8");
  const { members } = load({ "rabi.toml": manifest("\uFFFD"), "src/lib.rs": "" });
  expect(members[0].variables.CARGO_PKG_DESCRIPTION).toBe("\uFFFD");
});

test.each([
  ["size", `# ${"x".repeat(2 ** 24)}`, "16 MB"],
  ["lists", `a = ${"[".repeat(100_000)}`, "more than 64 deep"],
  ["tables", `a = ${"{ a = ".repeat(100_000)}`, "more than 64 deep"],
  ["keys", `${"a.".repeat(100_000)}a = 1`, "more than 64 deep"],
  ["cfg", `[crates.a.target.'cfg(${"not(".repeat(100_000)}']`, "more than 64 deep"],
  ["open lists just under the limit", `a = ${"[".repeat(60)}`, "invalid TOML"],
  ["open tables just under the limit", `a = ${"[{ a = ".repeat(30)}`, "invalid TOML"],
])("input past a limit is refused: %s", async (_, manifest, words) => {
  expect(await loadError({ "rabi.toml": manifest, "src/lib.rs": "" })).toContain(words);
});

test("every key and value knows where it stands, however it is spelt", () => {
  const key = fc.constantFrom("a", "b-c", "__proto__", "x.y", "é ü", 'q"[', "=");
  const gap = fc.constantFrom("", " ", "\t ");
  const entry = fc.record({
    keys: fc.array(key, { minLength: 1, maxLength: 4 }),
    cut: fc.nat(3),
    gap,
    inline: fc.boolean(),
  });
  const root = scratchFolder();
  const spell = (name) => (/^[\w-]+$/.test(name) ? name : JSON.stringify(name));
  fc.assert(
    fc.property(fc.array(entry, { maxLength: 6 }), (entries) => {
      const statements = entries.map(({ keys, cut, gap, inline }, index) => {
        const dotted = (names) => gap + names.map(spell).join(`${gap}.${gap}`) + gap;
        const at = cut % keys.length;
        const [outer, inner] = [
          dotted([`t${index}`, ...keys.slice(0, at)]),
          `${dotted(keys.slice(at))}=${gap}${index}`,
        ];
        return inline ? `[i${index}]\n${outer}= {${inner}}` : `${gap}[${outer}] # [x]\n\n${inner}`;
      });
      const text = statements.join("\n");
      writeFiles(root, { "t.toml": text });
      const toml = readToml(testHost(root), path.join(root, "t.toml"), { folder: root, unknownKeys: "error" });
      const at = ({ line, column, length }) => text.split("\n")[line - 1].slice(column - 1, column - 1 + length);
      for (const [index, { keys, inline }] of entries.entries()) {
        let value = (inline ? toml.root.get(`i${index}`) : toml.root).get(`t${index}`);
        for (const name of keys) {
          value = value.get(name);
          expect(at(value.keyPosition)).toBe(spell(name));
        }
        expect([value.integer(), at(value.position)]).toEqual([index, String(index)]);
      }
    }),
    { seed: 1, numRuns: 200 },
  );
});

const EXAMPLE = readFileSync(path.join(REPOSITORY, "rabi.toml.example"), "utf8");
const EXAMPLE_FILES = {
  "rabi.toml": EXAMPLE,
  "app/src/main.rs": "",
  "engine/src/lib.rs": "",
  "logic/logic.c": "",
  "libs/util/rabi.toml": "[crates.util]",
  "libs/util/src/lib.rs": "",
  "libs/old/rabi.toml": "not read",
};

test("rabi.toml.example loads without a warning", () => {
  const { members, crate, native, abi, warnings, root } = load(EXAMPLE_FILES);
  expect(warnings).toBe("");
  expect(members.map((pkg) => `${pkg.name} ${pkg.edition} ${pkg.targets[0].crateTypes}`)).toEqual([
    "app 2024 bin",
    "engine 2024 lib,staticlib,cdylib",
    "logic 2024 lib",
    "util 2024 lib",
  ]);
  expect(crate("engine").settings.common).toMatchObject({
    include: [path.join(root, "engine/include")],
    defines: { FAST: "1", GREETING: '"hello"' },
    versionScript: { value: path.join(root, "engine/engine.map") },
  });
  expect(native.get("gmp").conditional).toEqual([{ platform: "cfg(windows)", settings: { name: "gmp-10" } }]);
  expect(abi).toEqual({
    level: "error",
    allow: ["legacy_*"],
    allowPositions: [expect.objectContaining({ column: 10 })],
  });
});

test("a damaged manifest loads or gives a located error, never a crash", () => {
  const root = scratchFolder(EXAMPLE_FILES);
  const tokens = EXAMPLE.replace(/#.*/g, "").match(/"[^"\n]*"|\[[^[\]\n]*\]|\{[^{}\n]*\}|[\w-]+|./gs);
  const spots = tokens.flatMap((token, index) => (token.trim() ? index : []));
  const replacement = fc.constantFrom(
    "",
    "0",
    "1.5",
    "true",
    '""',
    '"constructor"',
    "[]",
    "[{}]",
    "{}",
    "{ a = [] }",
    "2020-01-01",
    "target",
    '"*"',
  );
  fc.assert(
    fc.property(fc.constantFrom(...spots), replacement, (spot, text) => {
      writeFiles(root, { "rabi.toml": tokens.with(spot, text).join("") });
      try {
        loadAt(root);
      } catch (error) {
        expect(error).toBeInstanceOf(RabiError);
        expect(error.diagnostics[0].labels[0].position.file).toMatch(/rabi\.toml$/);
      }
    }),
    { seed: 2, numRuns: 600 },
  );
});

test("rabi's own tables at the top of a Cargo.toml are told their place", () => {
  const { warnings } = load({ "Cargo.toml": '[package]\nname = "app"\n[abi]\nstrict = true', "src/main.rs": "" });
  expect(warnings).toContain("write it as `[workspace.metadata.rabi.abi]`");
  expect(warnings).not.toContain("unknown");
});

test.each([
  ["build-std = true", false],
  ['min-glibc = "2.17"', false],
  ['build-std = true\nlink-args = ["-s"]', true],
])("with `%s` for one platform, a Cargo package follows rabi's rules: %s", (keys, followsRabi) => {
  const manifest = `[package]\nname = "app"\n[package.metadata.rabi.target.'cfg(unix)']\n${keys}`;
  expect(load({ "Cargo.toml": manifest, "src/main.rs": "" }).crate("app").strictLink).toBe(followsRabi);
});
