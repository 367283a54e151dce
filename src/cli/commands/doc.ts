import { documentWorkspace } from "../../api/tools/doc.js";
import { findProgram } from "../../base/command.js";
import { RabiError } from "../../base/diagnostic.js";
import { WITHOUT_CREDENTIALS } from "../../base/environment.js";
import { warn } from "../../base/host.js";
import { counted } from "../../base/text.js";
import { readCommandSettings } from "../../manifest/config/command-settings.js";
import { building } from "../building.js";
import { defineCommand } from "../command.js";
import type { Console } from "../console.js";
import { COMPILE_FLAGS, flag, grouped, PRODUCT_FLAGS, WORKSPACE_FLAGS } from "../flags.js";

export const doc = defineCommand({
  name: "doc",
  aliases: ["d"],
  describe: "Write the documentation of the crates and their dependencies",
  flags: {
    ...COMPILE_FLAGS,
    ...WORKSPACE_FLAGS,
    ...PRODUCT_FLAGS,
    ...grouped("Documentation", {
      open: flag("Open the documentation in a browser"),
      "no-deps": flag("Leave out the dependencies"),
      "document-private-items": flag("Also document what is not public"),
    }),
  },
  run: async (console, { flags }) => {
    const options = {
      ...console.buildOptions(flags),
      noDeps: flags["no-deps"],
      privateItems: flags["document-private-items"],
    };
    const [page, ...others] = (await building(console, (host) => documentWorkspace(host, options))).pages;
    if (page === undefined && flags.open)
      throw new RabiError("there is no page to open", { hint: "the crates have `doc = false`, or no Rust" });
    if (page === undefined) return 0;
    const more = others.length > 0 && !flags.open ? ` and ${counted(others.length, "other")}` : "";
    console.reporter.status(flags.open ? "Opening" : "Generated", page + more);
    if (flags.open) await show(console, page);
    return 0;
  },
});

const OPENERS: Partial<Record<NodeJS.Platform, string>> = { darwin: "open", win32: "explorer" };

/** Opens a page. The pages are written by now, so a missing browser is only a warning. */
async function show({ host, terminal }: Console, page: string): Promise<void> {
  const [name = "", ...args] = readCommandSettings(host).browser ?? [
    host.env.BROWSER || (OPENERS[process.platform] ?? "xdg-open"),
  ];
  const program = findProgram(host, name);
  if (program) await terminal.launch({ program, args: [...args, page], cwd: host.cwd, env: WITHOUT_CREDENTIALS });
  else
    warn(host, `cannot open the page, since there is no program \`${name}\``, {
      hint: "name a browser with `BROWSER` or `doc.browser`",
    });
}
