// Two names that are spelt alike mean different things if different macros wrote them. `-Zunpretty=expanded,hygiene`
// puts the number of its syntax context after each name, and ends with tables of those contexts and their expansions.

const MARK = /\s*\/\*\s*\d+(#\d+)\s*\*\//y;
const TABLE_ROW = /^(#\d+|crate\d+::\{\{expn\d+\}\}): (.*)$/gm;
const REFERENCE = /#\d+|crate\d+::\{\{expn\d+\}\}/g;

/**
 * Gives a function that describes the context of the token which ends at an offset. rustc's numbers move with every
 * macro call before them, so contexts are numbered anew in the order in which they are asked for.
 */
export function hygieneOf(expanded: string): (end: number) => string {
  const tables = expanded.slice(Math.max(0, expanded.lastIndexOf("\nExpansions:\n")));
  const rows = new Map([...tables.matchAll(TABLE_ROW)].map(([, name = "", row = ""]) => [name, row]));
  const numbers = new Map<string, number>();
  const describe = (first: string): string => {
    const fresh: string[] = [];
    const numberOf = (name: string): string => {
      if (!numbers.has(name)) {
        numbers.set(name, numbers.size);
        fresh.push(name);
      }
      return `#${numbers.get(name)}`;
    };
    let text = numberOf(first);
    for (const name of fresh) text += `; ${(rows.get(name) ?? "").replace(REFERENCE, numberOf)}`;
    return text;
  };
  return (end) => {
    MARK.lastIndex = end;
    const context = MARK.exec(expanded)?.[1];
    return context ? describe(context) : "";
  };
}
