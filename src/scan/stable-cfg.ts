// An expansion runs under `RUSTC_BOOTSTRAP`, which shows unstable target features to `cfg`. The compile does not see them.

import type { ProcessResult } from "../base/command.js";
import type { BuildContext } from "../compile/context.js";
import type { Platform } from "../resolve/unit.js";
import { targetArguments } from "../toolchain/find-rust.js";

const isFeature = (cfg: string): boolean => cfg.startsWith("target_feature=");

/**
 * The flags that hide those features again. rustc is about to refuse turning off one that the ABI needs, such as `x87`.
 * So each is tried first, and one that rustc objects to is turned off only for a crate that `names` it.
 */
export async function stableCfgFlags(
  { probes, rust }: BuildContext,
  platform: Platform,
  names: (feature: string) => boolean,
): Promise<string[]> {
  const printCfg = (flags: string[]): Promise<ProcessResult> =>
    probes.ask({
      program: rust.rustc,
      args: [
        "--print=cfg",
        ...(platform.explicit ? targetArguments(rust, platform.triple) : []),
        ...platform.rustflags,
        ...flags,
      ],
      env: { ...rust.env, RUSTC_BOOTSTRAP: "1" },
      given: rust.identity,
      keepsFailure: flags.length > 0,
    });
  const unstable = (await printCfg([])).stdout
    .split(/\r?\n/)
    .filter((cfg) => isFeature(cfg) && !platform.cfg.includes(cfg))
    .map((cfg) => cfg.split('"')[1] ?? "");
  const trials = await Promise.all(unstable.map((feature) => printCfg([`-Ctarget-feature=-${feature}`])));
  const hidden = unstable.filter(
    (feature, at) => trials[at]?.succeeded && (!/\bABI\b/.test(trials[at].stderr) || names(feature)),
  );
  if (hidden.length === 0) return [];
  return [
    `-Ctarget-feature=${hidden.map((feature) => `-${feature}`).join(",")}`,
    // A stable feature goes with an unstable one that it implies.
    ...platform.cfg.filter(isFeature).map((cfg) => `--cfg=${cfg}`),
  ];
}
