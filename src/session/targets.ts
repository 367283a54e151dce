import { unique } from "../base/collections.js";
import { RabiError } from "../base/diagnostic.js";
import type { Host } from "../base/host.js";
import { CARGO_REFUSES, warn } from "../base/host.js";
import { quotedList } from "../base/text.js";
import { loadConfig } from "../manifest/config/config.js";
import type { Config } from "../manifest/config/model.js";
import type { BuildOptions } from "./options.js";

/** Does a command's work for each target that the options, or else the configuration, name. */
export async function forEachTarget<Options extends BuildOptions, Result>(
  host: Host,
  options: Options,
  work: (options: Options) => Promise<Result>,
): Promise<[Result, ...Result[]]> {
  const [first, ...others] = namedTargets(options, loadConfig({ ...host, emit: () => {} }));
  if (first === "") warn(host, `${CARGO_REFUSES} \`--target\` is empty`, { hint: "leave the flag out" });
  if (others.length === 0) return [await work(options)];

  const only = (target: string | undefined): Options => ({
    ...options,
    target,
    targets: undefined,
  });
  const results: [Result, ...Result[]] = [await work(only(first))];
  for (const target of others) results.push(await work(only(target)));
  return results;
}

export function namedTargets(
  { target, targets = [] }: Pick<BuildOptions, "target" | "targets">,
  config: Config,
): string[] {
  const given = unique([...(target === undefined ? [] : [target]), ...targets]);
  return given.length > 0 ? given : config.triples;
}

/** The options of a command that can work for only one target. */
export function withOneTarget<Options extends BuildOptions>(options: Options, config: Config): Options {
  const named = namedTargets(options, config);
  if (named.length < 2) return { ...options, target: options.target ?? options.targets?.[0] };
  throw new RabiError(`this command works for one target, but ${quotedList(named)} are named`, {
    hint: "choose one with `--target`",
  });
}
