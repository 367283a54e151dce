import path from "node:path";
import satisfies from "semver/functions/satisfies.js";
import { memoize, unique } from "../base/collections.js";
import { diagnostic, type Position, RabiError } from "../base/diagnostic.js";
import { glob } from "../base/files/glob.js";
import { didYouMean } from "../base/suggest.js";
import { quotedList } from "../base/text.js";
import { readCargoPackage } from "./cargo/package.js";
import { globOf } from "./crate/values.js";
import { npmRange } from "./dependencies.js";
import { excludes, findManifest, type Manifest, type ManifestFiles, manifestIn } from "./manifest-files.js";
import type { DependencyRequest, Package } from "./model.js";
import { readRabiCrates } from "./rabi-crates.js";
import type { TomlValue } from "./toml/value.js";

/** Finds the packages on disk that manifests refer to, and reads each once. */
export class PackageLoader {
  /** `chosen` stand for their folders, even where a manifest of the other format lies beside them. */
  constructor(
    readonly files: ManifestFiles,
    private readonly chosen: Manifest[],
  ) {}

  readonly packagesIn = memoize((manifest: Manifest): Package[] =>
    manifest.format === "rabi"
      ? readRabiCrates(this.files, manifest)
      : [readCargoPackage(this.files, manifest) ?? []].flat(),
  );

  /** The packages of a workspace's own manifest and of those that its `members` lists. */
  readonly listedIn = memoize((root: Manifest): Package[] => {
    const listed = (root.workspace?.get("members")?.items() ?? []).flatMap((item) => this.#matches(root, item));
    return unique([root, ...listed]).flatMap(this.packagesIn);
  });

  manifestOf(pkg: Package): Manifest {
    return this.files.read(pkg.manifestPath);
  }

  /** The folders that an item of `members` or `default-members` stands for. */
  foldersOf(item: TomlValue): string[] {
    const { files } = this.files.host;
    if (!isPattern(item) || files.isFolder(item.path())) return [item.path()];
    const cwd = item.source.folder;
    const skip = (folder: string): boolean => folder === path.join(cwd, "target");
    return glob(files, [globOf(item).replace(/\/$/, "")], { cwd, only: "folders", skip });
  }

  /** The package that a request with a `path` means. */
  atPath(request: DependencyRequest & { path: string }, position: Position): Package {
    const manifest = this.#inFolder(request.path) ?? this.#declaring(request.path);
    if (!manifest) {
      throw new RabiError(`cannot find \`${request.package}\`: ${this.#lack(request.path)}`, {
        position,
        hint: this.#nearFolder(request.path) ?? "`path` names a folder with a manifest, from this manifest's folder",
      });
    }
    const packages = this.packagesIn(manifest);
    const pkg = packages.find(({ name }) => name === request.package);
    if (!pkg) {
      const names = packages.map(({ name }) => name);
      throw new RabiError(`there is no crate \`${request.package}\` in ${manifest.file}`, {
        position,
        notes: [names.length > 0 ? `it has ${quotedList(names)}` : "it is only a workspace"],
        hint: didYouMean(request.package, names) ?? 'correct the path, or name the crate with `package = "..."`',
      });
    }
    if (request.version !== undefined && !satisfies(pkg.version, npmRange(request.version))) {
      throw new RabiError(`\`${pkg.name}\` has version ${pkg.version}, which does not match \`${request.version}\``, {
        position,
        labels: [{ position: pkg.position }],
        hint: "change the requirement or the version",
      });
    }
    return pkg;
  }

  readonly #inFolder = memoize((folder: string): Manifest | undefined => {
    const chosen = this.chosen.find((manifest) => manifest.folder === folder);
    const file = chosen?.file ?? manifestIn(this.files.host, folder);
    return file === undefined ? undefined : this.files.read(file);
  });

  /** The `rabi.toml` further up that has a crate in `folder`. */
  #declaring(folder: string): Manifest | undefined {
    const file = findManifest(this.files.host, folder);
    const manifest = file === undefined ? undefined : this.files.read(file);
    return manifest && this.packagesIn(manifest).some((pkg) => pkg.folder === folder) ? manifest : undefined;
  }

  #matches(root: Manifest, item: TomlValue): Manifest[] {
    return this.foldersOf(item).flatMap((folder) => {
      if (excludes(root, folder)) return [];
      const manifest = this.#inFolder(folder);
      if (manifest && manifest !== root) {
        manifest.workspace?.failAtKey("a member of a workspace cannot be a workspace itself", {
          labels: [{ position: item.position, text: "listed here" }],
          hint: "remove this `[workspace]`, or `exclude` the folder from the outer one",
        });
      }
      if (manifest) return [manifest];
      if (this.packagesIn(root).some((pkg) => pkg.folder === folder)) return [];
      const message = `cannot load a member of the workspace: ${this.#lack(folder)}`;
      const hint = "give the folder a manifest, or leave it out of `members`";
      if (!isPattern(item)) item.fail(message, { hint: this.#nearFolder(folder) ?? hint });
      // A wildcard also meets folders that only group others, or that a change of branch left behind.
      if (this.files.host.files.isFolder(path.join(folder, "src"))) {
        item.source.warn(diagnostic("warning", message, { position: item.position, hint }));
      }
      return [];
    });
  }

  #lack(folder: string): string {
    return this.files.host.files.isFolder(folder)
      ? `${folder} has neither a rabi.toml nor a Cargo.toml`
      : `there is no folder ${folder}`;
  }

  #nearFolder(folder: string): string | undefined {
    const neighbours = this.files.host.files.list(path.dirname(folder)).filter((entry) => entry.isDirectory());
    const names = neighbours.map((entry) => entry.name);
    return didYouMean(path.basename(folder), names);
  }
}

function isPattern(item: TomlValue): boolean {
  return /[*?[]/.test(item.string());
}
