import { unique } from "../../base/collections.js";
import type { Host } from "../../base/host.js";
import { tableTitle } from "../../manifest/edit/dependency-table.js";
import { removeEntry, removeMentions } from "../../manifest/edit/remove-entry.js";
import { type EditOptions, editManifest } from "./edit.js";

export function removeDependencies(host: Host, names: readonly string[], options: EditOptions): Promise<void> {
  return editManifest(host, options, async (edit) => {
    for (const name of unique(names)) {
      removeEntry(edit, name, options);
      removeMentions(edit, name);
      host.emit({ type: "status", verb: "Removing", text: `${name} from ${tableTitle(options)}` });
    }
  });
}
