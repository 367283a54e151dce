// Measures rabi beside CMake with ninja on Lua, and prints a Markdown table: `npm run bench:cmake -- [RUNS]`.
import { appendFileSync, mkdtempSync, readdirSync, realpathSync, rmSync, statSync, writeFileSync } from "node:fs";
import { cpus, loadavg, tmpdir } from "node:os";
import path from "node:path";
import { layOutLibrary } from "../test/projects/published.mjs";
import { Checkout, run, sideBySide } from "./measure.mjs";

// The same two libraries from one set of objects, with the same compiler, flags and linker.
const CMAKE_LISTS = `cmake_minimum_required(VERSION 3.21)
project(lua VERSION 5.4.8 LANGUAGES C)
file(GLOB sources *.c)
add_library(objects OBJECT \${sources})
target_compile_definitions(objects PRIVATE LUA_USE_LINUX=1 LUA_COMPAT_5_3=1)
target_compile_options(objects PRIVATE -std=gnu99 -fPIC -ffunction-sections -fdata-sections)
add_library(static STATIC $<TARGET_OBJECTS:objects>)
add_library(shared SHARED $<TARGET_OBJECTS:objects>)
set_target_properties(static shared PROPERTIES OUTPUT_NAME lua VERSION 5.4.8 SOVERSION 5.4)
target_link_libraries(shared m dl)
target_link_options(shared PRIVATE -fuse-ld=lld)
`;

const PROFILES = [
  { name: "release", flags: ["--release"], folder: "target/release", buildType: "Release" },
  { name: "dev", flags: [], folder: "target/debug", buildType: "Debug" },
];

function rabiSide(folder, { flags, folder: built }) {
  const checkout = new Checkout("rabi", folder);
  return { folder, built, cold: () => checkout.cold(...flags), build: () => checkout.build(...flags) };
}

function cmakeSide(folder, { buildType }) {
  writeFileSync(path.join(folder, "CMakeLists.txt"), CMAKE_LISTS);
  const build = () => ({ ...run("ninja", ["-C", "built", `-j${cpus().length}`], folder), compiled: [] });
  const cold = () => {
    rmSync(path.join(folder, "built"), { recursive: true, force: true });
    run("sync", [], folder);
    const options = ["-GNinja", "-Bbuilt", "-DCMAKE_C_COMPILER=clang", `-DCMAKE_BUILD_TYPE=${buildType}`];
    return { seconds: run("cmake", options, folder).seconds + build().seconds, compiled: [] };
  };
  return { folder, built: "built", cold, build };
}

/** A time means nothing if the library is wrong, or lacks the last edit. */
function requireWorking({ folder, built }, symbol) {
  const args = ["-I.", "-DLUA_COMPAT_5_3", "tests/scripts.c", `${built}/liblua.so`, "-o", "check"];
  run("clang", args, folder);
  const { stdout } = run("./check", [], folder, { LD_LIBRARY_PATH: built });
  const hasEdit = run("nm", ["-D", "--defined-only", `${built}/liblua.so`], folder).stdout.includes(symbol);
  if (stdout !== "1 4 9 16 1.5\n" || !hasEdit) throw new Error(`the library in ${folder} is wrong: ${stdout}`);
}

const row = (...cells) => console.log(`| ${cells.join(" | ")} |`);

function report(name, [rabi, cmake]) {
  const ratio = rabi.seconds / cmake.seconds;
  const times = [rabi, cmake].map(({ seconds }) => `${seconds.toPrecision(3)} s`);
  row(name, ...times, ratio.toFixed(2), rabi.times);
}

const runs = Number(process.argv[2] ?? 5);
const versions = ["clang", "cmake", "ninja"].map((tool) => run(tool, ["--version"], tmpdir()).stdout.split("\n")[0]);
console.log(`${cpus().length} x ${cpus()[0].model}, load ${loadavg()[0]}; ${versions.join("; ")}\n`);
row("Lua 5.4.8", "rabi", "CMake and ninja", "Ratio", "Runs");
row(...Array(5).fill("---"));

const scratch = realpathSync(mkdtempSync(path.join(tmpdir(), "rabi-bench-")));
try {
  for (const profile of PROFILES) {
    const sides = [rabiSide, cmakeSide].map((side) => {
      const folder = path.join(scratch, `${side.name}-${profile.name}`);
      layOutLibrary("lua", folder);
      return side(folder, profile);
    });
    report(
      `${profile.name}, cold`,
      sideBySide(sides, runs, (side) => side.cold()),
    );
    const size = (name) => statSync(path.join(sides[0].folder, name)).size;
    const sources = readdirSync(sides[0].folder)
      .filter((name) => name.endsWith(".c"))
      .sort((a, b) => size(a) - size(b));
    for (const [what, name] of Object.entries({ median: sources[sources.length >> 1], largest: sources.at(-1) })) {
      const edit = (side, round) => {
        appendFileSync(path.join(side.folder, name), `int edit_${what}_${round}(void) { return ${round}; }\n`);
        return side.build();
      };
      report(`${profile.name}, edit of the ${what} file (${name})`, sideBySide(sides, runs, edit));
      for (const side of sides) requireWorking(side, `edit_${what}_${runs}`);
    }
  }
} finally {
  rmSync(scratch, { recursive: true, force: true });
}
