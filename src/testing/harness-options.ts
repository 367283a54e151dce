// A test in C is one program with one name, so rabi itself applies the options that Rust's harness would.

/** Options of Rust's harness that take a value, and those that take none. */
const WITH_VALUE = ["--skip", "--test-threads", "--color", "--format", "--logfile", "--shuffle-seed", "-Z"];
const SWITCHES = [
  ...["--exact", "--list", "--ignored", "--include-ignored", "--nocapture", "--no-capture", "--show-output"],
  ...["--test", "--bench", "--quiet", "-q", "--shuffle", "--report-time"],
];

export interface NativeTestChoice {
  action: "run" | "list" | "skip";
  /** The options that are not the harness's, for the program itself. */
  args: string[];
}

/** Says what `rabi test FILTER -- ARGUMENTS` means for the test of this name. */
export function chooseNativeTest(name: string, given: readonly string[]): NativeTestChoice {
  const [filters, skips, args]: [string[], string[], string[]] = [[], [], []];
  for (let at = 0; at < given.length; at++) {
    const word = given[at] as string;
    const [, option = word, attached] = word.match(/^(--[^=]+)=(.*)$/s) ?? [];
    if (WITH_VALUE.includes(option)) {
      const value = attached ?? given[++at] ?? "";
      if (option === "--skip") skips.push(value);
    } else if (!word.startsWith("-")) filters.push(word);
    else if (!SWITCHES.includes(word)) args.push(word);
  }
  const matches = (filter: string): boolean => (given.includes("--exact") ? name === filter : name.includes(filter));
  const chosen =
    (filters.length === 0 || filters.some(matches)) && !skips.some(matches) && !given.includes("--ignored");
  return { action: !chosen ? "skip" : given.includes("--list") ? "list" : "run", args };
}
