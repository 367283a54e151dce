// What the lines of `rustc --print cfg` say of a platform.

interface Described {
  cfg: readonly string[];
}

export function cfgValue({ cfg }: Described, key: string): string | undefined {
  return cfg.find((line) => line.startsWith(`${key}="`))?.split('"')[1];
}

/** Whether the platform has no operating system. */
export function isBare(platform: Described): boolean {
  return cfgValue(platform, "target_os") === "none";
}

export function pointerSizeOf(platform: Described): number {
  return Number(cfgValue(platform, "target_pointer_width")) / 8;
}

/** Whether the C runtime is linked statically. */
export function hasStaticRuntime({ cfg }: Described): boolean {
  return cfg.includes('target_feature="crt-static"');
}
