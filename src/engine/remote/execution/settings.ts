import type { Server } from "../server.js";

export interface ExecutorSettings extends Server {
  /** A gRPC cache at another address. As for Bazel, the files and results are kept there. */
  storage: Server | undefined;
  jobs: number;
  /** The platform properties that choose a worker. */
  properties: Readonly<Record<string, string>>;
  /** Where the tools' folders lie on the workers, by their place here. */
  toolFolders: Readonly<Record<string, string>>;
  /** This tells the user how to set those. */
  toolFoldersHint: string;
  /** The folders whose files are sent, by their names in the input tree. */
  roots: Readonly<Record<string, string>>;
  /** How long an action may wait for a worker, and then run. */
  queueSeconds: number;
  runSeconds: number;
  /** Whether the server is told of `runSeconds`. It may refuse a limit above its own, so only the user's is sent. */
  sendsTimeout: boolean;
  /** Whether the server's action cache may be read and written. */
  cache: boolean;
}
