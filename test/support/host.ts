import { FileView } from "../../src/base/files/file-view.js";

/** A host for calling rabi's parts directly. `events` collects what they emit. */
export function testHost(cwd, env = {}) {
  const events = [];
  return {
    cwd,
    env: { ...process.env, ...env },
    files: new FileView(),
    signal: new AbortController().signal,
    emit: (event) => events.push(event),
    events,
  };
}
