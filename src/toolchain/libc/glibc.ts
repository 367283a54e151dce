// Releases of glibc, in the names of targets and in the versions of symbols.

import { RabiError } from "../../base/diagnostic.js";
import { isGlibcRelease } from "../../manifest/settings.js";
import { compareVersions } from "../versions.js";

export function isNewerRelease(release: string, than: string): boolean {
  return compareVersions(release, than) > 0;
}

export function usesGlibc(triple: string): boolean {
  return /-linux-gnu\w*$/.test(triple);
}

/** Splits a name such as `x86_64-unknown-linux-gnu.2.17` into what rustc knows and the release. */
export function splitTargetName(name: string): { triple: string; glibc: string | undefined } {
  const [, triple, glibc = ""] = name.match(/^([\w-]+-linux-\w+)\.(?!json$)(.*)$/s) ?? [];
  if (triple === undefined) return { triple: name, glibc: undefined };
  if (!usesGlibc(triple)) {
    throw new RabiError(`the target \`${name}\` has a version, which only a target with glibc can have`, {
      hint: `write \`${triple}\``,
    });
  }
  if (isGlibcRelease(glibc)) return { triple, glibc };
  throw new RabiError(`\`${glibc}\` in the target \`${name}\` is no release of glibc`, {
    hint: `write it as in \`${triple}.2.17\``,
  });
}

export function joinTargetName({ triple, glibc }: { triple: string; glibc?: string | undefined }): string {
  return glibc ? `${triple}.${glibc}` : triple;
}

/** These versions mark a feature of the loader, and have no number in their names. */
const FEATURE_VERSIONS: Record<string, string> = {
  GLIBC_ABI_DT_RELR: "2.36",
  GLIBC_ABI_DT_X86_64_PLT: "2.42",
  GLIBC_ABI_GNU2_TLS: "2.42",
  GLIBC_ABI_GNU_TLS: "2.42",
};

/** Gives the release that brought a symbol version such as `GLIBC_2.25`, or undefined for another library's version. */
export function releaseOfVersion(version: string): string | undefined {
  return version.match(/^GLIBC_(\d[\d.]*)$/)?.[1] ?? FEATURE_VERSIONS[version];
}
