import type { TomlValue } from "./toml/value.js";

/** A package's name becomes a file name and a Rust identifier. `origin` is the key or value that gives it. */
export function checkName(origin: TomlValue, name: string): string {
  if (/^[\p{XID_Start}_][\p{XID_Continue}-]*$/u.test(name)) return name;
  return origin.fail(`\`${name}\` cannot be the name of a crate`, {
    position: origin.data === name ? origin.position : origin.keyPosition,
    hint: "use letters, digits, `-` and `_`, and start with a letter",
  });
}

/** The name as Rust code spells it. */
export function rustName(name: string): string {
  return name.replaceAll("-", "_");
}
