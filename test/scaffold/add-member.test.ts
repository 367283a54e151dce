import fc from "fast-check";
import toml from "toml";
import { expect, test } from "vitest";
import { decodeText } from "../../src/base/text.js";
import { withMember } from "../../src/scaffold/add-member.js";

const EDITS = [
  ["[workspace]\nmembers = []\n", '[workspace]\nmembers = ["new"]\n'],
  ["[workspace]\nmembers = [ 'a' ] # ]\n", "[workspace]\nmembers = [ 'a', \"new\" ] # ]\n"],
  ['[workspace]\nmembers = [\n\t"a", # first\n]\n', '[workspace]\nmembers = [\n\t"a", # first\n\t"new",\n]\n'],
  ['[workspace]\nmembers = [\n  "a]" # it\'s\n]', '[workspace]\nmembers = [\n  "a]", # it\'s\n  "new"\n]'],
  ['[ "workspace" ] # mine\nexclude = []\n', '[ "workspace" ] # mine\nmembers = ["new"]\nexclude = []\n'],
  ['workspace = { edition = "2021" }\n', 'workspace = { members = ["new"], edition = "2021" }\n'],
  ['workspace.edition = "2021"\n', 'workspace.members = ["new"]\nworkspace.edition = "2021"\n'],
  ["[crates.a]\n# end", '[crates.a]\n# end\n\n[workspace]\nmembers = ["new"]\n'],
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
