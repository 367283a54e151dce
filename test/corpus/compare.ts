// Turns what a tool built and printed into facts, one a line, and finds those that only one tool has.
import { stripVTControlCharacters } from "node:util";

/** Hashes and the names of codegen units are each tool's own. In a symbol's name, a hash has no leading zeros. */
function withoutHashes(text) {
  return text
    .replace(/(\.[0-9a-z_-]+)+\.rcgu\b/g, ".UNIT.rcgu")
    .replace(/(?<![0-9a-f])[0-9a-f]{12,16}(?![0-9a-f])/g, "HASH");
}

const captures = (text, pattern) => [...text.matchAll(pattern)].map((match) => match[1]);

/** What `inspect` found: each file, and for a product its kind, exports, needed libraries and run paths. */
export function fileFacts(files) {
  return Object.entries(files).flatMap(([file, { header = "", symbols = "", members = "" }]) => {
    const dynamic = (kind) => captures(header, new RegExp(`\\(${kind}\\).*\\[(.*)\\]`, "g"));
    const needed = dynamic("NEEDED");
    const facts = [
      "exists",
      ...captures(header, /^ +Type: +(.*)/gm).map((type) => `is ${type}`),
      // The order decides which library serves a symbol.
      ...(needed.length > 0 ? [`needs ${needed.join(" ")}`] : []),
      ...["SONAME", "RPATH", "RUNPATH"].flatMap((kind) => dynamic(kind).map((value) => `has ${kind} ${value}`)),
      ...exportsIn(symbols).map((symbol) => `exports ${symbol}`),
      ...members
        .split("\n")
        .filter((member) => member && !/\.rcgu\.(o|dwo)$/.test(member))
        .map((member) => `holds ${member}`),
    ];
    return facts.map((fact) => withoutHashes(`${file} ${fact}`));
  });
}

function exportsIn(table) {
  const rows = table.matchAll(/^ *\d+: \S+ +\S+ (\w+) +(GLOBAL|WEAK|UNIQUE) +(\w+) +(?!UND )\w+ (\S+)/gm);
  return [
    ...new Set([...rows].map(([, type, binding, visibility, name]) => `${name} (${type} ${binding} ${visibility})`)),
  ];
}

/** Each test with its verdict. trybuild reports its cases in the same form, in colour, on the standard error. */
export function verdictsIn({ stdout, stderr }) {
  return stripVTControlCharacters(`${stdout}\n${stderr}`).match(/^test .* \.\.\. \w+/gm) ?? [];
}

/** A test without a harness has no line of its own, so the test programs that ran and failed are facts too. */
export function runFacts(entry, runs) {
  return runs.flatMap((run, index) => {
    const stderr = stripVTControlCharacters(run.stderr);
    const facts =
      entry.kind === "suite"
        ? [
            ...verdictsIn(run),
            ...captures(run.stdout, /^(test result: .*); finished in/gm),
            ...captures(stderr, /^ +((?:Running .*\(target\/|Doc-tests ).*)/gm).map(withoutHashes),
            ...captures(stderr, /^error: .* failed.* (?:to rerun|to run it again,) pass `(.*)`/gm).map(
              (target) => `${target} failed`,
            ),
          ]
        : [`printed ${JSON.stringify(run.stdout)}`];
    return [`command ${index + 1} ended with ${run.exitCode}`, ...facts];
  });
}

/** A fact that one tool has more often than the other is a difference too. */
export function differencesOf(cargo, rabi) {
  const surplus = new Map();
  for (const fact of cargo) surplus.set(fact, (surplus.get(fact) ?? 0) + 1);
  for (const fact of rabi) surplus.set(fact, (surplus.get(fact) ?? 0) - 1);
  return [...surplus]
    .filter(([, count]) => count !== 0)
    .map(([fact, count]) => `${count > 0 ? "cargo" : "rabi"}: ${fact}`)
    .sort();
}
