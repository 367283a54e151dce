import { inspectBoundary, type SideReport, type SymbolReport, type SymbolStatus } from "../../api/abi.js";
import { displayPath } from "../../base/paths.js";
import { counted } from "../../base/text.js";
import { defineCommand } from "../command.js";
import { BUILD_FLAGS, buildOptions, flag } from "../flags.js";
import { FAILED } from "../terminal.js";

export const abi = defineCommand({
  name: "abi",
  describe: "List and check each symbol that crosses the link",
  flags: {
    ...BUILD_FLAGS,
    json: flag("Print the list as JSON"),
    deps: flag("Also check the declarations in downloaded crates"),
  },
  run: async (console, { flags }) => {
    const options = { ...buildOptions(flags), deps: flags.deps };
    const { symbols, failed } = await console.attend((host) => inspectBoundary(host, options));
    const { out, cwd } = console.terminal;
    out(flags.json ? `${JSON.stringify({ symbols }, undefined, 2)}\n` : table(symbols, cwd));
    return failed ? FAILED : 0;
  },
});

const STATUSES: SymbolStatus[] = ["ok", "mismatch", "allowed", "unchecked"];
/** A few long paths must not push every row apart. */
const WIDEST_COLUMN = 48;

function table(symbols: readonly SymbolReport[], cwd: string): string {
  if (symbols.length === 0) return "no symbol crosses the link\n";
  const place = (side: SideReport | undefined): string =>
    side?.file ? `${displayPath(side.file, cwd)}:${side.line}` : (side?.source ?? "-");
  const rows = [
    ["SYMBOL", "STATUS", "DECLARED", "COMPARED WITH", "NOTE"],
    ...symbols.map(({ name, status, declaration, definition, reason, problems }) => [
      name.replace(/\p{Cc}/gu, "\uFFFD"),
      status,
      place(declaration),
      place(definition),
      reason ?? [...new Set(problems.map(({ code }) => code))].join(", "),
    ]),
  ];
  const width = (column: number): number =>
    rows.reduce((most, row) => Math.min(WIDEST_COLUMN, Math.max(most, row[column]?.length ?? 0)), 0);
  const widths = [0, 1, 2, 3].map(width);
  const lines = rows.map((row) =>
    row
      .map((cell, column) => cell.padEnd(widths[column] ?? 0))
      .join("  ")
      .trimEnd(),
  );
  const counts = STATUSES.map((wanted) => [symbols.filter(({ status }) => status === wanted).length, wanted] as const);
  const summary = counts.filter(([count]) => count > 0).map(([count, status]) => `${count} ${status}`);
  return `${lines.join("\n")}\n\n${counted(symbols.length, "symbol")}: ${summary.join(", ")}\n`;
}
