import { expect, test } from "vitest";
import { rustcWithSource } from "../cross/support.js";
import { Project, RABI } from "../support/project.js";
import { occurrences } from "../support/tools.js";

const TARGET = "thumbv7m-none-eabi";
const memory = (flash, ram) => `/* A loader has the first pages. */
LOADER = 0x800;
MEMORY {
  FLASH (rx) : ORIGIN = 0x08000000 + LOADER, LENGTH = ${flash}K - LOADER
  RAM (rw) : ORIGIN = 0x20000000, LENGTH = ${ram}K
}`;

const BOARD = {
  "rabi.toml": `[crates.board]
    type = "bin"
    sources = ["*.c"]
    link-args = ["-Tboard.ld"]
    [profile.release]
    lto = true
    strip = true`,
  "board.ld": `INCLUDE memory.ld
    ENTRY(reset)
    SECTIONS {
      .text : { *(.text .text.*) } > FLASH
      .rodata : { *(.rodata .rodata.*) . = ALIGN(4); } > FLASH
      .data : { *(.data .data.*) } > RAM AT> FLASH
      .bss (NOLOAD) : { *(.bss .bss.*) } > RAM
      /DISCARD/ : { *(.ARM.exidx .ARM.exidx.*) }
    }`,
  "memory.ld": memory(64, 16),
  // More sections than lld would report errors for.
  "start.c": `const char font[9000] = {1};
    static volatile int samples[1500];
    volatile int gains[100] = {1};
    ${Array.from({ length: 30 }, (_, at) => `const volatile char glyph${at}[8] = {${at + 1}};`).join("\n")}
    int step(int);
    int reset(int at) {
        return step(font[at] + samples[at] + gains[at] + ${Array.from({ length: 30 }, (_, at) => `glyph${at}[at]`).join(" + ")});
    }`,
};

const GNU_LD = ["--config", `target.${TARGET}.linker="arm-none-eabi-ld"`];

test("firmware in Rust and C is measured by its regions, and an overflow names what is large", async () => {
  const project = new Project(
    {
      ...BOARD,
      "src/main.rs": `#![no_std]
        #![no_main]
        static mut FRAME: [u8; 2000] = [0; 2000];
        #[no_mangle] extern "C" fn step(at: i32) -> i32 {
            core::hint::black_box(&raw mut FRAME);
            core::hint::black_box(include_bytes!("logo.bin"))[at as usize].into()
        }
        #[panic_handler] fn stop(_: &core::panic::PanicInfo) -> ! { loop {} }`,
      "src/logo.bin": "\0l".repeat(6000),
    },
    { env: { RUSTC: rustcWithSource() } },
  );
  const flags = ["--target", TARGET, "--build-std", "--release"];
  const [board] = JSON.parse(await project.output(RABI, ["size", "--json", ...flags])).products;
  const [text, data, bss] = (await project.output("arm-none-eabi-size", [board.file])).match(/\b\d+\b/g).map(Number);
  expect(board).toMatchObject({ flash: text + data, ram: data + bss });
  expect(board.regions).toMatchObject([
    { name: "FLASH", origin: 0x08000800, length: 62 * 1024 },
    { name: "RAM", origin: 0x20000000, length: 16 * 1024, used: data + bss },
  ]);
  expect(board.symbols.slice(0, 4).map(({ name }) => name)).toEqual([
    "[constants of step]",
    "font",
    "samples",
    "board::FRAME",
  ]);

  const bill = JSON.parse(await project.output(RABI, ["sbom", ...flags]));
  expect(bill.metadata.component.type).toBe("firmware");
  expect(bill.components.map(({ name }) => name)).toEqual(["rust-core"]);

  project.write({ "memory.ld": memory(16, 16) });
  const said = await project.fails(["build", ...flags]);
  expect(occurrences(said, "error")).toBe(1);
  expect(said).toContain(`overflows the region \`FLASH\` by ${board.regions[0].used - 14 * 1024} bytes`);
  expect(said).toMatch(/12000 +\[constants of step\]\n +9000 +font \(start\.c\)/);
  expect(said).not.toContain("samples");
});

const IN_C = { ...BOARD, "step.c": "int step(int at) { return at; }" };

test("the use of each region is what GNU ld reports", async () => {
  const manifest = IN_C["rabi.toml"].replace('"-Tboard.ld"', '"-Tboard.ld", "--print-memory-usage"');
  const project = new Project({ ...IN_C, "rabi.toml": manifest });
  const { stdout, stderr } = await project.rabi(["size", "--json", "--target", TARGET, ...GNU_LD]);
  const reported = Array.from(stderr.matchAll(/(\w+): +(\d+) B /g), ([, name, used]) => ({ name, used: Number(used) }));
  expect(reported, stderr).toHaveLength(2);
  expect(JSON.parse(stdout).products[0].regions).toMatchObject(reported);
});

test.each([
  ["Rust's lld", []],
  ["the system's lld", ["--config", `target.${TARGET}.linker="ld.lld"`]],
  ["GNU ld", GNU_LD],
])("with %s, each region that overflows gets one error", async (_, linker) => {
  const project = new Project({ ...IN_C, "memory.ld": memory(8, 4) });
  const build = ["build", "--target", TARGET, ...linker];
  const [, flash, ram, ...others] = (await project.fails(build)).split("error");
  expect(others).toEqual([]);
  expect(flash).toMatch(/overflows the region `FLASH` by \d+ bytes\n.*memory\.ld:4:3/);
  expect(flash).toContain("it holds 6144 bytes");
  expect(flash).toMatch(/largest items, in bytes:\n +9000 +font \(start\.c\)/);
  expect(flash).toMatch(/400 +gains/);
  expect(flash).not.toContain("samples");
  expect(ram).toMatch(/overflows the region `RAM` by 2\d\d\d bytes/);
  expect(ram).toMatch(/largest items, in bytes:\n +6000 +samples \(start\.c\)\n +400 +gains/);

  project.write({ "memory.ld": memory(64, 16) });
  await project.passes(build);
});

test("a map that the user asks for is still written, and serves the error", async () => {
  const manifest = IN_C["rabi.toml"].replace('"-Tboard.ld"', '"-Tboard.ld", "-Map=board.map"');
  const project = new Project({ ...IN_C, "rabi.toml": manifest, "memory.ld": memory(8, 16) });
  expect(await project.fails(["build", "--target", TARGET])).toMatch(/9000 +font/);
  expect(project.read("board.map")).toContain("font");
});
