// `rabi abi --calls` on published crates. The verdicts are model-labelled: a model read each call beside the C function's manual or header.
import path from "node:path";
import { expect, test } from "vitest";
import { FOREIGN } from "../hosts/foreign-tools.js";
import { Project } from "../support/project.js";

/** `flaws` are the lines that the fixed version changed. socket2 is missing, since its affected versions no longer compile. */
const ADVISORIES = [
  {
    id: "RUSTSEC-2020-0078",
    name: "net2",
    affected: "0.2.35",
    fixed: "0.2.36",
    flaws: { "src/socket.rs": "layout 90 93" },
  },
  {
    id: "RUSTSEC-2020-0080",
    name: "miow",
    affected: "0.3.5",
    fixed: "0.3.6",
    flaws: { "src/net.rs": "layout 462 466" },
    isForWindows: true,
    // In both versions, two structs without `repr` stand for their one field, and Windows fills a slice through `as_ptr`.
    others: [
      ["src/iocp.rs", "layout 155 219"],
      ["src/iocp.rs", "mutable 155"],
    ],
  },
  {
    id: "RUSTSEC-2020-0081",
    name: "mio",
    affected: "0.7.5",
    fixed: "0.7.6",
    flaws: { "src/sys/unix/net.rs": "layout 79 83" },
    features: ["os-poll", "tcp", "udp"],
  },
  {
    id: "RUSTSEC-2021-0021",
    name: "nb-connect",
    affected: "1.0.2",
    fixed: "1.0.3",
    flaws: { "src/lib.rs": "layout 65 66" },
  },
  {
    id: "RUSTSEC-2024-0429",
    name: "glib",
    affected: "0.18.5",
    fixed: "0.20.12",
    flaws: { "src/variant_iter.rs": "mutable 122" },
  },
  {
    id: "RUSTSEC-2025-0020",
    name: "pyo3",
    affected: "0.24.0",
    fixed: "0.24.1",
    flaws: { "src/types/string.rs": "string 220 220" },
  },
];

const NIX_FEATURES =
  "fs net socket uio process signal term user time mount hostname resource sched mman dir event poll zerocopy";

/** The rules were adjusted to the first set, and then tried on the second. */
const WRAPPERS = [
  {
    set: "first",
    crates: `alsa 0.9.1, curl 0.4.51, dbus 0.9.12, freetype-rs 0.38.0, inotify 0.11.5, libloading 0.8.9, lmdb 0.8.0,
      memmap2 0.9.12, ncurses 5.101.0, nix 0.29.0, openssl 0.10.83, pcre2 0.2.11, rusqlite 0.32.1, rust-gmp 0.5.0,
      serialport 4.10.1, socket2 0.5.10, termios 0.3.3, users 0.11.0, xkbcommon 0.8.0, xz2 0.1.7`,
    features: { nix: NIX_FEATURES.split(" "), socket2: ["all"], xkbcommon: ["wayland"] },
  },
  {
    set: "second",
    crates: `errno 0.2.8, fontconfig 0.9.0, fs2 0.4.3, hostname 0.3.1, iconv 0.1.1, locale 0.2.2, mmap 0.1.1,
      pancurses 0.17.0, pnet_sys 0.34.0, posixmq 1.0.0, pty 0.2.2, pwd 1.4.0, socketcan 1.7.0, sqlite 0.31.1,
      syslog 3.3.0, term_size 0.3.2, time 0.1.45, uname 0.1.1, unix_socket 0.5.0, utime 0.3.3`,
    features: { sqlite: ["linkage"] },
  },
];

/** The findings that were judged true, in either set and in the crates below it. */
const TRUE_FINDINGS = {
  first: [
    // A struct without `repr` around one field is passed for that field. It works, but nothing promises that.
    ["curl-0.4.51/src/multi.rs", "layout 614"],
    ["nix-0.29.0/src/unistd.rs", "layout 1590 1662 1715"],
    ["openssl-0.10.83/src/cipher_ctx.rs", "layout 234"],
    // A safe function passes its `&str` as a C string.
    ["freetype-rs-0.38.0/src/face.rs", "string 143"],
    ["ncurses-5.101.0/src/lib.rs", "string 591 1602"],
    // C fills a buffer through `as_ptr`, or through `&`.
    ["ncurses-5.101.0/src/lib.rs", "mutable 497 516 550 602 927 946 968 1000 1476 1520 1539 1561 1613"],
    ["nix-0.29.0/src/sys/prctl.rs", "mutable 158"],
  ],
  second: [
    // `iconv` advances both pointers and lowers both counts, none of which is `mut`.
    ["iconv-0.1.1/src/lib.rs", "mutable 192 192 192 192"],
    // C stores a priority, received bytes and socket addresses through `&`.
    ["nix-0.5.1/src/mqueue.rs", "mutable 99"],
    ["nix-0.5.1/src/sys/socket/mod.rs", "mutable 460 479 479 588 604"],
  ],
};

/** One entry for each line in a text such as `layout 90 93`. */
function spelledOut([file, text]) {
  const [kind, ...lines] = text.split(" ");
  return lines.map((line) => `${file}:${line} abi-call-${kind}`);
}

function manifestOf(dependencies) {
  const lines = dependencies.map(
    ([name, version, features = []]) =>
      `${name} = { version = "${version}", default-features = false, features = ${JSON.stringify(features)} }`,
  );
  const head = '[package]\nname = "evidence"\nversion = "0.1.0"\nedition = "2021"\n[profile.dev]\ndebug = false';
  return `${head}\n[dependencies]\n${lines.join("\n")}\n`;
}

async function findingsIn(project, flags = []) {
  const { stdout, stderr } = await project.rabi(["abi", "--calls", "--deps", "--json", ...flags]);
  expect(stdout, stderr).not.toBe("");
  const { checked, findings, unchecked } = JSON.parse(stdout).calls;
  expect(unchecked).toEqual([]);
  expect(checked).toBeGreaterThan(0);
  const shown = findings.map(
    ({ file, line, code }) => `${file.replace(/.*\/registry\/src\/[^/]+\//, "")}:${line} ${code}`,
  );
  console.log(`${checked} calls, ${shown.length} findings`);
  return shown.sort();
}

test.each([
  ["Linux", [], { PYO3_PYTHON: "/usr/bin/python3" }],
  ["Windows", ["--target", "x86_64-pc-windows-msvc"], { RUSTC: path.join(FOREIGN, "bin/rustc") }],
])("the flaws of advisories for %s are found, and are gone in the fixed versions", async (system, flags, env) => {
  const advisories = ADVISORIES.filter(({ isForWindows = false }) => isForWindows === (system === "Windows"));
  const project = new Project({ "src/lib.rs": "" }, { env });
  const findingsAt = async (side) => {
    // A requirement cannot choose a yanked version, but `--precise` can.
    project.write({ "Cargo.toml": manifestOf(advisories.map((one) => [one.name, one[side], one.features])) });
    await project.output("cargo", ["generate-lockfile"]);
    for (const one of advisories) await project.output("cargo", ["update", one.name, "--precise", one[side]]);
    return findingsIn(project, flags);
  };
  const expectedAt = (side) =>
    advisories.flatMap((one) =>
      [...(side === "affected" ? Object.entries(one.flaws) : []), ...(one.others ?? [])].flatMap(([file, text]) =>
        spelledOut([`${one.name}-${one[side]}/${file}`, text]),
      ),
    );
  for (const side of ["affected", "fixed"]) expect(await findingsAt(side)).toEqual(expectedAt(side).sort());
});

test.each(WRAPPERS)(
  "every finding in the $set set of safe wrappers was judged true",
  async ({ set, crates, features }) => {
    const pinned = crates.split(/,\s+/).map((crate) => crate.split(" "));
    expect(pinned).toHaveLength(20);
    const manifest = manifestOf(pinned.map(([name, version]) => [name, `=${version}`, features[name]]));
    const found = await findingsIn(new Project({ "Cargo.toml": manifest, "src/lib.rs": "" }));
    // ncurses is in the first set, and lies below pancurses in the second.
    const own = found.filter((finding) => set === "first" || !finding.startsWith("ncurses-"));
    expect(own).toEqual(TRUE_FINDINGS[set].flatMap(spelledOut).sort());
  },
);
