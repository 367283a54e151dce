// The project that `rabi doctor` builds. It is valid from Rust 1.72 on, and gives no lint a cause.

export interface TrialShape {
  /** A program with `std`, one with no system beneath it, or a `no_std` library. */
  product: "hosted" | "bare" | "cdylib" | "staticlib";
  withC: boolean;
}

export const EXPECTED_OUTPUT = "Rust and C make 42";

const C = `int trial_half(void);
int trial_whole(void);

int trial_whole(void) { return 2 * trial_half(); }
`;

const CALLS_C = `
extern "C" {
    fn trial_whole() -> core::ffi::c_int;
}

/// Called by the C.
#[no_mangle]
pub extern "C" fn trial_half() -> core::ffi::c_int {
    21
}

fn answer() -> core::ffi::c_int {
    unsafe { trial_whole() }
}
`;

const RUST_ALONE = `
fn answer() -> core::ffi::c_int {
    42
}
`;

const HOSTED = `
fn main() {
    println!("Rust and C make {}", answer());
}
`;

function freestanding(entry: string): string {
  return `#![no_std]
#![no_main]

#[panic_handler]
fn on_panic(_: &core::panic::PanicInfo<'_>) -> ! {
    loop {}
}

/// Where it would start.
#[no_mangle]
pub extern "C" fn ${entry}() -> core::ffi::c_int {
    answer()
}
`;
}

export function trialFiles({ product, withC }: TrialShape): Record<string, string> {
  const isLibrary = product === "cdylib" || product === "staticlib";
  const start = product === "hosted" ? HOSTED : freestanding(isLibrary ? "trial_start" : "_start");
  const manifest = [
    "[workspace]",
    "[crates.trial]",
    'edition = "2021"',
    'root = "trial.rs"',
    `type = "${isLibrary ? product : "bin"}"`,
    ...(product === "bare" ? ['runtime = "none"'] : []),
    ...(withC ? ['sources = ["whole.c"]'] : []),
  ];
  return {
    "rabi.toml": `${manifest.join("\n")}\n`,
    "trial.rs": `//! A trial of the toolchain.\n#![allow(unsafe_code)]\n${start}${withC ? CALLS_C : RUST_ALONE}`,
    ...(withC && { "whole.c": C }),
  };
}
