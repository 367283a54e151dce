// The processes that start a build's tools. A resident process keeps them from one command to the next.

import { stampOf, statOf } from "../../base/files/stamp.js";
import type { Host } from "../../base/host.js";
import { DriverRuns } from "./driver-runs.js";
import { ForkServers } from "./fork-servers.js";
import type { Helpers } from "./helpers.js";
import { Launcher } from "./launcher.js";

export class Starters {
  static #kept: Starters | undefined;
  readonly launcher: Launcher;
  readonly servers: ForkServers;
  readonly driverRuns = new DriverRuns();
  readonly #stamps: string;
  #users = 1;

  /** A text says why there are none. */
  static async open(host: Host, find: () => Promise<Helpers | string>): Promise<Starters | string> {
    const kept = host.isDetached ? Starters.#kept : undefined;
    if (kept && !kept.launcher.hasEnded && stampsOf(kept.helpers) === kept.#stamps) {
      kept.#users++;
      return kept;
    }
    const helpers = await find();
    if (typeof helpers === "string") return helpers;
    const starters = new Starters(helpers);
    if (!host.isDetached) return starters;
    const replaced = Starters.#kept;
    Starters.#kept = starters;
    if (replaced) await replaced.#tidy();
    return starters;
  }

  private constructor(readonly helpers: Helpers) {
    this.launcher = new Launcher({ program: helpers.launcher, args: [] });
    this.servers = new ForkServers(helpers);
    this.#stamps = stampsOf(helpers);
  }

  /** Ends one build's use of them. */
  release(): Promise<void> {
    this.#users--;
    return this.#tidy();
  }

  async #tidy(): Promise<void> {
    if (this.#users > 0) return;
    await (Starters.#kept === this ? this.servers.trim() : Promise.all([this.launcher.close(), this.servers.close()]));
  }
}

function stampsOf(helpers: Helpers): string {
  return Object.values(helpers)
    .map((file) => stampOf(statOf(file)))
    .join();
}
