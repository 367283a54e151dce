import { expect, test } from "vitest";
import { Project, RABI } from "../support/project.js";

const library = (value) =>
  `#[no_mangle] pub extern "C" fn answer() -> i32 { if cfg!(feature = "more") { ${value} } else { 0 } }`;

test.each(["Unix Makefiles", "Ninja"])(
  "a CMake project imports a workspace and follows its edits, with %s",
  async (generator) => {
    const project = new Project(
      {
        "CMakeLists.txt": `cmake_minimum_required(VERSION 3.21)
        project(user C)
        execute_process(COMMAND "${RABI}" cmake OUTPUT_VARIABLE module OUTPUT_STRIP_TRAILING_WHITESPACE)
        include("\${module}")
        rabi_import(rust CRATES deep-thought FEATURES more)
        add_executable(user main.c)
        target_link_libraries(user deep_thought::deep_thought)`,
        "main.c": '#include <deep_thought.h>\n#include <stdio.h>\nint main(void) { printf("%d", answer()); }',
        "rust/rabi.toml": `[crates.deep-thought]\ntype = "${generator === "Ninja" ? "staticlib" : "cdylib"}"\nheader = true\nfeatures = { more = [] }`,
        "rust/src/lib.rs": library(41),
      },
      { folder: "with space" },
    );
    project.env.DESTDIR = project.path("stage");
    await project.output("cmake", ["-G", generator, "-B", "out"]);
    await project.output("cmake", ["--build", "out"]);
    expect(await project.output("out/user")).toBe("41");
    project.write({ "rust/src/lib.rs": library(42) });
    expect(await project.output("cmake", ["--build", "out"])).not.toContain("main.c");
    expect(await project.output("out/user")).toBe("42");
    expect(project.has("stage") || project.has("rust/target")).toBe(false);
  },
);
