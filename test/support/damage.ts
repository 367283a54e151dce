import { chmodSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { execaSync } from "execa";
import fastGlob from "fast-glob";

export function filesIn(folder, pattern = "**") {
  return fastGlob.sync(pattern, { cwd: folder, absolute: true, dot: true }).sort();
}

/** Some outputs are read-only, which stops all but root. */
export function forcing(file, harm) {
  const { mode } = statSync(file);
  chmodSync(file, mode | 0o200);
  harm(file);
  chmodSync(file, mode);
}

/** Changes one byte in the middle, in place. */
export function flipByte(file) {
  const bytes = readFileSync(file);
  if (bytes.length > 0) bytes[bytes.length >> 1] ^= 1;
  forcing(file, () => writeFileSync(file, bytes));
}

/** Writes in place, and puts the date back to the nanosecond. */
export function writeKeepingDate(file, text) {
  const { mtimeNs } = statSync(file, { bigint: true });
  forcing(file, () => writeFileSync(file, text));
  execaSync("touch", ["-d", `@${mtimeNs / 10n ** 9n}.${String(mtimeNs % 10n ** 9n).padStart(9, "0")}`, file]);
}
