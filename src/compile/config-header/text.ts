import { RabiError } from "../../base/diagnostic.js";
import { didYouMean } from "../../base/suggest.js";

/** A macro's text, or the answer to a question. */
export type MacroValues = ReadonlyMap<string, string | boolean>;

export interface Template {
  file: string;
  text: string;
}

const DIRECTIVE = /^([ \t]*#[ \t]*)(cmakedefine01|cmakedefine|mesondefine|undef)[ \t]+([A-Za-z_]\w*)(?![\w@$])(.*)$/s;
const REFERENCE = /@([A-Za-z_]\w*)@|\$\{([A-Za-z_]\w*)\}/g;
/** What CMake's `if` takes for false. */
const FALSE = /^(0|OFF|NO|FALSE|N|IGNORE|(.*-)?NOTFOUND|)$/i;

export function plainHeader(values: MacroValues): string {
  const lines = [...values].map(([name, value]) => definition("#", name, value));
  return ["/* Written by rabi from the crate's manifest. */", ...lines, ""].join("\n");
}

/** Fills a template as CMake's `configure_file` and autoconf would. `fallbacks` serve where `values` lack a name. */
export function fillTemplate(
  { file, text }: Template,
  values: MacroValues,
  fallbacks: MacroValues,
): { text: string; used: Set<string> } {
  const used = new Set<string>();
  const lookUp = (name: string): string | boolean | undefined => {
    used.add(name);
    return values.get(name) ?? fallbacks.get(name);
  };
  const lines = text.split(/\r?\n/);
  const directives = lines.map((line) => line.match(DIRECTIVE));
  // In autoconf's templates every `#undef` is a blank to fill in. In others it is C.
  const isAutoconf =
    !directives.some((match) => match?.[2]?.startsWith("cmake")) &&
    directives.some((match) => match?.[2] === "undef" && values.has(match[3] ?? ""));

  const filled = lines.map((line, at) => {
    const substitute = (part: string): string =>
      part.replace(REFERENCE, (reference: string, plain?: string, braced?: string) => {
        const name = plain ?? braced ?? "";
        const value = lookUp(name);
        if (value !== undefined) return spelled(value);
        if (braced && !/^\s*#/.test(line)) return reference;
        throw new RabiError(`the template asks for \`${name}\`, which has no value`, {
          position: { file, line: at + 1, column: line.indexOf(reference) + 1, length: reference.length },
          hint:
            didYouMean(name, values.keys()) ?? `add \`${name} = ...\` to the header's \`values\`; "" leaves it empty`,
        });
      });
    const [, hash = "#", directive, name = "", rest = ""] = directives[at] ?? [];
    if (!directive) return substitute(line);
    if (directive === "undef" && !isAutoconf && !values.has(name)) return line;
    const value = lookUp(name) ?? false;
    if (!directive.startsWith("cmake")) return definition(hash, name, value) + rest;
    const holds = !FALSE.test(spelled(value));
    if (directive === "cmakedefine01") return `${hash}define ${name}${substitute(rest)} ${spelled(holds)}`;
    if (holds) return `${hash}define ${name}${substitute(rest)}`;
    for (const [, plain, braced] of rest.matchAll(REFERENCE)) used.add(plain ?? braced ?? "");
    return definition(hash, name, false);
  });
  return { text: filled.join("\n").replace(/\n?$/, "\n"), used };
}

function definition(hash: string, name: string, value: string | boolean): string {
  return value === false ? `/* #undef ${name} */` : `${hash}define ${name} ${spelled(value)}`.trimEnd();
}

function spelled(value: string | boolean): string {
  return typeof value === "string" ? value : String(Number(value));
}
