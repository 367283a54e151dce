export const INCLUDE = 'include!(concat!(env!("OUT_DIR"), "/bindings.rs"));';

/** A program whose header has the forms that bindgen does not bind by itself. */
export const SHAPES = {
  "rabi.toml": `[crates.app]
    edition = "2021"
    sources = ["c/*.c"]
    private-include = ["c"]
    cflags = ["-fvisibility=hidden", "-std=gnu11"]
    defines = { SCALE = 10 }
    config-header."config.h".values = { CORNERS = 3 }
    steps.unit = { run = ["echo", "#define UNIT 2"], stdout = "unit.h" }
    bindings.headers = ["c/shape.h"]`,
  "c/types.h": "#include <sys/types.h>\n#include <time.h>\ntypedef long ticks;",
  "c/shape.h": `#include <stdbool.h>
    #include <stdio.h>
    #include <stdlib.h>
    #include "config.h"
    #include "types.h"
    #include "unit.h"
    #ifdef NARROW
    typedef int length;
    #else
    typedef long length;
    #endif
    #define AREA_SCALE (SCALE * UNIT)
    struct shape { length sides[CORNERS]; unsigned filled : 1, gen : 3; union { char tag; short id; }; };
    length shape_area(const struct shape *shape);
    __attribute__((visibility("hidden"))) int shape_secret(void);
    static inline __attribute__((always_inline)) int twice(int n) { return n << 1; }
    #define twice(n) (-1)
    static inline void reset(struct shape *const shape, size_t at) { shape->sides[at] = 0; }
    static inline bool match(int (*test)(int), const int values[1 << 1]) { return test(values[1]); }
    static int (*chooser(void))(int) { return twice; }
    static inline int count(int first, ...) { return first + !chooser(); }`,
  "c/shape.c": `#include "shape.h"
    length shape_area(const struct shape *shape) { return shape->sides[0] * shape->sides[1]; }
    int shape_secret(void) { return 9; }`,
  "src/main.rs": `#![deny(warnings)]
    mod c { ${INCLUDE} }
    fn main() { unsafe {
      let mut shape: c::shape = std::mem::zeroed();
      shape.sides[..2].copy_from_slice(&[3, 4]);
      let area: c::ticks = c::shape_area(&shape) * i64::from(c::AREA_SCALE);
      c::reset(&mut shape, 0usize);
      let found = c::match_(c::chooser(), [0, 1].as_ptr());
      println!("area {area} {}, size {}", c::shape_area(&shape), size_of_val(&shape));
      println!("hidden {}, inline {}, {found}", c::shape_secret(), c::twice(4));
    } }`,
};

export const SHAPES_OUTPUT = "area 240 0, size 32\nhidden 9, inline 8, true";
