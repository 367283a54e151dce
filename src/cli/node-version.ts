// The entry point imports this first, since an older Node would fail somewhere in the rest.
import { writeSync } from "node:fs";

const [major = 0, minor = 0] = process.versions.node.split(".").map(Number);

if (!(major === 20 ? minor >= 19 : major === 22 ? minor >= 3 : major > 22)) {
  writeSync(
    2,
    `error: rabi needs Node 20.19 or a later 20, or 22.3 or later, and this is Node ${process.versions.node}\n`,
  );
  process.exit(101);
}
