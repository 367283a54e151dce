// Turns an action into the API's `Action`, with all the blobs that it names.

import { readFileSync } from "node:fs";
import path from "node:path";
import { memoizeWeakly } from "../../../base/collections.js";
import { type Command, toolEnvironment } from "../../../base/command.js";
import { shortDigest } from "../../../base/digest.js";
import { isInside } from "../../../base/paths.js";
import type { Helpers } from "../../../process/helpers.js";
import { tracerVariables } from "../../../process/tracer.js";
import type { Action } from "../../action.js";
import type { BuildView } from "../../build-view.js";
import { type Blob, blobOf, type Digest } from "../blob.js";
import { encode } from "../messages.js";
import { compareBytes, type InputTree, inputTreeOf } from "./input-tree.js";
import { MARK, Places } from "./places.js";
import { NeedsThisMachine } from "./rejection.js";
import type { RemotePlan } from "./remote-plan.js";
import type { ExecutorSettings } from "./settings.js";
import { REPORT_FILE, SCRIPT_FILE, TEMPORARY_FOLDER, TRACE_FILE, WORKER_PATH, workerScript } from "./worker-script.js";

export interface Request {
  action: Action<unknown>;
  command: Command;
  plan: RemotePlan;
  places: Places;
  tree: InputTree;
  /** The variables that the command gets, with the values that they have here. */
  env: Readonly<Record<string, string>>;
  /** All that the result may write: the place here, by the path in the input root. */
  outputFiles: ReadonlyMap<string, string>;
  outputFolders: ReadonlyMap<string, string>;
  actionDigest: Digest;
  blobs: Blob[];
}

/** Where the tracer lies in the input root. */
const TRACER: Pick<Helpers, "supervisor" | "preload"> = {
  supervisor: "rabi-run/supervisor",
  preload: "rabi-run/preload.so",
};

const tracerBlobs = memoizeWeakly((helpers: Helpers) =>
  (["supervisor", "preload"] as const).map((name) => [TRACER[name], blobOf(readFileSync(helpers[name]))] as const),
);

export async function requestOf(
  action: Action<unknown>,
  plan: RemotePlan,
  helpers: Helpers,
  settings: ExecutorSettings,
  here: BuildView,
): Promise<Request> {
  const [command] = action.commands;
  if (!command || action.commands.length > 1) throw new Error("a remote action has one command");
  const { places, remaps } = placesOf(plan, settings);
  // The paths that come back are put into JSON and make rules as they are.
  const odd = places.sent.find(([folder]) => /["\\$#\p{Cc}]/u.test(folder));
  if (odd) throw new NeedsThisMachine(`the path ${JSON.stringify(odd[0])} has a character that tools would escape`);

  const tree = await inputTreeOf(action, plan.inputs, places, here.digests);
  tree.addFolder(TEMPORARY_FOLDER);
  tree.addFile(SCRIPT_FILE, blobOf(Buffer.from(workerScript(plan.codeFiles))));
  for (const [place, blob] of tracerBlobs(helpers)) tree.addFile(place, blob, true);

  const env = variablesOf(action, command, plan, places, here);
  const rooted = (place: string): string => `${MARK}/${place}`;
  const tracer = { supervisor: rooted(TRACER.supervisor), preload: rooted(TRACER.preload) };
  const variables = {
    ...Object.fromEntries(Object.entries(env).map(([name, value]) => [name, places.outward(value)])),
    PATH: WORKER_PATH.join(":"),
    TMPDIR: rooted(TEMPORARY_FOLDER),
    ...tracerVariables(tracer, places.outward(here.folders.targetFolder), {}),
  };
  const words = [
    places.outward(command.cwd),
    ...sorted(variables).map(({ name, value }) => `${name}=${value}`),
    ...[tracer.supervisor, rooted(TRACE_FILE), places.outward(command.program)],
    // The remaps come first, since the last that fits a path counts.
    ...remaps,
    ...command.args.map((arg) => places.outward(arg)),
  ];

  const { outputFiles, outputFolders } = outputsOf(action, places);
  const files = [...outputFiles.keys(), TRACE_FILE, REPORT_FILE].sort(compareBytes);
  const folders = [...outputFolders.keys()].sort(compareBytes);
  const platform = { properties: sorted(settings.properties) };
  const message = blobOf(
    encode("Command", {
      arguments: ["/bin/sh", SCRIPT_FILE, ...words],
      outputPaths: [...files, ...folders].sort(compareBytes),
      // Version 2.0 of the API has these three instead.
      outputFiles: files,
      outputDirectories: folders,
      platform,
    }),
  );
  const { root, blobs } = tree.merkle();
  const whole = blobOf(
    encode("Action", {
      commandDigest: message.digest,
      inputRootDigest: root,
      timeout: settings.sendsTimeout ? { seconds: settings.runSeconds } : undefined,
      doNotCache: !settings.cache,
      // The salt keeps the results of two compilers apart in the server's cache.
      salt: Buffer.from(shortDigest(action.keyInputs ?? {})),
      platform,
    }),
  );
  const parts = { action, command, plan, places, tree, env, outputFiles, outputFolders };
  return { ...parts, actionDigest: whole.digest, blobs: [whole, message, ...blobs] };
}

/** The action's own arguments keep the path roots and the toolchain out of its outputs. The remaps do so for the other folders. */
function placesOf(plan: RemotePlan, { roots, toolFolders }: ExecutorSettings): { places: Places; remaps: string[] } {
  const outside = plan.sourceFolders.map((folder) => [`outside-${shortDigest(folder)}`, folder]);
  const places = new Places({ ...roots, ...Object.fromEntries(outside) }, toolFolders);
  const covered = [...Object.values(roots), ...plan.remappedFolders];
  const moved = [...places.sent, ...places.tools]
    .map(([folder]) => folder)
    .filter((folder) => !covered.includes(folder) && places.outward(folder) !== folder);
  return { places, remaps: moved.map((folder) => plan.remapArgument(places.outward(folder), folder)) };
}

/** Nothing else of rabi's environment leaves this machine. */
function variablesOf(
  action: Action<unknown>,
  command: Command,
  plan: RemotePlan,
  places: Places,
  { host }: BuildView,
): Record<string, string> {
  const inherited = toolEnvironment(host, { ...command, env: {} });
  // A path that means nothing on a worker would only keep two users' actions apart.
  const unkeyed = Object.entries(action.unkeyedEnv ?? {}).map(([name, value]) => [
    name,
    value && path.isAbsolute(value) && places.inRoot(value) === undefined ? undefined : value,
  ]);
  const all = {
    ...Object.fromEntries(plan.variables.map((name) => [name, inherited[name]])),
    ...Object.fromEntries(unkeyed),
    ...command.env,
  };
  return Object.fromEntries(Object.entries(all).filter((entry): entry is [string, string] => entry[1] !== undefined));
}

/** Scratch folders come back too, for `parseResult`, unless they only hold inputs. */
function outputsOf(action: Action<unknown>, places: Places): Pick<Request, "outputFiles" | "outputFolders"> {
  const given = Object.keys({ ...action.files, ...action.links });
  const scratch = (action.scratchFolders ?? []).filter((folder) => !given.some((file) => isInside(file, folder)));
  const folders = [...(action.outputFolders ?? []), ...scratch];
  const files = [...action.outputs, ...(action.scratchFiles ?? [])].filter(
    (file) => !folders.some((folder) => isInside(file, folder)),
  );
  const placed = (file: string): [string, string] => {
    const place = places.inRoot(file);
    if (place === undefined) throw new NeedsThisMachine(`it writes ${file}, outside the target folder`);
    return [place, file];
  };
  return { outputFiles: new Map(files.map(placed)), outputFolders: new Map(folders.map(placed)) };
}

function sorted(table: Readonly<Record<string, string>>): { name: string; value: string }[] {
  return Object.entries(table)
    .sort(([a], [b]) => compareBytes(a, b))
    .map(([name, value]) => ({ name, value }));
}
