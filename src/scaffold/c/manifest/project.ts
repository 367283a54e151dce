import type { Copies } from "../copies.js";
import type { Product, Survey } from "../model.js";
import type { OldBuild } from "../old-build/build-folder.js";
import type { ManifestPaths } from "./paths.js";

/** What the keys of a new manifest are made from, apart from the products. */
export interface Project {
  survey: Survey;
  build: OldBuild;
  copies: Copies;
  paths: ManifestPaths;
  /** Gives undefined if the old build does not tell. */
  isInstalled(product: Product): boolean | undefined;
}
