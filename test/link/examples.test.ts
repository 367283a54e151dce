import { expect, test } from "vitest";
import { Project } from "../support/project.js";

test.each([
  ["extern-rust", "Hello, Rust and C! (English)"],
  ["extern-rust-runtime", "runtime: starting\napp: running"],
  ["link-edges", "7 is odd\n10 is even"],
  ["native-libraries", "27 has 4 bits set, and its cube root is 3"],
  ["cfg-choices", "5 bits, counted with a loop"],
])("the example %s runs without a warning", async (name, printed) => {
  const { stdout, stderr } = await Project.fromFixture(name).rabi(["run", "-q"]);
  expect({ stdout, stderr }).toEqual({ stdout: printed, stderr: "" });
});
