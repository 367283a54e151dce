import path from "node:path";
import { toolEnvironment } from "../base/command.js";
import { shortDigest } from "../base/digest.js";
import { ALL_VARIABLES, environmentText, WITHOUT_CREDENTIALS } from "../base/environment.js";
import type { Environment, Host } from "../base/host.js";
import { climbsOut } from "../base/paths.js";
import { compareText } from "../base/text.js";
import type { Action } from "./action.js";
import { type BuildView, policyOf } from "./build-view.js";
import type { FileState } from "./digests.js";
import type { Reader } from "./input-inspector.js";
import type { KeyParts } from "./record.js";

/** An action with its declared inputs looked at. */
export interface Keyed<Value> extends Reader {
  action: Action<Value>;
  /** Its view of files records what this action depends on. */
  here: BuildView;
  key: string;
  parts: KeyParts;
  inputs: Map<string, FileState>;
}

export async function keyAction<Value>(action: Action<Value>, here: BuildView, version: string): Promise<Keyed<Value>> {
  const { host, roots, digests } = here;
  const inputs = new Map<string, FileState>();
  for (const file of action.inputs) inputs.set(file, await digests.input(file));
  const commands = action.commands.map(({ program, args, cwd, env = {} }) => [
    path.basename(program),
    args,
    cwd,
    Object.entries(env).sort(([a], [b]) => compareText(a, b)),
  ]);
  const shape = [commands, action.files ?? {}, action.outputs, action.outputFolders ?? [], action.stdoutFile];
  const parts = {
    command: roots.digest(shape),
    keyInputs: Object.fromEntries(
      Object.entries(action.keyInputs ?? {}).map(([name, keyInput]) => [name, shortDigest([action.id, keyInput])]),
    ),
    inputs: Object.fromEntries([...inputs].map(([file, { digest }]) => [file, digest])),
  };
  const { sessionVariables, ignoredVariables } = policyOf(action, here);
  const env = variablesOf(action, host);
  const wholeEnvironment = (): string => {
    // The lookup tells a watched environment that every variable now matters.
    void host.env[ALL_VARIABLES];
    const all = toolEnvironment(host, { program: "", args: [], cwd: "", env: givenVariables(action) });
    return environmentText(all, [...sessionVariables, ...ignoredVariables]);
  };
  return { id: action.id, action, here, key: keyOf(parts, version, here), parts, inputs, env, wholeEnvironment };
}

export function keyOf(parts: KeyParts, version: string, { roots }: BuildView): string {
  return roots.digest([version, parts]);
}

/** Gives the environment of an action's first command, such that each lookup reaches the host's watched environment. */
export function variablesOf(action: Action<unknown>, host: Host): Environment {
  const given = givenVariables(action);
  return new Proxy(given, { get: (_, name: string) => (Object.hasOwn(given, name) ? given[name] : host.env[name]) });
}

function givenVariables(action: Action<unknown>): Environment {
  return { ...WITHOUT_CREDENTIALS, ...action.unkeyedEnv, ...action.commands[0]?.env };
}

/** Whether the declared inputs are still the very files that the key was made from. */
export async function inputsUnchanged({ inputs, here }: Keyed<unknown>): Promise<boolean> {
  for (const [file, before] of inputs) {
    const now = await here.digests.input(file);
    if (now.stamp !== before.stamp || now.digest !== before.digest) return false;
  }
  return true;
}

/** Whether an argument climbs above the working folder, as in `-I../include`, which reads the same in every checkout. */
export function mayClimbOut({ commands }: Action<unknown>): boolean {
  const leadsOut = (arg: string, cwd: string): boolean =>
    arg.split(/^-[A-Za-z]+|[=,@]/).some((part) => climbsOut(part, cwd));
  return commands.some(({ args, cwd }) => args.some((arg) => arg.includes("..") && leadsOut(arg, cwd)));
}

/** Describes the first difference between two keys. */
export function keyDifference(before: KeyParts, now: KeyParts, show: (file: string) => string): string {
  const differing = (a: Record<string, string>, b: Record<string, string>): string | undefined =>
    Object.keys({ ...a, ...b }).find((name) => a[name] !== b[name]);
  const input = differing(before.inputs, now.inputs);
  if (input !== undefined) {
    if (!(input in now.inputs)) return `${show(input)} is no longer an input`;
    return input in before.inputs ? `${show(input)} changed` : `${show(input)} is a new input`;
  }
  const keyInput = differing(before.keyInputs, now.keyInputs);
  if (keyInput !== undefined) return `${keyInput} changed`;
  return before.command === now.command ? "rabi itself changed" : "its command changed";
}
