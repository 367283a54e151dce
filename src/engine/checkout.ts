import type { Host } from "../base/host.js";
import type { Anchors } from "./anchors.js";
import type { Digests } from "./digests.js";
import type { InputInspector } from "./found-inputs.js";

/** How this build sees its files. */
export interface Checkout {
  host: Host;
  anchors: Anchors;
  digests: Digests;
  inspector: InputInspector;
}
