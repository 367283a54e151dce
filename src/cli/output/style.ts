import type { InferredOptionTypes } from "yargs";
import { UsageError } from "../../base/diagnostic.js";
import type { Style } from "../../base/style.js";
import type { CommandSettings } from "../../manifest/config/command-settings.js";
import { type BuildArguments, chosen, type GLOBAL_FLAGS, MESSAGE_FORMATS } from "../flags.js";
import type { Terminal } from "../terminal.js";

/** These are the environment variables that decide on colour, apart from cargo's own. */
export const STYLE_VARIABLES = ["NO_COLOR", "CLICOLOR_FORCE", "TERM"];

/** Decides how output looks. A flag counts over cargo's configuration, and that over the terminal. */
export function styleOf(
  { env, interactive }: Terminal,
  args: Partial<InferredOptionTypes<typeof GLOBAL_FLAGS>> & Pick<BuildArguments, "explain" | "message-format">,
  settings: Partial<CommandSettings> = {},
): Style {
  if (args.quiet && args.verbose)
    throw new UsageError("`--quiet` and `--verbose` exclude each other", { hint: "keep one" });
  // `locate-project` has a flag of this name with a single, other value.
  const formats = (Array.isArray(args["message-format"]) ? args["message-format"] : []).flatMap((text) =>
    text.toLowerCase().split(","),
  );
  for (const format of formats) chosen("message-format", format, MESSAGE_FORMATS);
  const when = args.color ?? settings.color ?? env.CARGO_TERM_COLOR ?? "auto";
  const forced = Boolean(env.CLICOLOR_FORCE) && env.CLICOLOR_FORCE !== "0";
  const wanted = !env.NO_COLOR && (forced || (interactive && env.TERM !== "dumb"));
  const json = {
    color: formats.includes("json-diagnostic-rendered-ansi"),
    rendered: formats.includes("json-render-diagnostics"),
  };
  return {
    color: when === "always" || (when !== "never" && wanted),
    verbosity: args.quiet ? -1 : args.verbose || (settings.quiet ? -1 : Number(settings.verbose ?? false)),
    progress: settings.progress === "always" || (settings.progress === "never" ? false : undefined),
    explain: args.explain ?? false,
    short: formats.some((format) => format.endsWith("short")),
    json: formats.some((format) => format.startsWith("json")) ? json : undefined,
  };
}
