// Packages that were set up for cargo-c, installed by rabi and by cargo-c itself.
import { readFileSync, rmSync } from "node:fs";
import { expect, test } from "vitest";
import { pkgConfig } from "../ship/support.js";
import { Project } from "../support/project.js";
import { dynamicEntries, exportsOf, plainRustPath } from "../support/tools.js";
import { copyCrate } from "./published.mjs";
import { runInstalled, tree } from "./support.js";

/** Debian's cargo-c holds an old cargo, which reads neither today's index nor today's manifests. */
async function forOldCargo(name, version, pins) {
  const env = { CARGO_PROFILE_RELEASE_OPT_LEVEL: "0", CARGO_RESOLVER_INCOMPATIBLE_RUST_VERSIONS: "fallback" };
  const project = new Project({}, { env });
  copyCrate(name, version, project.root);
  rmSync(project.path("Cargo.lock"), { force: true });
  // Neither tool builds these to install, but that cargo would parse them.
  project.write({
    "Cargo.toml": project.read("Cargo.toml").replace(/^\[dev-dependencies\.[\s\S]*?(?=^\[|$(?![\s\S]))/gm, ""),
  });
  for (const [crate, pinned] of Object.entries(pins))
    await project.output("cargo", ["update", crate, "--precise", pinned]);
  project.write({ ".cargo/config.toml": await project.output("cargo", ["vendor", "../vendor"]) });
  project.write({ "Cargo.lock": project.read("Cargo.lock").replace(/^version = 4$/m, "version = 3") });
  return project;
}

test.each([
  ["ebur128", "0.1.8", "ebur128", {}],
  ["dolby_vision", "3.1.2", "dovi", { serde_json: "1.0.93" }],
  ["imagequant-sys", "4.0.1", "imagequant", {}],
])("%s %s installs as under cargo-c", async (name, version, library, pins) => {
  const project = await forOldCargo(name, version, pins);
  const flags = (folder) => [
    "--no-default-features",
    "--prefix",
    project.path(folder),
    "--libdir",
    project.path(`${folder}/lib`),
  ];
  await project.output("cargo", ["cinstall", ...flags("../theirs")]);
  await project.passes(["install", ...flags("../ours")]);

  const describe = async (top) => {
    const files = tree(project.path(top));
    const module = files.find((file) => file.endsWith(".pc")).match(/([^/]*)\.pc$/)[1];
    const ask = async (...args) =>
      (await pkgConfig(project, project.path(`${top}/lib/pkgconfig`), [...args, module]))
        .join(" ")
        .replaceAll(project.path(top), "")
        .replace(/\/(?= |$)/g, "");
    const code = (file) =>
      readFileSync(project.path(`${top}/${file}`), "utf8")
        .split("\n")
        .filter(Boolean)
        .sort();
    return {
      files,
      soname: await dynamicEntries(project, `${top}/lib/lib${library}.so`, "SONAME"),
      exports: await exportsOf(project, `${top}/lib/lib${library}.so`),
      pkgConfig: [await ask("--modversion"), await ask("--cflags"), await ask("--libs")],
      headers: files.filter((file) => file.endsWith(".h")).map(code),
    };
  };
  const [ours, theirs] = [await describe("../ours"), await describe("../theirs")];
  expect(theirs.headers[0].length).toBeGreaterThan(20);
  const linkTargets = (one) => ({ ...one, files: one.files.map((file) => file.replace(/ -> .*/, " (link)")) });
  // That cargo-c puts only the first number in a soname. Its later releases go on to the first that is not 0.
  if (name === "imagequant-sys") {
    expect([theirs.soname, ours.soname]).toEqual([["libimagequant.so.0"], ["libimagequant.so.0.0.0"]]);
    Object.assign(theirs, { soname: ours.soname, files: theirs.files.filter((file) => !file.includes(".so.0 ->")) });
  }
  expect(linkTargets(ours)).toEqual(linkTargets(theirs));
});

test("the other keys place a plug-in, its data and a generated header, and one that is unknown is named", async () => {
  const project = new Project({
    "Cargo.toml": `[package]
      name = "echo-plug"
      version = "0.3.1"
      edition = "2021"
      [package.metadata.capi]
      library = { name = "echo", install_subdir = "plugins", versioning = false, rustflags = "-Cpanic=abort", shiny = 1 }
      header = { name = "echo.h" }
      pkg_config = { filename = "echo-1.0", requires_private = "zlib" }
      install.data = { asset = [{ from = "presets/**/*.txt", to = "echo" }] }`,
    "build.rs": `fn main() {
        let folder = std::env::var("OUT_DIR").unwrap() + "/capi/include";
        std::fs::create_dir_all(&folder).unwrap();
        std::fs::write(folder + "/more.h", "#define MORE 2").unwrap();
      }`,
    "src/lib.rs": '#[cfg(all(cargo_c, panic = "abort"))] #[no_mangle] pub extern "C" fn echo() -> i32 { 4 }',
    "presets/hall/large.txt": "",
    "use.c":
      '#include <echo.h>\n#include <more.h>\n#include <stdio.h>\nint main(void) { printf("%d %d %d", echo(), MORE, ECHO_MINOR); }',
  });
  expect(await project.passes(["install", "--debug", "--prefix", "out"])).toMatch(
    /capi\.library\.shiny` is not supported[\s\S]*Cargo\.toml:6/,
  );
  expect(tree(project.path("out"))).toEqual([
    ...["include/echo_plug/echo.h", "include/echo_plug/more.h", "lib/pkgconfig/echo-1.0.pc"],
    ...["lib/plugins/libecho.a", "lib/plugins/libecho.so", "share/echo/hall/large.txt"],
  ]);
  expect(project.read("out/lib/pkgconfig/echo-1.0.pc")).toContain("Requires.private: zlib");
  expect(await runInstalled(project, "echo-1.0", "use.c", { folder: "out/lib/plugins" })).toBe("4 2 3");

  project.write({ "cbindgen.toml": 'language = "C"' });
  const env = { PATH: plainRustPath(project) };
  expect(await project.fails(["install", "--debug", "--prefix", "out"], { env })).toContain(
    "`cbindgen` is not installed",
  );
});
