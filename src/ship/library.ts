import type { StaticNeeds } from "./static-needs.js";

/** An installed library, as its pkg-config and CMake files tell of it. Paths are absolute. */
export interface Library {
  name: string;
  version: string;
  description: string;
  homepage: string;
  pointerSize: number;
  hasHeaders: boolean;
  shared: { file: string; soname: string | undefined; importLibrary: string | undefined } | undefined;
  static: ({ file: string } & Pick<StaticNeeds, "folders" | "flags">) | undefined;
}
