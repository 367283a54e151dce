// Each scenario gets a folder of its own and `report(name, rabi, peer, target)`.
import { cpSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { homedir } from "node:os";
import path from "node:path";
import { startNginx } from "../test/remote/nginx.mjs";
import { Checkout, REPOSITORY, requireSameOutput, run, sideBySide } from "./measure.mjs";
import { PEER_NAMES, withPeer } from "./peers.mjs";
import { mixedProject, published, publishedWorkspace } from "./workloads.mjs";

const TOOLS = ["rabi", "cargo"];
const COLD = { most: 1.1 };
const NO_COMPILE = { mayCompile: () => false };
const MIXED_FIXTURES = ["abi-gmp", "exports", "native-libraries", "tour"];

/** Each edit is in the body of a function. A place is a file, and the start of a line in it. */
const EDITED = {
  bat: {
    program: "bat",
    main: ["src/bin/bat/main.rs", "fn main()"],
    library: ["src/terminal.rs", "pub fn to_ansi_color("],
  },
  mdbook: {
    program: "mdbook",
    main: ["src/main.rs", "fn main()"],
    library: ["src/utils/mod.rs", "pub fn normalize_id("],
  },
  // Nothing is tuned on this one.
  tokei: {
    program: "tokei",
    main: ["src/main.rs", "fn main()"],
    library: ["src/stats.rs", "pub fn find_char_boundary("],
  },
  "ripgrep-workspace": {
    members: "ripgrep globset grep grep-cli grep-matcher grep-printer grep-regex grep-searcher ignore".split(" "),
    program: "rg",
    main: ["ripgrep/crates/core/main.rs", "fn main()"],
    library: ["globset/src/lib.rs", "pub fn escape("],
  },
};
export const EDITED_NAMES = Object.keys(EDITED);

/** The edit loop of a published program with a library and several suites. cargo has no `--fast`, and runs without. */
export function edits({ folder, report }, name) {
  const { members, program, main, library } = EDITED[name];
  const home = process.env.CARGO_HOME ?? path.join(homedir(), ".cargo");
  const copy = members ? publishedWorkspace(members, home) : published(name, home);
  const sides = TOOLS.map((tool) => new Checkout(tool, copy(path.join(folder, tool))));
  report(`${name}: cold`, ...sideBySide(sides, 2, (side) => side.cold()), { most: 1.05 });
  let count = 0;
  const compare = (what, [file, head], command, most) => {
    const edit = (side, round) => {
      const text = readFileSync(path.join(side.folder, file), "utf8");
      const at = text.indexOf("{", text.indexOf(`\n${head}`)) + 1;
      const rest = text.slice(at).replace(/^ std::hint::black_box\(\d+\);/, "");
      writeFileSync(
        path.join(side.folder, file),
        `${text.slice(0, at)} std::hint::black_box(${count + round});${rest}`,
      );
      return side.command(...command.filter((word) => side.tool === "rabi" || word !== "--fast"));
    };
    // The first two rounds make what the loop needs once: the suites, the library and the resident process's plan.
    sideBySide(sides, 2, edit);
    count += 10;
    report(`${name}: ${what}, \`${command.join(" ")}\``, ...sideBySide(sides, 7, edit), { most });
    count += 10;
    requireSameOutput(sides, program, "--help");
  };
  compare("edit `main.rs`", main, ["build"], 1);
  compare("edit `main.rs`", main, ["build", "--fast"], 0.7);
  compare("edit a body in a library", library, ["build", "--fast"], 0.55);
  compare("edit a body in a library", library, ["test", "--no-run", "--fast"], 0.35);
}

/** A published program, whose `program` must print the same help under both tools. */
export function publishedProgram({ folder, report }, name, program) {
  const copy = published(name, path.join(folder, "download"));
  const checkout = (tool, place, env) => new Checkout(tool, copy(path.join(folder, place), env), env);
  const sides = TOOLS.map((tool) => checkout(tool, tool));
  const [ownCold, cargoCold] = sideBySide(sides, 3, (side) => side.cold());
  report(`cold build, ${name}`, ownCold, cargoCold, COLD);
  const again = (tool, place, env) =>
    sideBySide([tool], 5, (_, round) => {
      const other = checkout(tool, `${place}-${round}`, env);
      run("sync", [], folder);
      const result = other.build();
      requireSameOutput([sides[1], other], program, "--help");
      return result;
    })[0];
  const second = again("rabi", "second", sides[0].env);
  report(`second checkout of ${name}`, second, cargoCold, NO_COMPILE);
  if (PEER_NAMES.includes("kache")) {
    const kache = withPeer("kache", path.join(folder, "kache-cache"), (env) => {
      checkout("cargo", "kache", env).build();
      return again("cargo", "kache", env);
    });
    report(`second checkout of ${name}`, second, { ...kache, name: "cargo with kache" });
  }
  requireSameOutput(sides, program, "--help");
}

/** Of a published crate with C and `extern` blocks. No side fills a cache, which an untraced build could not. */
export function overheads({ folder, report }, name) {
  const checkout = (place, env) => new Checkout("rabi", copy(path.join(folder, place), env), env);
  const copy = published(name, path.join(folder, "download"));
  const sides = [
    [checkout("usual"), []],
    // The check reads the sources that a trace shows it, so with the check on, that work would count as tracing.
    [checkout("untraced", { RABI_TRACE: "0" }), ["--abi", "off"]],
    [checkout("unchecked"), ["--abi", "off"]],
  ];
  const [usual, untraced, unchecked] = sideBySide(sides, 5, ([side, args]) => side.cold("--no-cache", ...args));
  report(`tracing, cold build of ${name}`, unchecked, { ...untraced, name: "`RABI_TRACE=0`" }, { asShare: true });
  report(`boundary check, cold build of ${name}`, usual, { ...unchecked, name: "`--abi off`" }, { asShare: true });
}

export function mixed({ folder, report }) {
  const sides = TOOLS.map((tool) => {
    const checkout = new Checkout(tool, path.join(folder, tool), { CC: "clang" });
    return Object.assign(checkout, mixedProject(checkout.folder, tool));
  });
  report("cold build, mixed", ...sideBySide(sides, 3, (side) => side.cold()));
  const edit = (side, round) => {
    side.editC(round);
    return side.build();
  };
  report("edit one C file", ...sideBySide(sides, 7, edit), { mayCompile: (what) => what.endsWith(".c") });
  requireSameOutput(sides, "app");
}

export function boundary({ folder, report }) {
  const totals = [{ seconds: 0 }, { seconds: 0 }];
  for (const name of MIXED_FIXTURES) {
    const checkout = new Checkout("rabi", path.join(folder, name));
    cpSync(path.join(REPOSITORY, "fixtures", name), checkout.folder, { recursive: true });
    // This one shows a mismatch, which by default would end the build.
    const on = name === "abi-gmp" ? ["--abi", "warn"] : [];
    const [checked, unchecked] = sideBySide([on, ["--abi", "off"]], 5, (args) => checkout.cold(...args));
    report(`boundary check, ${name}`, checked, { ...unchecked, name: "`--abi off`" }, { asShare: true });
    totals[0].seconds += checked.seconds;
    totals[1].seconds += unchecked.seconds;
  }
  report("boundary check, all four", totals[0], { ...totals[1], name: "`--abi off`" }, { asShare: true });
}

export async function realProject({ folder, report }) {
  const copy = published("ripgrep", path.join(folder, "download"));
  const checkout = (tool, name, env) => new Checkout(tool, copy(path.join(folder, name), env), env);
  const [rabi, cargo] = TOOLS.map((tool) => checkout(tool, tool));
  const [ownCold, cargoCold] = sideBySide([rabi, cargo], 2, (side) => side.cold());
  const sameAsCargo = (other) => requireSameOutput([cargo, other], "rg", "--count", "fn ", "build.rs");
  report("cold build, ripgrep", ownCold, cargoCold, COLD);
  sameAsCargo(rabi);

  const afresh = (times, make) =>
    sideBySide([make], times, (_, round) => {
      const other = make(round);
      run("sync", [], folder);
      const result = other.build();
      sameAsCargo(other);
      rmSync(other.folder, { recursive: true });
      return result;
    })[0];
  const second = afresh(5, (round) => checkout("rabi", `second-${round}`, rabi.env));
  report("second checkout of ripgrep", second, cargoCold, NO_COMPILE);

  const server = await startNginx(path.join(folder, "server"));
  try {
    rabi.build("--remote-cache", server.url, "--remote-upload");
    const home = path.join(folder, "home");
    const RUSTUP_HOME = process.env.RUSTUP_HOME ?? path.join(homedir(), ".rustup");
    const env = { HOME: home, CARGO_HOME: path.join(home, ".cargo"), RUSTUP_HOME, RABI_REMOTE_CACHE: server.url };
    const fresh = afresh(5, (round) => checkout("rabi", `fresh-${round}`, env));
    report("fresh machine, ripgrep from a remote cache", fresh, cargoCold, NO_COMPILE);
  } finally {
    await server.stop();
  }

  for (const name of PEER_NAMES) {
    const peer = withPeer(name, path.join(folder, `${name}-cache`), (env) => {
      checkout("cargo", name, env).build();
      return afresh(2, (round) => checkout("cargo", `${name}-${round}`, env));
    });
    report("second checkout of ripgrep", second, { ...peer, name: `cargo with ${name}` });
  }
}
