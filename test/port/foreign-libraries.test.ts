// One real library of each foreign kind, as its own authors build it, behind bindings.
import { expect, test } from "vitest";
import { copyCrate } from "../projects/published.mjs";
import { Project } from "../support/project.js";
import { INCLUDE } from "./bindings-project.js";

const LIBRARIES = {
  deflate: {
    crate: ["libdeflate-sys", "1.23.1", "libdeflate"],
    build: `cmake = { path = "vendor", options = { LIBDEFLATE_BUILD_GZIP = false, LIBDEFLATE_BUILD_SHARED_LIB = false } }`,
    header: "libdeflate.h",
    // This is the check value of CRC-32.
    call: 'println!("{:x}", libdeflate_crc32(0, b"123456789".as_ptr().cast(), 9));',
    prints: "cbf43926",
    checked: "libdeflate_crc32",
    edited: "lib/utils.c",
  },
  lz4: {
    crate: ["lz4-sys", "1.11.1", "liblz4"],
    build: 'meson = "vendor/build/meson"',
    header: "lz4.h",
    call: `let (text, mut packed, mut back) = ([7; 900], [0; 99], [0; 900]);
      let size = LZ4_compress_default(text.as_ptr(), packed.as_mut_ptr(), 900, 99);
      println!("{} {}", LZ4_decompress_safe(packed.as_ptr(), back.as_mut_ptr(), size, 900), back == text);`,
    prints: "900 true",
    checked: "LZ4_compress_default",
    edited: "lib/lz4hc.c",
  },
  ffi: {
    crate: ["libffi-sys", "2.3.0", "libffi"],
    build: 'configure = { path = "vendor", options = { enable-docs = false } }',
    header: "ffi.h",
    call: `extern "C" fn answer() -> i64 { 42 }
      let (mut call, mut result) = (std::mem::zeroed(), 0i64);
      ffi_prep_cif(&mut call, ffi_abi_FFI_DEFAULT_ABI, 0, &raw mut ffi_type_sint64, std::ptr::null_mut());
      ffi_call(&mut call, std::mem::transmute(answer as *const ()), (&raw mut result).cast(), std::ptr::null_mut());
      println!("{result}");`,
    prints: "42",
    checked: "ffi_call",
    edited: "src/types.c",
  },
};

function checkout(name, options) {
  const { crate, build, header, call } = LIBRARIES[name];
  const files = {
    "rabi.toml": `[crates.app]\nlink-args = ["-l${name}"]\nbindings.headers = ["${header}"]\n[native.${name}]\n${build}`,
    "src/main.rs": `${INCLUDE}\nfn main() { unsafe { ${call} } }`,
  };
  const project = new Project(files, options);
  copyCrate(crate[0], crate[1], project.path("vendor"), crate[2]);
  return project;
}

test.each(Object.keys(LIBRARIES))(
  "lib%s is built, bound, checked, restored in a second checkout and rebuilt in part",
  async (name) => {
    const { prints, checked, edited } = LIBRARIES[name];
    const project = checkout(name);
    expect(await project.passes()).not.toContain("warning");
    expect(await project.run()).toBe(prints);
    expect(await project.output("readelf", ["-d", "target/debug/app"])).not.toContain(`lib${name}`);
    expect(await project.passes(["abi"])).toMatch(new RegExp(`^${checked} +ok `, "m"));
    expect((await project.passes()).trim()).toMatch(/^Finished [^\n]*$/);

    const second = checkout(name, { env: project.env });
    expect(await second.passes(["build", "-v"])).toContain(`Restored ${name} (`);
    expect(await second.run()).toBe(prints);

    project.write({ [`vendor/${edited}`]: `${project.read(`vendor/${edited}`)}\nint added_by_test;\n` });
    const log = await project.passes(["build", "-vv"]);
    const compiles = log.split("\n").filter((line) => /^\[.*(Building C|Compiling C|libtool: compile)/.test(line));
    expect(compiles).toEqual([expect.stringContaining(edited.split("/")[1])]);
    expect(log).not.toContain("Compiling app");
  },
);
