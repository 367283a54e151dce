import { mkdirSync, readFileSync, readlinkSync, renameSync, rmSync, statSync, symlinkSync } from "node:fs";
import path from "node:path";
import fastGlob from "fast-glob";
import { expect, test } from "vitest";
import { Project } from "../support/project.js";
import { dynamicEntries, runC, sharedLibrary } from "../support/tools.js";
import { PLOTTED, pkgConfig } from "./support.js";

const listing = (folder) =>
  fastGlob
    .sync("**", { cwd: folder, dot: true, onlyFiles: false, markDirectories: true })
    .filter((name) => !name.endsWith("/"))
    .sort();

const cmakeProject = (find, targets) =>
  [
    "cmake_minimum_required(VERSION 3.20)\nproject(user C)",
    find,
    ...Object.entries(targets).map(
      ([name, target]) => `add_executable(${name} main.c)\ntarget_link_libraries(${name} ${target})`,
    ),
  ].join("\n");

test("an installed library serves pkg-config and CMake, shared and static, with the build gone", async () => {
  const project = Project.fromFixture("ship-geo");
  const description = `Areas # of "shapes", at \${prefix} \\`;
  project.write({
    "rabi.toml": project.read("rabi.toml").replace('"Shapes and their areas"', () => `'${description}'`),
  });
  const prefix = path.join(project.scratch, "it's a #1 $prefix");
  const { stdout } = await project.rabi(["install", "--prefix", prefix, "--json"]);
  expect(listing(prefix)).toEqual([
    "bin/plot",
    "include/geo.h",
    "include/geo/diagonal.h",
    "lib/cmake/geo/geoConfig.cmake",
    "lib/cmake/geo/geoConfigVersion.cmake",
    ...["lib/libgeo.a", "lib/libgeo.so", "lib/libgeo.so.1", "lib/libgeo.so.1.2.0", "lib/pkgconfig/geo.pc"],
  ]);
  expect(
    JSON.parse(stdout)
      .files.map((file) => path.relative(prefix, file.path))
      .sort(),
  ).toEqual(listing(prefix));
  expect(readlinkSync(`${prefix}/lib/libgeo.so`)).toBe("libgeo.so.1");
  expect(project.has("target/release/plot")).toBe(true);
  for (const name of listing(prefix))
    expect(readFileSync(path.join(prefix, name)).includes(project.root), name).toBe(false);

  const times = () => listing(prefix).map((name) => statSync(path.join(prefix, name)).mtimeMs);
  const before = times();
  await project.passes(["install", "--prefix", prefix]);
  expect(times()).toEqual(before);

  const stage = path.join(project.scratch, "stage");
  await project.passes(["install", "-p", "geo", "--prefix", "/opt/geo", "--libdir", "lib/arch"], {
    env: { DESTDIR: stage },
  });
  expect(await pkgConfig(project, `${stage}/opt/geo/lib/arch/pkgconfig`, ["--cflags", "--libs", "geo"])).toEqual([
    "-I/opt/geo/include",
    "-L/opt/geo/lib/arch",
    "-lgeo",
  ]);
  rmSync(project.path("target"), { recursive: true });

  const ask = (...args) => pkgConfig(project, `${prefix}/lib/pkgconfig`, [...args, "geo"]);
  const listed = await project.output("pkg-config", ["--list-all"], {
    env: { PKG_CONFIG_LIBDIR: `${prefix}/lib/pkgconfig` },
  });
  expect(listed).toContain('Areas # of "shapes", at $ {prefix} \\');
  expect(await ask("--modversion")).toEqual(["1.2.0"]);
  expect(await project.output(`${prefix}/bin/plot`)).toBe(PLOTTED);
  expect(await runC(project, ["plot/main.c", ...(await ask("--cflags", "--libs")), `-Wl,-rpath,${prefix}/lib`])).toBe(
    PLOTTED,
  );
  expect(await runC(project, ["-static", "plot/main.c", ...(await ask("--cflags", "--libs", "--static"))])).toBe(
    PLOTTED,
  );

  const moved = path.join(project.scratch, "moved elsewhere");
  renameSync(prefix, moved);
  const refused = ["1.3", "0.9", "2", "1.0...<1.2"].map(
    (version) => `find_package(geo ${version} QUIET)\nif(geo_FOUND)\nmessage(FATAL_ERROR ${version})\nendif()`,
  );
  const find = [...refused, "find_package(geo 1.1 REQUIRED)", "find_package(geo 0.1...2 REQUIRED)"].join("\n");
  project.write({ "plot/CMakeLists.txt": cmakeProject(find, { shared: "geo::geo", static: "geo::static" }) });
  await project.output("cmake", ["-S", "plot", "-B", "out", `-DCMAKE_PREFIX_PATH=${moved}`]);
  await project.output("cmake", ["--build", "out"]);
  for (const program of ["out/shared", "out/static"]) expect(await project.output(program)).toBe(PLOTTED);
  expect(await dynamicEntries(project, "out/shared", "NEEDED")).toContain("libgeo.so.1");
  expect(await dynamicEntries(project, "out/static", "NEEDED")).not.toContain("libgeo.so.1");
});

test("what is loaded from the workspace is installed along, and found after the prefix moves", async () => {
  const project = new Project({
    "rabi.toml": `[crates.low]\ntype = "cdylib"\nversion = "0.3.1"\nsources = ["*.c"]\ninclude = ["."]
      [crates.high]\ntype = "staticlib"\nsources = ["*.c*"]\ninclude = ["."]\ndependencies = ["low"]\nlink-args = ["-lvendored"]
      [crates.app]\ntype = "bin"\nsources = ["*.c"]\ndependencies = ["high"]
      [native.vendored]\nsearch = ["vendor"]`,
    "low/low.h": "int low(void);",
    "low/private.h": "",
    "low/low.c": "int low(void) { return 1; }",
    "high/high.h": '#include "low.h"\nint high(void);',
    "high/high.cpp":
      '#include <string>\nextern "C" { int low(), vendored(); int high() { return std::to_string(low() * vendored()).size(); } }',
    "app/main.c": '#include <high.h>\n#include <stdio.h>\nint main(void) { printf("%d", high()); }',
  });
  await sharedLibrary(project, "vendor/libvendored.so.2", "int vendored(void) { return 100; }", [
    "-Wl,-soname,libvendored.so.2",
  ]);
  symlinkSync("libvendored.so.2", project.path("vendor/libvendored.so"));
  const prefix = path.join(project.scratch, "prefix");
  await project.passes(["install", "--debug", "-p", "app", "-p", "high", "--prefix", prefix, "--libdir", "lib64"]);
  for (const folder of ["target", "vendor"]) rmSync(project.path(folder), { recursive: true });
  expect(listing(`${prefix}/include`)).toEqual(["high.h", "low.h"]);

  const flags = await pkgConfig(project, `${prefix}/lib64/pkgconfig`, ["--cflags", "--libs", "high"]);
  expect(await runC(project, ["app/main.c", ...flags, `-Wl,-rpath,${prefix}/lib64`])).toBe("3");
  renameSync(prefix, `${prefix}-moved`);
  expect(await dynamicEntries(project, `${prefix}-moved/bin/app`, "R(?:UN)?PATH")).toEqual(["$ORIGIN/../lib64"]);
  expect(await project.output(`${prefix}-moved/bin/app`)).toBe("3");
});

test("a wrong request installs nothing", async () => {
  const library = (name) => `[crates.${name}]\ntype = "staticlib"\nsources = ["*.c"]\ninclude = ["."]\n`;
  const project = new Project({
    "rabi.toml": `${library("a")}${library("b")}[crates.plain]`,
    ...{ "a/a.c": "int a;", "a/api.h": "extern int a;", "b/b.c": "int b;", "b/api.h": "extern int b;" },
    "plain/src/lib.rs": "",
    file: "",
  });
  const install = (...args) => ["install", "--prefix", "../usr", ...args];
  expect(await project.fails(["install"], { status: 2 })).toContain("needs `--prefix`");
  expect(await project.fails(["install", "--prefix=~/usr"], { status: 2 })).toContain("folder named `~`");
  expect(await project.fails(install("-p", "plain"))).toContain("nothing to install in `plain`");
  expect(await project.fails(install())).toMatch(/two different files of `a` and `b`.*api\.h/);
  expect(await project.fails(["install", "-p", "a", "--prefix", "file/usr"])).toContain("choose a `--prefix`");
  mkdirSync(project.path("../usr/include/api.h"), { recursive: true });
  expect(await project.fails(install("-p", "a"))).toContain("a folder is in its place");
  expect(listing(project.path("../usr"))).toEqual([]);
});
