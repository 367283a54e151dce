import fastGlob from "fast-glob";
import { expect, test } from "vitest";
import { Project } from "../support/project.js";
import { definedIn, definedInSystem } from "./libraries.js";
import { CRATES, DEFECTS, DEPENDENCIES, WRONG_CONSTANTS } from "./published-crates.js";

const MANIFEST = `[package]\nname = "evidence"\nversion = "0.1.0"\nedition = "2021"\n[dependencies]${DEPENDENCIES}`;
/** What the crates' scripts link of the system. */
const SYSTEM_LIBRARIES =
  "c.so.6 m.so.6 ssl.so crypto.so curl.so pcre2-8.so dbus-1.so freetype.so fontconfig.so X11.so ncurses.so.6 tinfo.so python3.11.so glib-2.0.so gobject-2.0.so z.so";

/** The symbols of the linked libraries, less those of the objects that were assembled. */
function writtenInC(project, folder) {
  const archives = fastGlob.sync(`target/${folder}/build/*/out/**/*.a`, { cwd: project.root, absolute: true });
  const isAssembled = ({ place }) => /(-elf|_unix)\.o:/.test(place);
  const all = [...definedInSystem(SYSTEM_LIBRARIES), ...archives.flatMap((file) => definedIn(file))];
  return new Set(all.filter((symbol) => !isAssembled(symbol)).map(({ name }) => name));
}

test.each([
  ["debug", []],
  ["release", ["--release"]],
])(
  "with no setting, a %s build compares the functions of published crates, and refuses only their defects",
  async (folder, flags) => {
    // Debian's Python, whatever else is on the path.
    const project = new Project(
      { "Cargo.toml": MANIFEST, "src/main.rs": "fn main() {}" },
      { env: { PYO3_PYTHON: "/usr/bin/python3" } },
    );
    const { stdout, stderr } = await project.rabi(["abi", "--deps", "--json", ...flags]);
    expect(stdout, stderr).not.toBe("");
    expect(stderr).not.toContain("abi-unchecked");
    const { symbols, constants } = JSON.parse(stdout);
    const existing = writtenInC(project, folder);
    const of = (crate, reports) => reports.filter(({ declaration }) => declaration?.source === `crate \`${crate}\``);

    const rows = CRATES.map((crate) => {
      const declared = of(crate, symbols).filter(({ kind }) => kind === "function");
      const inC = declared.filter(({ name }) => existing.has(name.replace(/@.*/, "")));
      const compared = inC.filter(({ status }) => status !== "unchecked");
      const refused = of(crate, symbols).filter(({ status }) => status === "mismatch");
      return {
        crate,
        declared: declared.length,
        inC: inC.length,
        compared: compared.length,
        refused: refused.length,
        constants: of(crate, constants).length,
      };
    });
    const total = (key) => rows.reduce((sum, row) => sum + row[key], 0);
    console.table([
      ...rows,
      Object.fromEntries(Object.keys(rows[0]).map((key) => [key, key === "crate" ? "all" : total(key)])),
    ]);
    for (const { crate, declared, inC, compared } of rows) {
      expect(declared, crate).toBeGreaterThan(0);
      expect(compared, crate).toBeGreaterThanOrEqual(0.95 * inC);
    }

    for (const crate of CRATES) {
      const defects = DEFECTS[crate] ?? [];
      const refused = of(crate, symbols).filter(({ status }) => status === "mismatch");
      const shows = ({ problems }, defect) => problems.some(({ message }) => defect.test(message));
      expect(
        defects.filter((defect) => !refused.some((symbol) => shows(symbol, defect))),
        `missed in ${crate}`,
      ).toEqual([]);
      expect(
        refused.filter((symbol) => !defects.some((defect) => shows(symbol, defect))),
        `false alarms in ${crate}`,
      ).toEqual([]);
    }
    const differing = constants.filter(({ status }) => status === "mismatch");
    console.table(differing.map(({ problems }) => problems[0].message));
    expect(differing.map(({ name }) => name)).toEqual(expect.arrayContaining(WRONG_CONSTANTS));
  },
);
