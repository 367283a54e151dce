// Each scenario gets a folder of its own and `report(name, rabi, peer, target)`.
import { appendFileSync, cpSync, rmSync, utimesSync } from "node:fs";
import { homedir } from "node:os";
import path from "node:path";
import { startNginx } from "../test/remote/nginx.mjs";
import { Checkout, REPOSITORY, requireSameOutput, run, sideBySide } from "./measure.mjs";
import { PEER_NAMES, withPeer } from "./peers.mjs";
import { layeredWorkspace, mixedProject, published, smallProgram } from "./workloads.mjs";

const TOOLS = ["rabi", "cargo"];
/** Only the cold builds of real programs have a limit. */
const COLD = { most: 1.1 };
const NO_COMPILE = { mayCompile: () => false };
const MIXED_FIXTURES = ["abi-gmp", "exports", "native-libraries", "tour"];

export function layered({ folder, report }, count) {
  const large = count > 100;
  const sides = TOOLS.map((tool) => {
    const checkout = new Checkout(tool, path.join(folder, tool));
    return Object.assign(checkout, layeredWorkspace(checkout.folder, count));
  });
  const compare = (name, times, target, measure) => {
    report(`${name}, ${count} crates`, ...sideBySide(sides, times, measure), target);
    requireSameOutput(sides, "app");
  };
  const cold = sideBySide(sides, large ? 2 : 9, (side) => side.cold());
  report(`cold build, ${count} crates`, ...cold);
  const again = (_, round) => {
    const other = new Checkout("rabi", path.join(folder, `second-${round}`), sides[0].env);
    layeredWorkspace(other.folder, count);
    return other.build();
  };
  report(`second checkout, ${count} crates`, sideBySide([0], 3, again)[0], cold[1], NO_COMPILE);
  compare("edit the top crate", 11, {}, (side, round) => {
    side.editTop(round);
    return side.build();
  });
  for (const side of sides) side.build();
  compare("nothing to do", 21, {}, (side) => side.build());
  compare("touch the bottom crate", large ? 1 : 5, NO_COMPILE, (side) => {
    utimesSync(path.join(side.folder, "crates/lib0/src/lib.rs"), new Date(), new Date());
    return side.build();
  });
  compare("switch back from a branch", large ? 1 : 7, NO_COMPILE, (side, round) => {
    side.editBottom(`on branch ${round}`);
    side.build();
    side.editBottom("0.1");
    return side.build();
  });
}

/** The edit loop of a program that the boundary check has to look at. */
export function editLoop({ folder, report }, count) {
  const sides = TOOLS.map((tool) => {
    const checkout = new Checkout(tool, path.join(folder, tool));
    return Object.assign(checkout, layeredWorkspace(checkout.folder, count, { externBlock: true }));
  });
  report(`cold build, ${count} crates`, ...sideBySide(sides, 4, (side) => side.cold()));
  const commands = [["build"], ["check", "--message-format", "json"], ["test", "-p", "app", "--no-run"]];
  for (const [at, args] of commands.entries()) {
    for (const side of sides) side.command(...args);
    const edit = (side, round) => {
      side.editTop(100 * at + round);
      return side.command(...args);
    };
    report(
      `edit a program with an \`extern\` block, ${count} crates: \`${args.join(" ")}\``,
      ...sideBySide(sides, 21, edit),
    );
  }
  const alone = (side, round) => {
    side.editTop(1000 + round);
    return new Checkout(side.tool, side.folder, { RABI_RESIDENT: "0" }).build();
  };
  report(`the same \`build\` with no resident process, ${count} crates`, ...sideBySide(sides, 5, alone));
  const relink = (side) => side.build(...(side.tool === "rabi" ? ["--relink"] : []));
  for (const side of sides) relink(side);
  const editBody = (side, round) => {
    side.editBottom(`edit ${"!".repeat(round)}`);
    return relink(side);
  };
  report(`edit a body in the bottom crate with \`--relink\`, ${count} crates`, ...sideBySide(sides, 5, editBody));
  requireSameOutput(sides, "app");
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
  const edit = (side, round) => {
    // It must reach the objects, or rabi would have nothing to link.
    appendFileSync(path.join(side.folder, "src/main.rs"), `#[used] static EDIT_${round}: u8 = ${round};\n`);
    return side.build();
  };
  report(`edit \`main.rs\` of ${name}`, ...sideBySide(sides, 9, edit));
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

/** One and the same edit, to a small program beside all the libraries, with the whole workspace checked. */
export function scaling({ folder, report }, counts) {
  for (const count of counts) {
    const sides = TOOLS.map((tool) => new Checkout(tool, path.join(folder, `${tool}-${count}`)));
    const edit = (side, round, ...args) => {
      smallProgram(side.folder, round);
      return side.command("check", ...args);
    };
    for (const side of sides) {
      layeredWorkspace(side.folder, count);
      for (const round of [100, 101]) edit(side, round);
    }
    const [, redone, total] = edit(sides[0], 102, "--explain").said.match(/Planned (\d+) of (\d+)/);
    const name = `edit a small program beside ${count} crates, \`check\`; ${redone} of ${total} parts planned`;
    report(name, ...sideBySide(sides, 5, edit));
  }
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

export function growth({ folder, report }, small, large) {
  const [before, after] = [small, large].map((count) => {
    layeredWorkspace(path.join(folder, `${count}`), count);
    return new Checkout("rabi", path.join(folder, `${count}`)).ownUse();
  });
  const name = `rabi's own processor time, cold, ${large} crates`;
  report(name, after, { ...before, name: `at ${small} crates` });
  report(`rabi's peak memory, cold, ${large} crates`, after);
}
