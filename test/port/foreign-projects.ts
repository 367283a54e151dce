// One small library with a build of each kind, and a program that calls it from C and from Rust.
import { utimesSync } from "node:fs";

const SOURCES = {
  "vendor/tally/tally.h": "int tally(void);\nint tally_base(void);\n",
  "vendor/tally/inner.h": "#define STEP 1\n",
  "vendor/tally/base.c": '#include "inner.h"\nint tally_base(void) { return START + STEP; }\n',
  "vendor/tally/tally.c": `#include "tally.h"
    #ifdef __OPTIMIZE__
    #define SPEED 100
    #else
    #define SPEED 0
    #endif
    int tally(void) { return tally_base() + SPEED + 0; }\n`,
  "twice.c": "#include <tally.h>\nint twice(void) { return 2 * tally(); }\n",
  "src/main.rs": `#[link(name = "tally")] extern "C" { fn tally() -> i32; }
    extern "C" { fn twice() -> i32; }
    fn main() { unsafe { println!("{} {}", tally(), twice()) } }`,
};

const BUILDS = {
  cmake: {
    "vendor/tally/CMakeLists.txt": `cmake_minimum_required(VERSION 3.16)
      project(tally C)
      add_library(tally tally.c base.c)
      set_target_properties(tally PROPERTIES DEBUG_POSTFIX d)
      target_compile_definitions(tally PRIVATE START=\${start})
      install(TARGETS tally)
      install(FILES tally.h DESTINATION include)\n`,
  },
  meson: {
    "vendor/tally/meson_options.txt": "option('start', type: 'integer', value: 0)\n",
    "vendor/tally/meson.build": `project('tally', 'c')
      library('tally', 'tally.c', 'base.c', c_args: '-DSTART=@0@'.format(get_option('start')), install: true)
      install_headers('tally.h')\n`,
  },
  // Like many written by hand, this makefile does not know which headers a source includes.
  configure: {
    "vendor/tally/configure": `#!/bin/sh
      for word; do case $word in --prefix=*) prefix=\${word#*=};; --start=*) start=\${word#*=};; *) exit 1;; esac; done
      printf 'VPATH = %s\\nprefix = %s\\nCC = %s\\nCFLAGS = %s\\ninclude $(VPATH)/rules.mk\\n' \\
        "$(dirname "$0")" "$prefix" "$CC" "$CFLAGS -DSTART=\${TALLY_START:-$start}" >Makefile\n`,
    "vendor/tally/rules.mk": `libtally.a: tally.o base.o ; $(AR) rcs $@ $^
install: ; install -D libtally.a "$(DESTDIR)$(prefix)/lib/libtally.a" && install -D $(VPATH)/tally.h "$(DESTDIR)$(prefix)/include/tally.h"\n`,
  },
};

export function tallyFiles(system, { table = "" } = {}) {
  const manifest = `[crates.app]\nsources = ["twice.c"]\n[native.tally]\n${system} = { path = "vendor/tally", options = { start = 10 } }\n${table}`;
  return { ...SOURCES, ...BUILDS[system], "rabi.toml": manifest };
}

/** The library's sources that a build with `-vv` shows to have been compiled. */
export function recompiled(output) {
  const lines = output.split("\n").filter((line) => /^\[tally\].*(Building C|Compiling C| -c )/.test(line));
  return [...new Set(lines.map((line) => line.match(/(tally|base)\.c/)[0]))].sort();
}

export function edit(project, file, from, to) {
  project.write({ [file]: project.read(file).replace(from, to) });
  // The kernel's own mtime may lag by a tick, and so could fall before the end of the last build.
  utimesSync(project.path(file), new Date(), new Date());
}
