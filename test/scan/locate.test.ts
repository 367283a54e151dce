import path from "node:path";
import { expect, test } from "vitest";
import { FileView } from "../../src/base/files/file-view.js";
import { locate } from "../../src/scan/locate.js";
import { scanItems } from "../../src/scan/scan-items.js";
import { scratchFolder } from "../support/folder.js";

const FILES = {
  "lib.rs": [
    "\uFEFF// fn twice, pasted",
    "fn main() { twice(); in_macro(); }",
    '#[cfg_attr(unix, link(name = "z"))] extern "C" { fn twice(a: u8, b: u16) -> u32; }',
    'cfg_if! { extern "C" { fn in_macro(); } }',
    "import!(pasted); s! { struct Stat {} }",
    "#[cfg(windows)] fn either(x: u8) {}",
    "#[cfg(unix)] fn either(x: u16,) {}",
    "struct Point { x: u8, y: Map<u8, u8> }",
  ].join("\r\n"),
  "sys/mod.rs": 'extern "C" { fn twice(); }',
  "unix/mod.rs": "s! { struct Stat {} }",
};

test.each([
  [{ kind: "declaration", name: "twice", module: [] }, "lib.rs:3 twice"],
  [{ kind: "declaration", name: "twice", module: ["sys"] }, "sys/mod.rs:1 twice"],
  [{ kind: "declaration", name: "twice", module: [], part: { parameter: 1 } }, "lib.rs:3 b: u16"],
  [{ kind: "declaration", name: "twice", module: [], part: "result" }, "lib.rs:3 u32"],
  [{ kind: "link", name: "z" }, 'lib.rs:3 link(name = "z")'],
  [{ kind: "declaration", name: "in_macro" }, "lib.rs:4 in_macro"],
  [{ kind: "declaration", name: "pasted" }, "lib.rs:5 pasted"],
  [{ ...scanItems("fn either(x : u16) {}").definitions[0], kind: "definition" }, "lib.rs:7 either"],
  [{ kind: "type", name: "Point", part: { field: "y" } }, "lib.rs:8 y: Map<u8, u8>"],
  [{ kind: "type", name: "Stat", module: ["unix"] }, "unix/mod.rs:1 Stat"],
  [{ kind: "type", name: "Absent" }, undefined],
])("locates %j", (wanted, expected) => {
  const root = scratchFolder(FILES);
  const sources = ["gone.rs", "sys/mod.rs", "lib.rs", "unix/mod.rs"].map((name) => path.join(root, name));
  const found = locate(new FileView(), sources, wanted);
  const name = found && path.relative(root, found.file);
  const text = found && FILES[name].split("\r\n")[found.line - 1].substr(found.column - 1, found.length);
  expect(found && `${name}:${found.line} ${text}`).toBe(expected);
});
