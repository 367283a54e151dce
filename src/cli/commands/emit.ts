import { type EmitKind, emitCode } from "../../api/emit.js";
import { EMIT_KINDS } from "../../inspect/emit-action.js";
import { defineCommand } from "../command.js";
import { BUILD_FLAGS, buildOptions } from "../flags.js";

export const emit = defineCommand({
  name: "emit",
  describe: "Show the LLVM IR, assembly or MIR of a crate or of one function",
  operands: { usage: `<${EMIT_KINDS.join(" | ")}> [function]`, least: 1, most: 2, words: EMIT_KINDS },
  flags: BUILD_FLAGS,
  run: async (console, { flags, operands: [kind, name] }) => {
    const options = { ...buildOptions(flags), kind: kind as EmitKind, function: name };
    const { text, forced } = await console.attend((host) => emitCode(host, options));
    if (forced)
      console.reporter.status("Note", `the build has no separate copy of \`${name}\`; this one was made to be shown`);
    console.terminal.out(text);
    return 0;
  },
});
