import type { Host } from "../base/host.js";
import type { Digests } from "./digests.js";
import type { InputInspector } from "./input-inspector.js";
import type { PathRoots } from "./path-roots.js";

/** How this build sees its files. */
export interface Checkout {
  host: Host;
  roots: PathRoots;
  digests: Digests;
  inspector: InputInspector;
}
