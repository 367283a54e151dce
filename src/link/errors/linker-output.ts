/** What a linker complained of, from the words of lld, mold, GNU ld or Apple's ld. */
export interface Complaints {
  undefinedSymbols: SymbolComplaint[];
  duplicates: SymbolComplaint[];
  missingLibraries: string[];
  /** The lines that are none of those. */
  rest: string[];
}

export interface SymbolComplaint {
  name: string;
  /** What the linker said of each place that refers to it or defines it. */
  places: string[];
}

const NOISE =
  /linker command failed|ld returned \d+ exit status|too many errors emitted|: in function `|^Undefined symbols for |^ld: (symbol\(s\) not found|\d+ duplicate symbol)/;

export function parseLinkerOutput(output: string): Complaints {
  const complaints: Complaints = { undefinedSymbols: [], duplicates: [], missingLibraries: [], rest: [] };
  const complaintAbout = (list: SymbolComplaint[], name: string): SymbolComplaint => {
    const known = list.find((complaint) => complaint.name === name);
    if (known) return known;
    const added: SymbolComplaint = { name, places: [] };
    list.push(added);
    return added;
  };
  let current: SymbolComplaint | undefined;
  let previous = "";
  for (const line of output.split("\n").filter((text) => text.trim())) {
    const match = (pattern: RegExp): string[] | undefined => line.match(pattern)?.slice(1);
    const detail = match(/^>>> (.*)$/)?.[0];
    if (detail !== undefined && current) {
      if (/^(referenced by|defined (at|in)) /.test(detail)) current.places.push(detail.replace(/^\w+ \w+ /, ""));
      else if (detail.startsWith(" ") && current.places.length > 0)
        current.places.push(`${current.places.pop()}\n${detail.trim()}`);
      continue;
    }
    // Apple's linker lists the places below the symbol, indented.
    if (current && /^ {4,}[^\s"]/.test(line)) {
      if (!/^\s+(\.\.\.|\(maybe you meant)/.test(line)) current.places.push(line.replace(/^\s+(.* in )?/, ""));
      continue;
    }
    current = undefined;
    const undefinedName = (match(
      /error: (?:.*: )?undefined (?:hidden |protected )?symbol: (?:__declspec\(dllimport\) )?(.*)$/,
    ) ?? match(/^\s+"(.*)", referenced from:$/))?.[0];
    const duplicate = (match(/error: duplicate symbol: (.*)$/) ?? match(/^duplicate symbol '(.*)' in:$/))?.[0];
    const fromShared = match(/error: (.*): undefined reference to (.*) \[--no-allow-shlib-undefined\]$/);
    const sharedName = match(/error: undefined reference(?: due to [\w-]+)?: (.*)$/)?.[0];
    const gnuUndefined = match(/^(.*): undefined reference to `(.*)'$/);
    const gnuDuplicate = match(/^(.*): multiple definition of `(.*?)'; (.*): first defined here$/);
    const library = (match(/^ld: (?:library|framework) '(.*)' not found$/) ??
      match(
        /(?:unable to find library|cannot find|(?:library|framework) not found(?::| for)?|could not open) '?(?:-l|-framework )?:?([^\s:']+)/,
      ))?.[0];
    const [where = "", name] = fromShared ?? gnuUndefined ?? [];
    if (undefinedName ?? sharedName)
      current = complaintAbout(complaints.undefinedSymbols, undefinedName ?? sharedName ?? "");
    else if (duplicate) current = complaintAbout(complaints.duplicates, duplicate);
    else if (name) complaintAbout(complaints.undefinedSymbols, name).places.push(`${where}\n${previous}`);
    else if (gnuDuplicate) {
      const [second = "", symbol = "", first = ""] = gnuDuplicate;
      complaintAbout(complaints.duplicates, symbol).places.push(first, `${second}\n${previous}`);
    } else if (library && / -l|not found|\.lib'/.test(line)) complaints.missingLibraries.push(library);
    else if (!NOISE.test(line)) complaints.rest.push(line);
    if (line.includes(": in function `")) previous = line;
  }
  return complaints;
}
