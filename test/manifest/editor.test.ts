import fc from "fast-check";
import toml from "toml";
import { expect, test } from "vitest";
import { decodeText } from "../../src/base/files/decode.js";
import { TomlEditor } from "../../src/manifest/edit/toml-editor.js";

function edited(bytes, change) {
  const editor = new TomlEditor(bytes);
  change(editor);
  return editor.bytes;
}

const withMember = (bytes, member) => edited(bytes, (editor) => editor.append(["workspace", "members"], member));

const EDITS = [
  ["[workspace]\nmembers = []\n", '[workspace]\nmembers = ["new"]\n'],
  ["[workspace]\nmembers = [ 'a' ] # ]\n", "[workspace]\nmembers = [ 'a', \"new\" ] # ]\n"],
  ['[workspace]\nmembers = [\n\t"a", # first\n]\n', '[workspace]\nmembers = [\n\t"a", # first\n\t"new",\n]\n'],
  ['[workspace]\nmembers = [\n  "a]" # it\'s\n]', '[workspace]\nmembers = [\n  "a]", # it\'s\n  "new"\n]'],
  ['[ "workspace" ] # mine\nexclude = []\n', '[ "workspace" ] # mine\nexclude = []\nmembers = ["new"]\n'],
  ['workspace = { edition = "2021" }\n', 'workspace = { edition = "2021", members = ["new"] }\n'],
  ['workspace.edition = "2021"\n', 'workspace.edition = "2021"\nworkspace.members = ["new"]\n'],
  ["[crates.a]\n# end", '[crates.a]\n# end\n\n[workspace]\nmembers = ["new"]'],
  ["[workspace.package]\nx = 1\n", '[workspace.package]\nx = 1\n\n[workspace]\nmembers = ["new"]\n'],
  [
    'a = """\n[workspace]\nmembers = []\n"""\n[b]\nmembers = []\n[workspace]\n',
    'a = """\n[workspace]\nmembers = []\n"""\n[b]\nmembers = []\n[workspace]\nmembers = ["new"]\n',
  ],
];

const SAVED_AS = {
  "UTF-8": (text) => Buffer.from(text),
  "UTF-8 with a mark and CRLF": (text) => Buffer.from(`\ufeff${text.replaceAll("\n", "\r\n")}`),
  "a legacy code page": (text) => Buffer.from(`# caf\xe9\n${text}`, "latin1"),
  "UTF-16LE": (text) => Buffer.from(`\ufeff# \u{1f980}\n${text}`, "utf16le"),
  "UTF-16BE with no mark": (text) => Buffer.from(text, "utf16le").swap16(),
};

test.each(Object.keys(SAVED_AS))("a manifest saved as %s gains the member and keeps every other byte", (encoding) => {
  const save = SAVED_AS[encoding];
  for (const [before, after] of EDITS) expect(withMember(save(before), "new"), before).toEqual(save(after));
});

test("any folder's name arrives as it is", () => {
  const manifest = fc.constantFrom(...EDITS.map(([before]) => before));
  const save = fc.constantFrom(...Object.values(SAVED_AS));
  const property = fc.property(manifest, save, fc.string({ unit: "binary" }), (text, saved, member) => {
    expect(toml.parse(decodeText(withMember(saved(text), member))).workspace.members.at(-1)).toBe(member);
  });
  fc.assert(property, { seed: 1, numRuns: 200 });
});

const TABLE = ["crates", "app", "dependencies"];
const LAYOUTS = [
  "[crates.app]",
  "[crates.app] # mine\nsources = ['a.c'] # fast\n\n# next\n[crates.b]\n",
  '[crates.app.dependencies]\n  a = "1" # first\n  z = { version = "2" }\n\n[crates.app.dependencies.m]\npath = "m"\n',
  '[crates.app]\ndependencies = { a = "1" } # [x]\n',
  '[crates.app]\ndependencies = {\n  a = "1", # first\n  b = "2"\n}\n',
  '[crates.app]\ndependencies.a.version = "1"\nlinks = """\n[crates.app.dependencies]\n"""\n',
  '[crates]\napp = { dependencies = { a = "1" }, when = 1979-05-27 07:32:00Z }\n',
  '[crates."app"]\n[[crates.app.bin]]\nname = "x"\n[profile.dev]\ndebug = 1\n',
];

test("a dependency that is added means just that, and its removal gives back every byte", () => {
  const name = fc.stringMatching(/^[c-k][\w. é-]{0,4}$/);
  const value = fc.oneof(
    fc.string({ unit: "binary" }),
    fc.record({ features: fc.array(fc.string(), { maxLength: 2 }) }),
  );
  const save = fc.constantFrom(...Object.values(SAVED_AS));
  const meaning = (bytes) => JSON.parse(JSON.stringify(toml.parse(decodeText(bytes))));
  const property = fc.property(fc.constantFrom(...LAYOUTS), save, name, value, (text, saved, key, entry) => {
    const before = saved(text);
    const after = edited(before, (editor) => editor.set([...TABLE, key], entry));
    const wanted = meaning(before);
    const hadTable = "dependencies" in wanted.crates.app;
    wanted.crates.app.dependencies = { ...wanted.crates.app.dependencies, [key]: entry };
    expect(meaning(after)).toEqual(wanted);
    expect(edited(after, (editor) => editor.remove(hadTable ? [...TABLE, key] : TABLE))).toEqual(before);
  });
  fc.assert(property, { seed: 1, numRuns: 300 });
});

test.each([
  ['x = ["a", "b", "c"]', "b", 'x = ["a", "c"]'],
  ['x = [ "a", "b" ]', "b", 'x = [ "a" ]'],
  ['x = [ "a" ]', "a", "x = []"],
  ['x = [\r\n  "a", # one\r\n  "b", # two\r\n]', "a", 'x = [\r\n  "b", # two\r\n]'],
  ['x = [\n  "a", # one\n  "b"\n]', "b", 'x = [\n  "a" # one\n]'],
  ['x = ["a", # one\n  "b"]', "b", 'x = ["a" # one\n  ]'],
])("%j without %s", (before, item, after) => {
  expect(String(edited(Buffer.from(before), (editor) => editor.removeItems(["x"], (one) => one === item)))).toBe(after);
});
