import { type LinkFlavor, rulesFor } from "./platform-rules.js";

/** A member of an archive whose content is all zeros, which in an index says that there are no symbols. */
function emptyIndex(name: string, size: number, inlineName = ""): string {
  const fields = [name.padEnd(16), "0".padEnd(12), "0".padEnd(6), "0".padEnd(6), "0".padEnd(8)];
  return `${fields.join("")}${String(inlineName.length + size).padEnd(10)}\`\n${inlineName}${"\0".repeat(size)}`;
}

/** Apple's linker refuses an archive without an index, and the format of Microsoft's asks for two. */
const INDEXES: Partial<Record<LinkFlavor, string>> = {
  darwin: emptyIndex("#1/12", 8, "__.SYMDEF\0\0\0"),
  msvc: emptyIndex("/", 4) + emptyIndex("/", 8),
};

/** The bytes of a static library that holds nothing, in the form that the target's own linker takes. */
export function emptyArchive(triple: string): string {
  return `!<arch>\n${INDEXES[rulesFor(triple).flavor] ?? ""}`;
}
