/** Published crates with `extern` blocks, each as its users would depend on it. */
export const DEPENDENCIES = `
blake3 = "=1.8.9"
curl-sys = "=0.4.91"
freetype-sys = "=0.20.1"
glib-sys = "=0.20.10"
libc = "=0.2.191"
libdbus-sys = "=0.2.7"
libnghttp2-sys = "=0.1.13"
libssh2-sys = "=0.3.4"
lmdb-sys = "=0.8.0"
lz4-sys = "=1.11.1"
mlua-sys = { version = "=0.8.3", features = ["lua54", "vendored"] }
ncurses = "=6.0.1"
onig_sys = { version = "=69.9.3", default-features = false }
openssl-sys = "=0.9.118"
pcre2-sys = "=0.2.10"
pyo3-ffi = "=0.26.0"
ring = "=0.17.14"
secp256k1-sys = "=0.11.0"
tree-sitter = "=0.25.10"
x11 = { version = "=2.21.0", features = ["xlib"] }
yeslogic-fontconfig-sys = "=6.0.2"
`;

export const CRATES = [...DEPENDENCIES.matchAll(/^[\w-]+/gm)].map(([name]) =>
  name.replace("yeslogic-", "").replaceAll("-", "_"),
);

/**
 * The defects, each by a pattern for its message. They are model-labelled: a model read each declaration beside the
 * header. docs/evidence/boundary-check.md lists them.
 */
export const DEFECTS = {
  fontconfig_sys: [/field `u` of `struct _FcValue`.* is missing/],
  freetype_sys: [/field `platform_id` of `FT_SfntName`/],
  glib_sys: [/field `use_buffer` of `GIOChannel`/],
  libdbus_sys: [
    /result of `dbus_connection_remove_filter`/,
    /result of `dbus_message_iter_get_fixed_array`/,
    /result of `dbus_message_set_path`/,
    /result of `dbus_signature_iter_next`/,
    /callback in argument `wakeup_function`/,
  ],
  lmdb_sys: ["env_set_assert", "reader_list", "set_compare", "set_dupsort", "set_relfunc"].map(
    (name) => new RegExp(`\`mdb_${name}\` is a pointer`),
  ),
  ncurses: [
    ...["printw", "wprintw", "mvprintw", "mvwprintw", "tparm"].map(
      (name) => new RegExp(`^\`${name}\` is not variadic`),
    ),
    /`ttytype`/,
  ],
  pyo3_ffi: [
    /`PyCode_New` takes 15/,
    /`PyCode_NewWithPosOnlyArgs` takes 16/,
    /result of `_PyEval_RequestCodeExtraIndex`/,
  ],
  x11: [
    /field `free_private` of `XExtData`/,
    /field `maps` of `struct _XkbIndicatorRec`/,
    /field `locked_group`/,
    /of `XkbSelectEvents`/,
  ],
};

export const WRONG_CONSTANTS = ["FT_LCD_FILTER_LIGHT", "CO_FUTURE_DIVISION"];
