// Published crates whose own tests both tools run, by what they do to their build. None uses the network.

/** These crates ignore their trybuild cases on a stable compiler, whose messages may differ from the recorded ones. */
const WITH_IGNORED = { harness: ["--include-ignored"] };
/** These crates deny all warnings, and newer compilers have more. */
const LENIENT = { env: { RUSTFLAGS: "--cap-lints=warn" } };
/** These tests print past the harness, which would break its lines at random places. */
const IN_TURN = { harness: ["--test-threads=1"] };

/**
 * Each suite is `[name, version, options]`. Among the options, `features` goes to every command, `targets` to
 * `test` only, and `harness` to the test programs.
 */
export const SUITES = {
  sys: [
    ["clang-sys", "1.8.1", { features: ["runtime"] }],
    ["libdeflate-sys", "1.24.0"],
    ["libffi-sys", "2.3.0"],
    ["libmimalloc-sys", "0.1.44"],
    ["libsqlite3-sys", "0.30.1"],
    ["lmdb-rkv-sys", "0.11.2", LENIENT],
    ["lz4-sys", "1.11.1+lz4-1.10.0"],
    ["pcre2-sys", "0.2.9"],
    ["psm", "0.1.26"],
    ["secp256k1-sys", "0.10.1", LENIENT],
    ["stacker", "0.1.21"],
    ["sys-info", "0.9.1"],
  ],
  trybuild: [
    ["anyhow", "1.0.105"],
    ["indoc", "2.0.6", WITH_IGNORED],
    ["inventory", "0.3.20", WITH_IGNORED],
    ["readonly", "0.2.13", WITH_IGNORED],
    ["rustversion", "1.0.21", WITH_IGNORED],
    ["seq-macro", "0.3.6", WITH_IGNORED],
    ["serde_repr", "0.1.20", WITH_IGNORED],
    ["thiserror", "2.0.12"],
    ["trybuild", "1.0.110"],
  ],
  snapshots: [
    ["ariadne", "0.5.1"],
    ["expect-test", "1.5.1"],
    ["insta", "1.43.1"],
    ["insta-cmd", "0.6.0"],
    ["similar", "2.7.0"],
  ],
  commands: [
    ["assert_cmd", "2.0.17", { targets: ["--tests"] }],
    ["b3sum", "1.8.2"],
    ["ctrlc", "3.4.7"],
    ["hexyl", "0.16.0"],
    ["inline-c", "0.1.7"],
    ["os_pipe", "1.2.2"],
    ["rusty-fork", "0.3.0"],
    ["vivid", "0.10.1"],
    ["wait-timeout", "0.2.1", LENIENT],
  ],
  shared: [
    ["backtrace", "0.3.75"],
    ["dlopen", "0.1.8"],
    ["dynamic_reload", "0.10.0"],
    ["findshlibs", "0.10.2", LENIENT],
    ["imagequant-sys", "4.1.0"],
    ["libloading", "0.8.8"],
    ["rustc-demangle-capi", "0.1.1"],
    ["test-cdylib", "1.1.0"],
  ],
  sections: [
    ["cortex-m", "0.7.7"],
    ["ctor", "0.2.9"],
    ["ctor_bare", "0.2.1"],
    ["defmt", "1.0.1", { features: ["unstable-test"] }],
    ["linkme", "0.3.33", WITH_IGNORED],
    ["percpu", "0.4.0", { features: ["non-zero-vma"] }],
  ],
  "no-std": [
    ["arrayvec", "0.7.6"],
    ["bit_field", "0.10.2"],
    ["crate_interface", "0.1.4"],
    ["critical-section", "1.2.0", { features: ["std"] }],
    ["either", "1.15.0"],
    ["errno", "0.3.13"],
    ["libc-print", "0.1.23", IN_TURN],
    ["nb", "1.1.0"],
    ["scopeguard", "1.2.0"],
    ["semver", "1.0.26"],
  ],
  environment: [
    ["autocfg", "1.5.0"],
    ["document-features", "0.2.11"],
    ["pkg-config", "0.3.32"],
    ["scratch", "1.0.8"],
    ["version_check", "0.9.5"],
    ["walkdir", "2.5.0"],
  ],
};
