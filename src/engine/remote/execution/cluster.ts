import { unique } from "../../../base/collections.js";
import { statOf } from "../../../base/files/stamp.js";
import { withoutControls } from "../../../base/text.js";
import { findHelpers } from "../../../process/helpers.js";
import type { Action } from "../../action.js";
import type { BuildView } from "../../build-view.js";
import type { RunCommands } from "../../executor.js";
import { addRecords, emptyTrace, type Trace } from "../../observe/trace.js";
import { stage } from "../../outputs.js";
import { stateFolderOf } from "../../state-folder.js";
import { LostFile } from "../blob.js";
import { Connection, SHA256 } from "../grpc/connection.js";
import { type Executed, execute, NoWorker } from "../grpc/operation.js";
import { Refused } from "../grpc/status.js";
import type { ActionResult, Received, Timestamp } from "../messages.js";
import { BadItem, ServerTrouble } from "../server.js";
import { checkEnvironment } from "./check-environment.js";
import { checkedPaths } from "./check-paths.js";
import { type Accounts, fetchAccounts, fetchOutputs } from "./fetch-outputs.js";
import { NeedsThisMachine, WorkerDiffers } from "./rejection.js";
import type { RemotePlan } from "./remote-plan.js";
import { type Request, requestOf } from "./request.js";
import type { ExecutorSettings } from "./settings.js";
import { Storage } from "./storage.js";
import { fingerprintHere, parseReport, type Report } from "./worker-script.js";

export interface RemoteRun extends Awaited<ReturnType<RunCommands>> {
  /** How long the worker says that it ran the command; 0 for a result from the server's cache. */
  workerMs: number;
}

/** Runs an action on a server's workers, and gives back a run that cannot be told from a local one. */
export class Cluster {
  readonly #settings: ExecutorSettings;
  readonly #connection: Connection;
  /** Where the server may look for files, the likeliest first. */
  #storages: Storage[];
  readonly #fingerprints = new Map<string, Promise<string | undefined>>();
  #helpers: ReturnType<typeof findHelpers> | undefined;
  #lastResultAt = 0;

  constructor(settings: ExecutorSettings, signal: AbortSignal) {
    this.#settings = settings;
    this.#connection = new Connection(settings, signal);
    // If there is a separate storage, the executor's own gets its own connection, since it may turn out not to exist.
    this.#storages = settings.storage
      ? [settings.storage, settings].map((server) => new Storage(new Connection(server, signal)))
      : [new Storage(this.#connection)];
  }

  /** How many bytes of content have been sent and received. */
  get moved(): { sent: number; received: number } {
    const total = (way: "sent" | "received"): number =>
      this.#storages.reduce((sum, { cas }) => sum + cas.moved[way], 0);
    return { sent: total("sent"), received: total("received") };
  }

  /** The action has been staged. After an error it has to be staged again. */
  async run(action: Action<unknown>, plan: RemotePlan, here: BuildView): Promise<RemoteRun> {
    this.#helpers ??= findHelpers(here.host, stateFolderOf(here.folders.targetFolder));
    const [helpers, capabilities] = await Promise.all([this.#helpers, this.#connection.capabilities()]);
    if (typeof helpers === "string") throw new ServerTrouble(`is not used, since ${helpers}`);
    requireExecution(capabilities);
    const request = await requestOf(action, plan, helpers, this.#settings, here);
    let firstError: unknown;
    for (const storage of this.#storages) {
      try {
        const run = await this.#runWith(storage, request, here);
        this.#storages = unique([storage, ...this.#storages]);
        return run;
      } catch (error) {
        // A cache at another address may be no part of this cluster, which then misses its inputs, or it the outputs.
        const mayBeElsewhere = [Refused, LostFile, ServerTrouble].some((kind) => error instanceof kind);
        if (!mayBeElsewhere || this.#connection.signal.aborted) throw error;
        firstError ??=
          error instanceof ServerTrouble && this.#settings.storage ? storageTrouble(storage, error) : error;
        stage(action, false);
      }
    }
    throw firstError;
  }

  close(): void {
    for (const connection of unique([this.#connection, ...this.#storages.map((one) => one.connection)]))
      connection.close();
  }

  async #runWith(storage: Storage, request: Request, here: BuildView): Promise<RemoteRun> {
    const known = this.#settings.cache ? await storage.resultOf(request.actionDigest) : undefined;
    // A failure is never taken from a cache, and the server must not answer with it either.
    const executed =
      known?.exitCode === 0
        ? { result: known, cached: true }
        : await this.#execute(storage, request, !this.#settings.cache || known !== undefined);
    try {
      return await this.#accept(storage, request, executed, here);
    } catch (error) {
      // Its files may have been evicted since, or its worker put right.
      if (!executed.cached || !(error instanceof BadItem)) throw error;
      // If this storage never knew the result, the other one may have the files.
      if (error instanceof LostFile && !known && storage !== this.#storages.at(-1)) throw error;
      stage(request.action, false);
      return this.#accept(storage, request, await this.#execute(storage, request, true), here);
    }
  }

  async #execute({ cas }: Storage, { actionDigest, blobs }: Request, skipCacheLookup: boolean): Promise<Executed> {
    const { queueSeconds, runSeconds } = this.#settings;
    const send = async (): Promise<Executed> => {
      await cas.upload(blobs);
      const limits = { queueMs: queueSeconds * 1000, runMs: runSeconds * 1000 };
      return execute(this.#connection, { actionDigest, skipCacheLookup, ...limits });
    };
    const began = performance.now();
    try {
      const executed = await send().catch((error: unknown) => {
        // The server may have evicted an input. Servers differ on the status that says so.
        if (!(error instanceof Refused)) throw error;
        cas.forget(blobs);
        return send();
      });
      this.#lastResultAt = performance.now();
      return executed;
    } catch (error) {
      // A queue that moves is only long.
      const standsStill = error instanceof NoWorker && this.#lastResultAt < began;
      throw standsStill ? this.#connection.giveUp(new ServerTrouble(error.message)) : error;
    }
  }

  async #accept({ cas }: Storage, request: Request, { result, cached }: Executed, here: BuildView): Promise<RemoteRun> {
    const { action, places } = request;
    const accounts = await fetchAccounts(cas, result);
    const { report, seen } = readAccounts(request, accounts);
    const inward = (text: string): string => places.inward(text, report.root);
    const trace: Trace = {
      ...seen,
      paths: await checkedPaths({ request, report, trace: seen, here, fingerprint: this.#fingerprint }),
    };
    // The events refer to these very objects.
    for (const one of trace.programs) {
      const [file, executed, cwd] = [one.file, one.executed, one.cwd].map(inward);
      Object.assign(one, { file, executed, cwd, args: one.args.map(inward) });
    }
    // A failed action runs again here. So every error is the local compiler's own, and a worker that runs out of memory
    // fails no build.
    if (result.exitCode !== 0) throw new NeedsThisMachine("it failed on the worker");
    if (trace.gaps[0]) throw new NeedsThisMachine(trace.gaps[0]);

    await fetchOutputs(cas, request, result, report.root);
    const outcome = {
      succeeded: true,
      ending: "exit status 0",
      stdout: inward(accounts.stdout),
      stderr: inward(accounts.stderr),
    };
    const { discovered = {}, moves = [] } = await action.parseResult(outcome, trace.programs);
    checkEnvironment(request, trace, discovered, here);
    const madeAt = (output: string): string => moves.find(([, to]) => to === output)?.[0] ?? output;
    if (!action.outputs.every((output) => statOf(madeAt(output))))
      throw new BadItem("sent a result that lacks an output");
    return { result: outcome, trace, workerMs: cached ? 0 : durationOf(result) };
  }

  readonly #fingerprint = (file: string, like: string): Promise<string | undefined> => {
    const key = `${like.length} ${file}`;
    const known = this.#fingerprints.get(key) ?? fingerprintHere(file, like);
    this.#fingerprints.set(key, known);
    return known;
  };
}

function requireExecution({ executionCapabilities: able }: Received["ServerCapabilities"]): void {
  if (!able?.execEnabled) throw new ServerTrouble("does not run actions");
  const functions = [able.digestFunction, ...able.digestFunctions].filter(Boolean);
  if (functions.length > 0 && !functions.includes(SHA256)) throw new ServerTrouble("does not name files by SHA-256");
}

function storageTrouble({ connection }: Storage, { message }: ServerTrouble): ServerTrouble {
  return new ServerTrouble(`needs the storage at ${connection.url.replace(/\/$/, "")}, which ${message}`);
}

/** Throws unless the worker has run the command, and has seen what it did. */
function readAccounts({ command, places }: Request, accounts: Accounts): { report: Report; seen: Trace } {
  const report = parseReport(accounts.report);
  const seen = emptyTrace();
  addRecords(seen, accounts.trace);
  if (seen.startError) throw new WorkerDiffers(`it cannot start ${places.outward(command.program)}`);
  if (!report || seen.programs.length === 0) {
    const said = withoutControls(accounts.stderr.split("\n")[0] || (seen.gaps[0] ?? "")).slice(0, 200);
    throw new BadItem(`has a worker on which rabi's tracer does not run${said && ` (${said})`}`);
  }
  if (!/^[\w./+@-]*$/.test(report.root))
    throw new BadItem("has a worker whose folder has a character that tools would escape");
  return { report, seen };
}

function durationOf({ executionMetadata }: ActionResult): number {
  const { executionStartTimestamp: start, executionCompletedTimestamp: end } = executionMetadata ?? {};
  const ms = ({ seconds, nanos }: Timestamp): number => seconds * 1000 + nanos / 1e6;
  return start && end ? ms(end) - ms(start) : 0;
}
