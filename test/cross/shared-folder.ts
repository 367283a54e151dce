import { existsSync, mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import path from "node:path";
import { execaSync } from "execa";

/** One cache for the whole suite, so that each standard library is built once, and one home for wine. */
export default function setup({ provide }) {
  const folder = mkdtempSync(path.join(tmpdir(), "rabi-cross-"));
  provide("sharedFolder", folder);
  return () => {
    const WINEPREFIX = path.join(folder, "wine");
    if (existsSync(WINEPREFIX)) execaSync("wineserver", ["--kill"], { env: { WINEPREFIX }, reject: false });
    rmSync(folder, { recursive: true, force: true, maxRetries: 5 });
  };
}
