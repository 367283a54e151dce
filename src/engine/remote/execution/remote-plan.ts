/**
 * What an action needs on a worker, in addition to its declared inputs. It is a forecast: the worker's trace shows
 * whether it held, so a mistake here costs a local run and never a wrong result.
 */
export interface RemotePlan {
  /** The files and folders that it may look at. A folder is sent without its content. */
  inputs: readonly string[];
  /** The folders with its sources. Those outside the path roots get a place in the input tree too. */
  sourceFolders: readonly string[];
  /** The variables of this machine that its tool gets. */
  variables: readonly string[];
  /** Its outputs hold no path below these folders, since its own arguments remap them. */
  remappedFolders: readonly string[];
  /** Large files with names like these hold a build ID near their start, so they are compared by that and their size. */
  codeFiles: readonly string[];
  /** The worker's own versions of these programs will do. */
  helperPrograms: readonly string[];
  /** Whether a path of the worker's system has no bearing on the result. */
  mayDifferOnWorker(file: string): boolean;
  /** The argument that makes the tool write `to` for the folder `from` in its outputs. */
  remapArgument(from: string, to: string): string;
  /** Says how paths are spelt in an output that `parseResult` reads for paths. Gives undefined for any other output. */
  reportFormat(file: string): "plain" | "make" | undefined;
}

/** Gives the plan, or as a string the reason why the action stays on this machine. */
export type RemoteForecast = () => RemotePlan | string;
