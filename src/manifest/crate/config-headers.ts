import type { TomlValue } from "../toml/value.js";
import type { CompilerProbe, ConfigHeader } from "./step-model.js";
import { pathInOutDir } from "./steps.js";
import { macroText } from "./values.js";

const IDENTIFIER = /^[A-Za-z_]\w*$/;

/** How each table of a config header gives its macros their values. */
const READERS: Record<string, (entry: TomlValue) => string | boolean | CompilerProbe> = {
  values: (entry) => (typeof entry.data === "boolean" ? entry.data : macroText(entry)),
  "has-header": (entry) => ({ kind: "has-header", header: headerName(entry) }),
  "has-function": (entry) => ({ kind: "has-function", name: identifier(entry) }),
  "has-symbol": (entry) => {
    if (!entry.isTable) entry.expected("a table", 'write `{ name = "O_CLOEXEC", headers = ["fcntl.h"] }`');
    entry.checkKeys(["name", "headers"], true);
    const headers = entry.require("headers").items().map(headerName);
    return { kind: "has-symbol", name: identifier(entry.require("name")), headers };
  },
  "size-of": (entry) => {
    if (!entry.isTable) return { kind: "size-of", name: entry.string(), headers: [] };
    entry.checkKeys(["name", "headers"], true);
    const headers = entry.get("headers")?.items().map(headerName) ?? [];
    return { kind: "size-of", name: entry.require("name").string(), headers };
  },
  compiles: (entry) => ({ kind: "compiles", code: entry.string() }),
};

/** One table under `config-header`. */
export function readConfigHeader(table: TomlValue, folder: string): ConfigHeader {
  const [first, ...others] = table.entries();
  if (first?.isTable && others.length === 0 && /^h(h|pp|xx)?$/.test(first.key)) {
    table.failAtKey("a dot in a bare key starts another table", {
      hint: `put the header's name in quotes: \`config-header."${table.key}.${first.key}"\``,
    });
  }
  table.checkKeys(["template", "language", ...Object.keys(READERS)], true);
  const values = new Map<string, ConfigHeader["values"][string]>();
  for (const group of table.entries()) {
    const read = READERS[group.key];
    for (const entry of read ? group.entries() : []) {
      if (!IDENTIFIER.test(entry.key)) {
        entry.failAtKey(`\`${entry.key}\` cannot be the name of a C macro`, { hint: "write `NAME = VALUE`" });
      }
      const earlier = values.get(entry.key);
      if (earlier) {
        const labels = [{ position: earlier.position }];
        entry.failAtKey(`\`${entry.key}\` is given two values`, { labels, hint: "keep one" });
      }
      if (read) values.set(entry.key, { value: read(entry), position: entry.keyPosition });
    }
  }
  const template = table.get("template");
  return {
    name: pathInOutDir(table.key.replaceAll("\\", "/"), (message, hint) => table.failAtKey(message, { hint })),
    position: table.keyPosition,
    template: template?.located(template.path(folder)),
    language: table.get("language")?.oneOf(["c", "c++"]),
    values: Object.fromEntries(values),
  };
}

function identifier(value: TomlValue): string {
  return IDENTIFIER.test(value.string()) ? value.string() : value.expected("a name in C", 'write it bare, as "mmap"');
}

function headerName(value: TomlValue): string {
  const name = value.slashed().replace(/^<(.*)>$/, "$1");
  return /^[^<>"]+$/.test(name) ? name : value.expected("the name of a header", 'write it bare, as "sys/mman.h"');
}
