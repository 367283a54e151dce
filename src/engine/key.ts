import path from "node:path";
import { digestOf, shortDigest } from "../base/digest.js";
import type { Action } from "./action.js";
import type { Anchors } from "./anchors.js";
import type { KeyParts } from "./record.js";

export function keyParts(action: Action<unknown>, inputs: Record<string, string>, anchors: Anchors): KeyParts {
  const commands = action.commands.map(({ program, args, cwd, env = {} }) => [
    path.basename(program),
    args,
    cwd,
    Object.entries(env).sort(([a], [b]) => (a < b ? -1 : 1)),
  ]);
  const shape = [commands, action.files ?? {}, action.outputs, action.outputFolders ?? []];
  const facts = Object.entries(action.facts ?? {}).map(([name, fact]) => [name, shortDigest(fact)]);
  return { command: digestOf(JSON.stringify(anchors.detachAll(shape))), facts: Object.fromEntries(facts), inputs };
}

export function keyOf(parts: KeyParts, anchors: Anchors, version: string): string {
  return digestOf(JSON.stringify([version, anchors.detachAll(parts)]));
}

/** The first difference between two keys, in words. */
export function keyDifference(before: KeyParts, now: KeyParts, show: (file: string) => string): string {
  const differing = (a: Record<string, string>, b: Record<string, string>): string | undefined =>
    Object.keys({ ...a, ...b }).find((name) => a[name] !== b[name]);
  const input = differing(before.inputs, now.inputs);
  if (input !== undefined) {
    if (!(input in now.inputs)) return `${show(input)} is no longer an input`;
    return input in before.inputs ? `${show(input)} changed` : `${show(input)} is a new input`;
  }
  const fact = differing(before.facts, now.facts);
  if (fact !== undefined) return `${fact} changed`;
  return before.command === now.command ? "rabi itself changed" : "its command changed";
}
