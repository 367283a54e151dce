/**
 * The only differences that the corpus accepts. `row` is the subject of a row under "What differs" in docs/cargo.md.
 * A difference starts with the tool that alone has the fact, and its paths are relative to `target/debug`.
 */
export const ALLOWED = [
  { row: "Bookkeeping", pattern: /^cargo: (\.cargo-(\w+-)?lock|\.fingerprint\/\S+) exists$/ },
  { row: "Bookkeeping", pattern: /^cargo: build\/[^/]+\/(invoked\.timestamp|root-output|build-script-[\w-]+) exists$/ },
  { row: "Bookkeeping", pattern: /^rabi: (rabi\.work\/.+|\.fingerprint\/[^/]+\/features\.json) exists$/ },
  { row: "A build script's `output` and `stderr`", pattern: /^cargo: build\/[^/]+\/(output|stderr) exists$/ },
  {
    row: "A Rust `dylib`, and the shared standard library",
    pattern: /^rabi: \S+ has RUNPATH \/[^:]+\/lib\/rustlib\/[^/:]+\/lib$/,
  },
  // The hidden weak names are the copies of libm's functions in `compiler_builtins`.
  { row: "A `staticlib`", pattern: /^(cargo|rabi): \S+\.a exports [a-z0-9]+(\.llvm\.\d+)? \(FUNC WEAK HIDDEN\)$/ },
  {
    row: "A `staticlib`",
    pattern: /^(cargo|rabi): \S+\.a exports rust_eh_personality \(FUNC (GLOBAL|WEAK) DEFAULT\)$/,
  },
  {
    row: "A library that is also a `staticlib` or `cdylib`",
    pattern: /^rabi: deps\/libimagequant_sys-HASH\.rmeta exists$/,
  },
];
