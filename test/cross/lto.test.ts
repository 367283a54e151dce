import { expect, test } from "vitest";
import { Project } from "../support/project.js";

const symbols = (project) => project.output("nm", ["target/release/mixer"]);

test("with cross-language LTO a C function is inlined into its Rust caller", async () => {
  const project = Project.fromFixture("cross-lto");
  expect(await project.run(["--release"])).toBe("38");
  expect(await symbols(project)).not.toMatch(/ mix$/m);
  project.write({ "rabi.toml": project.read("rabi.toml").replace("cross-language-lto = true", "lto = true") });
  expect(await project.run(["--release"])).toBe("38");
  expect(await symbols(project)).toMatch(/ mix$/m);
});

test("it serves libraries, link edges and build scripts too", async () => {
  const project = Project.fromFixture("cross-hosted");
  project.write({
    "rabi.toml": `${project.read("rabi.toml")}\n[profile.release]\ncross-language-lto = true`,
    "app/build.rs": "fn main() {}",
  });
  expect(await project.run(["--release"])).toBe("8 100 15 42\n3 words\na long has 64 bits\nhello from linux");
});

test("a C compiler of another LLVM is refused, with the one to install", async () => {
  const project = Project.fromFixture("cross-lto", { env: { CC: "gcc" } });
  expect(await project.fails(["build", "--release"])).toMatch(
    /needs clang (\d+)[\s\S]*apt-get install clang-\1 lld-\1/,
  );
});
