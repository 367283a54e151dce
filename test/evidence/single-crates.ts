// Published bindings, each for a program of its own. Every finding has a pattern here. The verdicts are model-labelled:
// a model read each declaration beside the header. docs/evidence/boundary-check.md lists them.

const LONG_DOUBLES = ["strtold", "qecvt", "qfcvt", "qgcvt", "qecvt_r", "qfcvt_r"].map(
  (name) => new RegExp(`of \`${name}\` is an integer \\(\`u128\`\\)`),
);
const X_LIBRARIES =
  "X11 X11-xcb Xext Xfixes Xi Xcursor Xrandr Xrender Xinerama Xss Xt Xmu Xft Xtst Xxf86vm Xpresent GL";

/**
 * `libraries` are the system's that it links or loads, and those and its own C define at least `inC` of its functions.
 * `defects` must be found. `harmless` are true differences, most from another release of the library, and may be.
 */
export const SINGLE_CRATES = [
  { name: "blas-sys", version: "0.7.1", link: "blas", libraries: "blas.so", isFortran: true },
  {
    name: "cblas-sys",
    version: "0.1.4",
    link: "blas",
    libraries: "blas.so",
    inC: 145,
    harmless: [/result of `cblas_i.amax` is 4 bytes/],
  },
  {
    name: "clang-sys",
    version: "1.9.1",
    more: 'features = ["clang_14_0"]',
    libraries: "clang-14.so",
    inC: 379,
    harmless: [/is (un)?signed \(`[iu]32`\) in Rust, but (un)?signed/],
  },
  {
    name: "gio-sys",
    version: "0.20.10",
    libraries: "gio-2.0.so",
    inC: 1975,
    harmless: [/field `query_exists` of `GFileIface`.* missing in C/],
  },
  {
    name: "glfw",
    version: "0.55.0",
    more: "default-features = false",
    libraries: "glfw.so",
    inC: 117,
    harmless: [/result of `glfwGetX11Window` is a pointer/],
  },
  {
    name: "gobject-sys",
    version: "0.20.10",
    libraries: "gobject-2.0.so",
    inC: 377,
    defects: [/field `null_fold_if_empty` of `GParamSpecString` lies at offset 100/],
  },
  { name: "hidapi", version: "2.6.7", libraries: "udev.so", inC: 22 },
  { name: "jni-sys", version: "0.3.1", libraries: "c.so.6", inC: 0 },
  { name: "lapack-sys", version: "0.14.0", link: "lapack", libraries: "lapack.so", isFortran: true },
  {
    name: "libffi-sys",
    version: "3.3.3",
    more: 'features = ["system"]',
    libraries: "ffi.so",
    inC: 22,
    defects: [/field `tramp` of `ffi_\w*closure`.* is 64 bytes/, /is 64 bytes \(`ffi_raw`\)/],
  },
  {
    name: "libpulse-sys",
    version: "1.23.0",
    libraries: "pulse.so",
    inC: 364,
    defects: [/argument `data` of `pa_ext_stream_restore_write`/],
    harmless: [
      /field `availability_group` of `struct pa_(sink|source|card)_port_info`/,
      /also `PA_(ENCODING_TRUEHD_IEC61937|SINK_INIT|SOURCE_INIT)`/,
      /^`PA_RATE_MAX`/,
    ],
  },
  {
    name: "libseccomp-sys",
    version: "0.3.0",
    libraries: "seccomp.so",
    inC: 32,
    defects: [/result of `seccomp_notify_free`/],
  },
  {
    name: "libsystemd-sys",
    version: "0.9.4",
    libraries: "systemd.so",
    inC: 431,
    harmless: [/is 48 bytes \(`sd_bus_vtable`\)/],
  },
  { name: "libwebp-sys", version: "0.9.6", libraries: "c.so.6", inC: 116 },
  { name: "libxml", version: "0.3.28", libraries: "xml2.so c.so.6", inC: 1700, defects: LONG_DOUBLES },
  {
    name: "sdl2-sys",
    version: "0.38.1",
    libraries: "SDL2.so c.so.6 m.so.6",
    inC: 900,
    defects: LONG_DOUBLES,
  },
  { name: "termios", version: "0.3.3", libraries: "c.so.6", inC: 13 },
  {
    name: "x11-dl",
    version: "2.21.0",
    libraries: X_LIBRARIES.replace(/\S+/g, "$&.so"),
    inC: 1700,
    defects: [
      /field `free_private` of `XExtData`/,
      /field `maps` of `struct _XkbIndicatorRec`/,
      /field `locked_group`/,
      /of `XkbSelectEvents`/,
      /argument `dpy` of `XFixesSelectCursorInput`/,
      /argument `owner` of `XSetEventQueueOwner`/,
      /argument 6 of `XShmGetImage`/,
      /^`XTestFakeRelativeMotionEvent` takes 5/,
      /field `wide_char` of `XIMTextString`/,
      /field `serial` of `XShmCompletionEvent`/,
      /^`PresentAllEvents`/,
      /^`PictStandardRGB24`/,
    ],
    harmless: [/^`RRNumber(Errors|Requests)`/],
  },
  {
    name: "xkbcommon",
    version: "0.8.0",
    libraries: "xkbcommon.so",
    inC: 84,
    defects: [/callback in argument `log_fn`.* is variadic/],
    misspelt: { xkb_state_mod_index_are_active: "xkb_state_mod_indices_are_active" },
  },
  { name: "zmq-sys", version: "0.11.0", libraries: "zmq.so", inC: 70, harmless: [/^`ZMQ_GROUP_MAX_LENGTH`/] },
];
