// Why a worker's result is not used. Either way the action then runs here.

import { BadItem } from "../server.js";

/** The action needs what a worker cannot be given. That is nobody's fault, so only `--explain` tells of it. */
export class NeedsThisMachine extends Error {}

export class WorkerDiffers extends BadItem {
  constructor(difference: string) {
    super(`has a worker that differs from this machine: ${difference}`);
  }
}
