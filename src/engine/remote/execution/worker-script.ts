// What runs on a worker: the command under the tracer, and then a report on all that it used of the worker's own.

import { readSync } from "node:fs";
import { digestOf } from "../../../base/digest.js";
import { statOf } from "../../../base/files/stamp.js";
import { withOpen } from "../../../base/write-file.js";
import { readContent } from "../../content.js";
import { compareBytes } from "./input-tree.js";
import { MARK, TREE } from "./places.js";

/** Paths in the input root. */
export const SCRIPT_FILE = "rabi-run/run.sh";
export const TRACE_FILE = "rabi-run/trace";
export const REPORT_FILE = "rabi-run/report";
export const TEMPORARY_FOLDER = `${TREE}/tmp`;

export const WORKER_PATH = ["/usr/local/bin", "/usr/bin", "/bin"];

/** Hashing a whole compiler would take longer than most compiles. The start of a program holds its build ID. */
const LARGEST_WHOLE_KB = 256;
const SAMPLE_BYTES = 65_536;

/** The script's arguments are the working folder, and then those of `env`. `codeFiles` are patterns for `find -name`. */
export const workerScript = (codeFiles: readonly string[]): string => `#!/bin/sh
export LC_ALL=C PATH=${WORKER_PATH.join(":")}:$PATH
root=$(pwd -P)
root=\${root%/}
for word do
  shift
  done=
  while [ "\${word#*${MARK}}" != "$word" ]; do
    done=$done\${word%%${MARK}*}$root
    word=\${word#*${MARK}}
  done
  set -- "$@" "$done$word"
done
(cd "$1" && shift && exec env -i "$@")
status=$?

# The paths outside the input tree in the trace's records of one kind.
traced() {
  tr '\\0\\n' '\\n?' <${TRACE_FILE} | sed -n "\\|/${TREE}/|d; \\|^[^/]*/proc/|d; \\|^[^/]*/sys/|d; s|^$1[0-9]* /|/|p" | sort -u
}
{
  echo "root $root"
  find ${TREE} ! -type d | sed 's/^/holds /'
  traced ld | while IFS= read -r folder; do
    printf 'lists %s %s\\n' "$(ls -A "$folder" | sha256sum)" "$folder"
  done
  set -f
  IFS='
'
  set -- $(traced '[rxp].')
  code='( -size +${LARGEST_WHOLE_KB * 2} ( -perm -100 ${codeFiles.map((name) => `-o -name ${name}`).join(" ")} ) )'
  large=$(IFS=' '; find -L "$@" -prune -type f $code -print)
  (IFS=' '; find -L "$@" -prune -type f ! $code -exec sha256sum {} +) | sed 's/^/whole /'
  [ -z "$large" ] || wc -c $large | sed 's/^ */size /'
  for file in $large; do
    printf 'starts %s %s\\n' "$(head -c ${SAMPLE_BYTES} "$file" | sha256sum)" "$file"
  done
} >${REPORT_FILE} 2>/dev/null
exit $status
`;

/** Digests and sizes are by absolute path on the worker. */
export interface Report {
  /** The input root's path; empty for `/`. */
  root: string;
  /** What the input tree held afterwards, other than folders. */
  holds: string[];
  lists: Map<string, string>;
  whole: Map<string, string>;
  starts: Map<string, string>;
  size: Map<string, string>;
}

export function parseReport(text: string): Report | undefined {
  const root = text.match(/^root (.*)\n/)?.[1];
  if (root === undefined) return undefined;
  const table = (kind: string): Map<string, string> =>
    new Map(
      [...text.matchAll(new RegExp(`^${kind} (\\w+) [- ]*(/.*)$`, "gm"))].map(([, value = "", file = ""]) => [
        file,
        value,
      ]),
    );
  const holds = [...text.matchAll(/^holds (.*)$/gm)].map(([, file = ""]) => file);
  return { root, holds, lists: table("lists"), whole: table("whole"), starts: table("starts"), size: table("size") };
}

/** Gives what a report says of a file, in a form that `fingerprintHere` also gives. */
export function fingerprintThere({ whole, starts, size }: Report, file: string): string | undefined {
  return starts.has(file) ? `${size.get(file)} ${starts.get(file)}` : whole.get(file);
}

export async function fingerprintHere(file: string, like: string): Promise<string | undefined> {
  const stats = statOf(file);
  if (!stats?.isFile()) return undefined;
  if (!like.includes(" ")) return (await readContent(file)).digest;
  const start = Buffer.alloc(SAMPLE_BYTES);
  const length = withOpen(file, "r", (descriptor) => readSync(descriptor, start));
  return `${stats.size} ${digestOf(start.subarray(0, length))}`;
}

/** Gives the digest of a folder's names, as the worker's script computes it. */
export function listingDigest(names: readonly string[]): string {
  return digestOf(
    names
      .toSorted(compareBytes)
      .map((name) => `${name}\n`)
      .join(""),
  );
}
