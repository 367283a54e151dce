import fastGlob from "fast-glob";
import { afterAll, expect, test } from "vitest";
import { Project } from "../support/project.js";
import { definedIn, definedInSystem } from "./libraries.js";
import { SINGLE_CRATES } from "./single-crates.js";

const rows = [];
afterAll(() => console.table(rows));

test.each(SINGLE_CRATES)("$name is compared, with all its defects and no false finding", async (crate) => {
  const { name, version, more, link, defects = [], harmless = [] } = crate;
  const library = name.replaceAll("-", "_");
  const project = new Project({
    "Cargo.toml": `[package]\nname = "evidence"\nversion = "0.1.0"\nedition = "2021"
      [dependencies]\n${name} = { version = "=${version}"${more ? `, ${more}` : ""} }`,
    "src/main.rs": `use ${library} as _; ${link ? `#[link(name = "${link}")] extern "C" {}` : ""} fn main() {}`,
  });
  const { stdout, stderr } = await project.rabi(["abi", "--deps", "--json"]);
  expect(stdout, stderr).not.toBe("");
  expect(stderr).not.toContain("abi-unchecked");
  const report = JSON.parse(stdout);
  const [symbols, constants, structs] = [report.symbols, report.constants, report.structs].map((all) =>
    all.filter(({ declaration }) => declaration?.source === `crate \`${library}\``),
  );

  const archives = fastGlob.sync("target/debug/build/*/out/**/*.a", { cwd: project.root, absolute: true });
  const defined = [...definedInSystem(crate.libraries), ...archives.flatMap((file) => definedIn(file))];
  const existing = new Set(defined.map((symbol) => symbol.name));
  const declared = symbols.filter(({ kind }) => kind === "function");
  const linked = declared.filter((symbol) => existing.has(symbol.name));
  const compared = linked.filter(({ status }) => status !== "unchecked");
  rows.push({
    name,
    declared: declared.length,
    linked: linked.length,
    compared: compared.length,
    constants: constants.length,
    structs: structs.length,
  });
  expect(declared.length).toBeGreaterThan(0);
  if (crate.isFortran) expect(new Set(linked.map(({ cause }) => cause))).toEqual(new Set(["fortran"]));
  else {
    expect(linked.length).toBeGreaterThanOrEqual(crate.inC);
    expect(compared.length).toBeGreaterThanOrEqual(0.95 * linked.length);
  }

  const messages = [...symbols, ...constants, ...structs].flatMap(({ problems }) =>
    problems.map(({ message }) => message),
  );
  const missed = defects.filter((defect) => !messages.some((message) => defect.test(message)));
  const unexplained = messages.filter((message) => ![...defects, ...harmless].some((known) => known.test(message)));
  expect({ missed, unexplained }).toEqual({ missed: [], unexplained: [] });
  expect(Object.fromEntries(symbols.map((symbol) => [symbol.name, symbol.nearest]))).toMatchObject(
    crate.misspelt ?? {},
  );
});
