// Lists the flags of a program's link that mean the same with part of the program in a shared library. Any other flag
// may not.

import type { LineItem } from "../link-line.js";

/** Both links get these. */
const FOR_BOTH =
  /^(-m64|-fuse-ld=.*|--ld-path=.*|-B(?!static|dynamic|symbolic).*|-nodefaultlibs|-pthread|-g\d?|--(eh-frame-hdr|(no-)?gc-sections|strip-(all|debug)|build-id(=.*)?|no-rosegment|threads=\d+)|-O\d|-z (relro|now|noexecstack))$/;
const FOR_PROGRAM =
  /^(-pie|-B(static|dynamic)|--((no-)?(as-needed|whole-archive)|(start|end)-group|(push|pop)-state|(en|dis)able-new-dtags)|-z (muldefs|origin|stack-size=\w+|nostart-stop-gc))$/;
const RUN_PATH = /^--?rpath[ =]/;

export interface ThinFlags {
  /** The words that the library's link gets too. */
  shared: string[];
  hasRunPath: boolean;
}

/** Gives the flags, or as a string which flag is in the way. */
export function thinFlags(line: readonly LineItem[]): ThinFlags | string {
  const flags: ThinFlags = { shared: [], hasRunPath: false };
  const options = line
    .filter(({ kind }) => kind === "flag" || kind === "exports")
    .flatMap(({ words }) => {
      const [first = "", second = ""] = words;
      if (first === "-Xlinker") return [{ text: second, isLinkers: true }];
      if (!first.startsWith("-Wl,")) return [{ text: words.join(" "), isLinkers: false }];
      return first
        .split(",")
        .slice(1)
        .map((text) => ({ text, isLinkers: true }));
    });
  let isPie = false;
  for (let at = 0; at < options.length; at++) {
    const { text: first = "", isLinkers = false } = options[at] ?? {};
    const text = /^(-z|--?rpath)$/.test(first) ? `${first} ${options[++at]?.text}` : first.replace(/^-z(?=\w)/, "-z ");
    isPie ||= text === "-pie";
    const parts = /^-[zB] /.test(text) ? [text.slice(0, 2), text.slice(3)] : [text];
    if (FOR_BOTH.test(text)) flags.shared.push(...(isLinkers ? [["-Wl", ...parts].join()] : parts));
    else if (RUN_PATH.test(text)) flags.hasRunPath = true;
    else if (!FOR_PROGRAM.test(text)) return `its link has \`${text}\``;
  }
  return isPie ? flags : "it is not position-independent";
}
