import { findProgram } from "../base/command.js";
import type { CDriver } from "./c-compiler.js";
import type { TargetSearch } from "./target.js";

/** Xcode's names for each system's SDKs: a device's, and a simulator's. */
const SDKS: Record<string, [device: string, simulator: string]> = {
  ios: ["iPhoneOS", "iPhoneSimulator"],
  tvos: ["AppleTVOS", "AppleTVSimulator"],
  watchos: ["WatchOS", "WatchSimulator"],
  visionos: ["XROS", "XRSimulator"],
};

function sdkName(triple: string): string {
  const [arch = "", , system = "", variant] = triple.split("-");
  const [device, simulator] = (variant !== "macabi" && SDKS[system]) || ["MacOSX", "MacOSX"];
  return variant === "sim" || /^(x86_64|i386)$/.test(arch) ? simulator : device;
}

/**
 * Finds the SDK for one of Apple's targets: `SDKROOT`, or on a Mac the selected Xcode's. Like rustc, this passes over a variable
 * that is plainly for another platform, as it is for a build script when Xcode builds for a phone.
 */
export async function appleSdk(
  { host, probes, rust, target }: TargetSearch,
  { identity }: Pick<CDriver, "identity">,
): Promise<string | undefined> {
  const [name, given] = [sdkName(target.triple), host.env.SDKROOT];
  const platform = given?.match(/(\w+)\.platform\b/)?.[1];
  if (given && (platform ?? name) === name) return given;
  const xcrun = rust.hostTriple.includes("-apple-") ? findProgram(host, "xcrun") : undefined;
  if (!xcrun) return undefined;
  // The compiler's identity changes with the selected Xcode.
  const args = ["--sdk", name.toLowerCase(), "--show-sdk-path"];
  return (await probes.ask({ program: xcrun, args, given: identity })).stdout.trim() || undefined;
}
