import { expect, test } from "vitest";
import { compareSymbol } from "../../src/abi/compare/compare.js";
import { VOID } from "../../src/abi/types.js";
import { Bench, table, verdict } from "./support.js";

const RUST_HEAD = "use std::{ffi::*, marker::*, mem::*, num::*, ptr::NonNull, sync::atomic::*};\n";
const C_HEAD = "#include <stdarg.h>\n#include <stdbool.h>\n#include <stddef.h>\n#include <stdint.h>\n";

/** A struct behind a pointer. */
const pointed = (verdict, rust, c, more = "") => [
  verdict,
  "fn $(p: *mut S$);",
  `struct s$ { ${c} }; void $(struct s$ *p);`,
  `#[repr(C)] struct S$ { ${rust} } ${more}`,
];
const passed = (verdict, rust, c) => [
  verdict,
  "fn $(v: S$);",
  `struct s$ { ${c} }; void $(struct s$ v);`,
  `#[repr(C)] struct S$ { ${rust} }`,
];

// biome-ignore format: one case a line
const ROWS = [
  ["ok", "fn $(a: usize, b: c_long, c: c_char, d: u8, e: bool, f: char) -> f32;", "float $(unsigned long, int64_t, char, char, bool, uint32_t);"],
  ["size", "fn $(a: c_int);", "void $(long);"],
  ["size", "fn $() -> f32;", "double $(void);"],
  ["size", "fn $() -> bool;", "int $(void);"],
  ["size", "fn $(a: f64);", "void $(long double);"],
  ["kind", "fn $(a: f64);", "void $(long);"],
  ["kind", "fn $(a: i64);", "void $(char *);"],
  ["kind", "fn $(n: usize, p: *const u8);", "void $(const char *, size_t);"],
  ["kind?", "fn $(p: usize);", "void $(void *);"],
  ["ok", "fn $(handler: usize);", "void $(void (*)(int));"],
  ["sign?", "fn $(a: u32);", "void $(int);"],
  ["kind", "fn $() -> i32;", "void $(void);"],
  ["kind?", "fn $();", "int $(void);"],
  ["kind", "fn $();", "struct b$ { long a[4]; } $(void);"],
  ["ok", "fn $() -> !;", "void $(void);"],
  ["arity", "fn $(a: i32);", "void $(int, int);"],
  ["arity", "fn $(a: i32);", "void $() {}"],
  ["unchecked: only one side has an argument of no size", "fn $(a: PhantomData<u8>, b: i32);", "void $(int);"],
  ["arity", "fn $(a: PhantomData<u8>, b: i32);", "void $(int, int, int);"],
  ["unchecked: C gives no prototype for its parameters", "fn $(a: i32);", "void $();"],
  ["unchecked: C gives no prototype for its parameters", "fn $(a: i32);", "void $(a) int a; {}"],
  ["variadic", "fn $(a: i32, b: i32);", "void $(int, ...);"],
  ["ok", "fn $(a: i32, ...);", "void $(int, ...);"],
  ["ok", "fn $(list: *mut c_void);", "void $(va_list);"],
  ["kind", "fn $(a: [i32; 2]);", "void $(int a[2]);"],
  ["convention", "fn $();", "__attribute__((ms_abi)) void $(void);"],
  ["ok", "fn $(a: i32);", "typedef void t$(int); t$ $;"],
  ["unchecked: the type `vector of float` is of a kind that is not compared", "fn $(a: [f32; 4]);", "typedef float v$ __attribute__((vector_size(16))); void $(v$);"],

  // Pointers
  ["ok", "fn $(a: Option<&i32>, b: NonNull<i32>, c: Option<Box<i32>>, d: &mut MaybeUninit<i32>, e: &AtomicI32, f: Option<NonZeroI32>);", "void $(const int *, int *, int *, int *, _Atomic int *, int);"],
  ["ok", "fn $(a: *mut c_void, b: *mut i64, c: *const u8, d: *mut u8, e: *mut [i32; 4], f: *mut *mut c_void);", "struct s$ { int a; }; void $(int *, void *, const int *, struct s$ *, int *, char **);"],
  ["size", "fn $(p: *mut i32);", "void $(long *);"],
  ["size", "fn $(p: *mut *mut *mut f32);", "void $(double ***);"],
  ["size", "fn $(p: &mut u8);", "void $(long *);"],
  ["size?", "fn $(p: *mut u8);", "void $(long *);"],
  ["ok", "fn $(a: *mut E$, b: *mut Z$, c: *mut B$, d: *mut String);", "struct s$ { int a; }; struct o$; void $(struct s$ *, struct s$ *, struct s$ *, struct o$ *);", "enum E$ {} #[repr(C)] struct Z$ { _d: [u8; 0], _m: PhantomData<(*mut u8, PhantomPinned)> } #[repr(C)] struct B$ { _address: u8 }"],
  ["ok", "fn $(room: *mut [u64; 4], pair: *mut [i64; 2]);", "struct s$ { long a; double b; }; struct t$ { long a, b; }; void $(struct s$ *, struct t$ *);"],
  ["size", "fn $(room: *mut [u64; 1]);", "struct s$ { long a; double b; }; void $(struct s$ *);"],
  ["ok", "fn $(v: &V$);", "void $(const float v[3]);", "#[repr(C)] struct V$ { x: f32, y: f32, z: f32 }"],
  ["size", "fn $(v: &V$);", "void $(const double v[3]);", "#[repr(C)] struct V$ { x: f32, y: f32, z: f32 }"],
  ["ok", "fn $(v: *mut D$);", "struct b$ { int a, b; }; void $(struct b$ *);", "#[repr(C)] struct B$ { a: i32, b: i32 } #[repr(C)] struct D$ { base: B$, more: f64 }"],
  ["kind", "fn $(out: *mut E$);", "struct o$; void $(struct o$ **);", "enum E$ {}"],
  ["kind", "fn $(names: *const i8);", "void $(const char *const *);"],
  ["kind", "fn $(name: *mut *mut i8);", "void $(char *);"],
  ["ok", "fn $(set: *const u64);", "struct s$ { unsigned long bits[16]; }; void $(const struct s$ *);"],
  ["ok", "fn $(a: *mut V$, b: *mut D$);", "struct s$ { char *a; }; void $(struct s$ *, struct s$ *);", "#[repr(u8)] enum V$ { __One, __Two } #[repr(C)] struct D$ { _unused: i32 }"],
  ["ok", "fn $(a: *const A$, b: *const B$);", "struct sockaddr { short family; char data[14]; }; void $(struct sockaddr *, struct sockaddr *);", "#[repr(C)] struct A$ { family: u16, port: u16, ip: u32, zero: [u8; 8] } #[repr(C)] struct B$ { family: u16, rest: [u64; 15] }"],

  // Callbacks
  ["ok", 'fn $(f: Option<unsafe extern "C" fn(*const c_char, ...) -> i32>);', "void $(int (*)(const char *, ...));"],
  ["size", 'fn $(f: extern "C" fn(f32));', "void $(void (*)(double));"],
  ["arity", 'fn $(f: extern "C" fn());', "void $(void (*)(int));"],
  ["kind", 'fn $(f: extern "C" fn());', "void $(int (*)(void));"],
  ["arity", 'fn $(f: extern "C" fn(i32));', "void $(void (*)(void));"],
  ["unchecked: C's `void (*)(void)` stands for a function of any type there", 'fn $() -> extern "C" fn(i32);', "void (*$(void))(void);"],
  ["convention", "fn $(f: fn(i32));", "void $(void (*)(int));"],
  ["size", 'fn $() -> extern "C" fn(extern "C" fn(i16));', "void (*$(void))(void (*)(int));"],

  // Statics
  ["ok", "static $: [u16; 0];", "const uint16_t $[4];"],
  ["ok", "static $: [c_char; 0];", "extern const char $[];"],
  ["ok", "static $: u8;", "char $[9];"],
  ["ok", "static $: c_void;", "double $;"],
  ["ok", "static mut $: [[i32; 3]; 2];", "int $[2][3];"],
  ["size", "static $: u64;", "uint32_t $;"],
  ["size", "static $: u8;", "uint32_t $;"],
  ["size", "static $: u32;", "uint8_t $;"],
  ["size", "static $: [u16; 8];", "uint16_t $[4];"],
  ["size", "static $: [u32; 0];", "uint16_t $[4];"],
  ["kind", "static $: *const c_char;", 'const char $[] = "a long text";'],
  ["kind", "static $: *const c_char;", "extern const char $[];"],
  ["kind", "static $: [c_char; 0];", "const char *$;"],
  ["storage", "static $: i32;", "_Thread_local int $;"],
  ["kind", "static $: i32;", "int $(void);"],
  ["kind", "fn $();", "void (*$)(void);"],

  // Structs
  pointed("ok", "next: *mut S$, name: [c_char; 8], at: [[f32; 2]; 2]", "struct s$ *link; char name[8]; float at[4];"),
  pointed("ok", "x: i32, y: i32, z: [f32; 2]", "struct { int x, y; } at; float u, v;"),
  pointed("ok", "a: u8, __bindgen_padding_0: [u8; 3], b: u32", "uint8_t a; uint32_t b;"),
  pointed("ok", "a: u8, b: u32", "uint8_t a; char __pad[3]; uint32_t b;"),
  pointed("ok", "_bindgen_opaque_blob: [u64; 3]", "double a; void *b; int c;"),
  pointed("ok", "room: [u64; 64]", "double a; void *b; int c;"),
  pointed("ok", "id: u64, rest: [u8; 16]", "uint64_t id; void *a; float b, c;"),
  pointed("kind", "v: [u32; 4]", "float v[4];"),
  pointed("kind", "v: [i32; 2]", "float x, y;"),
  pointed("field", "room: [u64; 2]", "double a; void *b; int c;"),
  pointed("field", "a: u32, b: u32", "uint32_t a;"),
  pointed("field", "a: u8, c: u32", "uint8_t a, b; uint32_t c;"),
  pointed("field", "a: u8, b: u8, c: u32", "uint8_t a; uint32_t c;"),
  pointed("size", "private_flags: u16, n: u32", "uint32_t private_flags, n;"),
  pointed("size?", "mode: u16, __pad1: u16", "uint32_t mode;"),
  ["ok", "fn $(p: *mut i32);", "typedef union { int *i; long *l; } u$ __attribute__((transparent_union)); void $(u$);"],
  pointed("size", "a: u16, b: u32", "uint32_t a, b;"),
  pointed("size", "name: [c_char; 8], b: u32", "char name[7]; uint32_t b;"),
  pointed("size", "data: [u8; 32]", "char data[16];"),
  pointed("kind", "a: f32", "int a;"),
  pointed("layout", "y: i32, x: i32", "int x, y;"),
  pointed("size", "next: *mut T$", "struct t$ { long n; } *next;", "#[repr(C)] struct T$ { n: i32 }"),
  ["layout", "fn $(p: *mut S$);", "struct __attribute__((packed)) s$ { char a; int b; }; void $(struct s$ *);", "#[repr(C)] struct S$ { a: c_char, b: i32 }"],
  ["ok", "fn $(p: *mut S$);", "#pragma pack(push, 1)\nstruct s$ { char a; int b; };\n#pragma pack(pop)\nvoid $(struct s$ *);", "#[repr(C, packed)] struct S$ { a: c_char, b: i32 }"],
  ["layout", "fn $(p: *mut S$);", "struct __attribute__((aligned(16))) s$ { long a, b; }; void $(struct s$ *);", "#[repr(C)] struct S$ { a: i64, b: i64 }"],
  passed("ok", "x: f32, y: f32, n: i64", "float x, y; long n;"),
  passed("layout", "_blob: [u32; 2]", "float x, y;"),
  ["ok", "fn $(z: Z$) -> Z$;", "double _Complex $(double _Complex);", "#[repr(C)] struct Z$ { re: f64, im: f64 }"],
  ["ok", "fn $(a: T$, b: W$);", "void $(double, int);", "#[repr(transparent)] struct T$(f64, PhantomData<u8>); #[repr(C)] struct W$(i32);"],
  ["size", "fn $(a: T$);", "void $(long);", "#[repr(transparent)] struct T$(i32);"],
  ["ok", "fn $(id: T$);", "struct s$ { uint8_t b[16]; }; void $(struct s$);", "#[repr(transparent)] struct T$([u8; 16]);"],
  pointed("kind", "name: [c_char; 8], n: i64", "char *name; long n;"),
  pointed("kind", "name: *const c_char", "char name[8];"),
  pointed("size", "bytes_reserved: u32, n: u64", "uint64_t bytes_reserved, n;"),
  pointed("kind", "padding: f32", "int padding;"),
  pointed("size", "m: [[f32; 2]; 3]", "float m[2][3];"),
  pointed("field", "head: H$, more: i64", "struct { int a, b; } head;", "#[repr(C)] struct H$ { a: i32, b: i32 }"),

  // Alignment
  pointed("layout", "v: [f32; 4]", "_Alignas(16) float v[4];"),
  ["ok", "fn $(p: *mut S$);", "struct s$ { _Alignas(16) float v[4]; }; void $(struct s$ *);", "#[repr(C, align(16))] struct S$ { v: [f32; 4] }"],
  ["layout", "fn $() -> *mut S$;", "struct s$ { long a, b; } *$(void);", "#[repr(C, align(16))] struct S$ { a: i64, b: i64 }"],
  ["layout?", "fn $(p: *mut S$);", "struct s$ { long a, b; }; void $(struct s$ *);", "#[repr(C, align(16))] struct S$ { a: i64, b: i64 }"],

  // Bit-fields and flexible arrays
  pointed("ok", "bits: u32, n: i32", "unsigned low : 3, high : 5; int n;"),
  pointed("ok", "c: c_char, _bitfield_align_1: [u8; 0], _bitfield_1: U$<[u8; 3]>, n: i32", "char c; unsigned a : 3, b : 9, : 0; int n;", "#[repr(C)] struct U$<T> { storage: T }"),
  pointed("ok", "low: u8, high: u8, n: u16", "unsigned a : 4, b : 8, c : 4; uint16_t n;"),
  pointed("field", "bits: u8, n: i32", "unsigned wide : 20; int n;"),
  pointed("layout", "bits: f32", "unsigned a : 3;"),
  pointed("size", "bits: u32, n: i16", "unsigned a : 3; int n;"),
  pointed("ok", "n: u32, items: F$<u32>", "uint32_t n, items[];", "#[repr(C)] struct F$<T>(PhantomData<T>, [T; 0]);"),
  pointed("ok", "n: u32, items: [u32; 1]", "uint32_t n, items[];"),
  pointed("size", "n: u64, text: *mut u8", "uint64_t n; char text[];"),
  pointed("ok", "n: u32", "uint32_t n; char text[];"),
  pointed("layout", "n: u64, t: u8, items: [u8; 0]", "uint64_t n; uint8_t t; uint32_t items[];"),
  ["ok", "fn $() -> *mut S$;", "struct s$ { int n; char name[256]; } *$(void);", "#[repr(C)] struct S$ { n: i32, name: [c_char; 0] }"],
  pointed("field", "n: i32, name: [c_char; 0]", "int n; char name[256];"),
  pointed("kind", "n: u32, items: [f32; 0]", "uint32_t n, items[];"),

  // Unions and enums
  pointed("ok", "u: U$", "union { long i; double d; char *s; };", "#[repr(C)] union U$ { d: f64, other: i64 }"),
  pointed("ok", "events: u32, data: u64", "uint32_t events; union { void *p; int fd; } data;"),
  pointed("size", "u: U$", "union { long i; double d; } u;", "#[repr(C)] union U$ { i: i64, d: f32 }"),
  pointed("size", "u: U$", "union { int i; char big[16]; } u;", "#[repr(C)] union U$ { i: i32 }"),
  ["ok", "fn $(a: E$, b: u32, c: i32);", "enum e$ { $_LOW = -1, $_HIGH = 200, $_MAX }; void $(enum e$, enum e$, enum e$);", "#[repr(C)] enum E$ { Low = -1, High = 200 }"],
  ["enum", "fn $(a: E$);", "enum e$ { $_READ, $_WRITE }; void $(enum e$);", "#[repr(C)] enum E$ { Write, Read }"],
  ["enum", "fn $(a: E$);", "enum e$ { $_RED, $_GREEN, $_BLUE, NUM_$ }; void $(enum e$);", "#[repr(C)] enum E$ { Red, Blue, Green }"],
  ["enum", "fn $(a: E$);", "enum e$ { k$Red, k$Green }; void $(enum e$);", "#[repr(C)] enum E$ { Green, Red }"],
  ["ok", "fn $(a: E$);", "enum e$ { $_OK, $_IO_ERROR, $_NO_MEMORY }; void $(enum e$);", "#[repr(C)] enum E$ { Ok, Io, Memory, Error }"],
  ["enum", "fn $(a: E$);", "struct s$ { enum { $_F, $_I } tag; union { int i; float f; }; }; void $(struct s$);", "#[repr(C)] enum E$ { I(i32), F(f32) }"],
  pointed("kind", "v: f64", "union { long i; void *p; } v;"),
  pointed("ok", "v: f64", "union { long i; double d; } v;"),
  pointed("ok", "u: U$", "union { long *l; float *f; } u;", "#[repr(C)] union U$ { floats: *mut f32 }"),
  ["repr?", "fn $(a: E$);", "void $(uint8_t);", "enum E$ { A, B }"],
  ["repr", "fn $(a: Option<bool>);", "void $(uint8_t);"],
  ["repr", "fn $(a: E$);", "enum e$ { $_A, $_B }; void $(enum e$);", "enum E$ { A, B }"],
  ["ok", "fn $(a: E$);", "struct s$ { int tag; union { uint8_t a; struct { double x; } b; }; }; void $(struct s$);", "#[repr(C)] enum E$ { A(u8), B { x: f64 }, C }"],
  ["ok", "fn $(a: &E$);", "union u$ { uint8_t tag; struct { uint8_t tag; int n; } a; }; void $(const union u$ *);", "#[repr(u8)] enum E$ { A(i32), B }"],
  ["kind", "fn $(a: &E$);", "struct s$ { int tag; union { int a; }; }; void $(struct s$ *);", "#[repr(C)] enum E$ { A(f32), B }"],

  // What only keeps room, or stands for a handle
  ["ok", "fn $(e: *mut H$);", "struct s$ { int a; long b[4]; }; void $(struct s$ *);", "#[repr(C)] struct H$(c_int);"],
  ["field", "fn $(e: *mut H$);", "struct s$ { int a; long b[4]; }; void $(struct s$ *);", "#[repr(C)] pub struct H$(pub c_int);"],
  pointed("ok", "a: i64, pad2: i32, pad3: i32, b: i64", "long a; void *pad2; long b;"),
  pointed("layout", "a: i64, pad2: i32, b: i32", "long a; void *pad2; int b;"),
  ["field?", "fn $() -> *mut H$;", "struct s$ { int a, b; }; struct s$ *$(void);", "#[repr(C)] pub struct H$ { a: i32 }"],
  ["field", "fn $() -> *mut H$;", "struct s$ { int a; }; struct s$ *$(void);", "#[repr(C)] pub struct H$ { a: i32, b: i32 }"],
  pointed("field?", "age: i32, a: i32, b: i64", "int age, a;"),
  ["ok", "fn $(f: *mut F$);", "typedef struct { int flags; } FILE; void $(FILE *);", "#[repr(C)] struct F$ { p: *mut u8 }"],
  pointed("ok", "flags: *mut c_void, n: i64", "unsigned a : 16, b : 1; long n;"),
  ["ok", "fn $(u: *mut U$);", "union u$ { int a; long pad[2]; }; void $(union u$ *);", "#[repr(C)] union U$ { a: i32, pad: [i64; 2], more: [f64; 2] }"],
  ["size?", "fn $(u: *mut U$);", "union u$ { int a; long b; }; void $(union u$ *);", "#[repr(C)] union U$ { a: i32, b: i64, more: [f64; 2] }"],
  ["size", "fn $(u: U$);", "union u$ { int a; long b; }; void $(union u$);", "#[repr(C)] union U$ { a: i32, b: i64, more: [f64; 2] }"],
  ["kind?", "fn $(h: *mut i32);", "void $(intptr_t);"],
  ["ok", "fn $(p: *mut u64);", "struct s$ { uint64_t x[4], y[4]; }; void $(struct s$ *);"],
  ["size", "fn $(p: &mut u64);", "struct s$ { uint64_t x[4], y[4]; }; void $(struct s$ *);"],
  ["size", "fn $(p: *mut u32);", "struct s$ { uint64_t x[4], y[4]; }; void $(struct s$ *);"],
  ["size", "fn $(p: &mut [u8; 8]);", "struct s$ { long a, b; }; void $(struct s$ *);"],
  ["ok", "fn $(p: &mut [u8; 16]);", "struct s$ { long a, b; }; void $(struct s$ *);"],

  ["ok", "fn $(a: u64, b: *mut u64, c: usize);", "typedef struct t$ *h$; void $(h$, h$ *, const h$);"],
  ["kind?", "fn $(a: u64);", "struct t$; void $(struct t$ *);"],
  ["kind?", "fn $(a: i64);", "typedef void *h$; void $(h$);"],
  ["kind", "fn $(a: u32);", "typedef struct t$ *h$; void $(h$);"],
  ["kind", "fn $(a: f64);", "typedef struct t$ *h$; void $(h$);"],
  ["kind", "fn $(a: u64);", "struct t$ { int n; }; void $(struct t$ *const);"],

  // Only the start of a struct
  pointed("ok", "pub n: i32, _rest: c_void", "int n; double more;"),
  pointed("ok", "pub n: i32, rest: V$", "int n; double more;", "enum V$ {}"),
  pointed("ok", "pub n: i32, _private: [u8; 0], _pin: PhantomData<PhantomPinned>", "int n; double more;"),
  pointed("kind", "pub n: f32, _rest: c_void", "int n; double more;"),
  pointed("field", "pub n: i32, pub u: c_void", "int n; union { int i; double d; } u;"),
  pointed("field", "pub n: i32, _life: PhantomData<&'static u8>", "int n; double more;"),
  pointed("field", "pub n: i32, _pin: PhantomPinned", "int n; double more;"),
  pointed("layout", "pub a: i32, pub b: i32, _private: ()", "_Alignas(8) int a; int b;"),
  passed("field", "pub n: i32, _rest: c_void", "int n; double more;"),
  ["field?", 'fn $(f: extern "C" fn(*mut H$));', "struct s$ { int a, b; }; void $(void (*)(struct s$ *));", "#[repr(C)] struct H$ { a: i32 }"],
  ["field?", "fn $(out: *mut *mut H$);", "struct s$ { int a, b; }; void $(struct s$ **);", "#[repr(C)] struct H$ { a: i32 }"],
  ["field?", "fn $() -> L$;", "struct s$ { int a, b; }; struct l$ { struct s$ **all; } $(void);", "#[repr(C)] struct H$ { a: i32 } #[repr(C)] struct L$ { all: *mut *mut H$ }"],
  ["field", "fn $(all: *const *const H$);", "struct s$ { int a, b; }; void $(const struct s$ *const *);", "#[repr(C)] struct H$ { a: i32 }"],
  ["field", 'fn $(f: extern "C" fn() -> *mut H$);', "struct s$ { int a, b; }; void $(struct s$ *(*)(void));", "#[repr(C)] struct H$ { a: i32 }"],
  ["field", "fn $(l: *const L$) -> *mut H$;", "struct s$ { int a, b; }; struct l$ { struct s$ *one; }; struct s$ *$(const struct l$ *);", "#[repr(C)] struct H$ { a: i32 } #[repr(C)] struct L$ { one: *mut H$ }"],

  // A field too few or too many, and not its neighbour
  pointed("field", "a: i64, c: i64", "long a; int b; long c;"),
  pointed("field", "a: u8, c: u8", "uint8_t a; long b; uint8_t c;"),
  pointed("field", "a: i64, c: f64", "long a; void *reserved; double c;"),
  pointed("field", "a: i64, b: f32, c: i64", "long a, c;"),
  pointed("field", "first: i64, third: f64, fourth: i16", "long a; int b; double c; short d;"),
  pointed("field", "first: i64, third: u8, fourth: i64", "long a; int b; char c; long d;"),
  pointed("field", "pub n: i32, _text: [u8; 0]", "int n, more; char data[];"),
  pointed("field", "a: i64, reserved: i64", "long a, b, reserved;"),
  pointed("ok", "a: i64, reserved: [i64; 2]", "long a, b, reserved[1];"),
  pointed("ok", "x1: i32, x2: i32", "int x0, x1;"),
  pointed("ok", "all: u64, n: i32", "uint8_t a : 8, b : 8; uint64_t c : 48; int n;"),
  pointed("size", "all: u64, n: i32", "uint32_t a, b; int n;"),

  // Enumerators that count the others
  ["ok", "fn $(a: E$);", "enum e$ { $_A, $_B, $_COUNT, $_FORCE_32 = 0x7fffffff }; void $(enum e$);", "#[repr(C)] enum E$ { A, B, C, Count }"],
  ["ok", "fn $(a: E$);", "enum e$ { $_A, $_B, $_C, $_LAST = $_C }; void $(enum e$);", "#[repr(C)] enum E$ { A, Last }"],
  ["ok", "fn $(a: E$);", "enum e$ { $_A, $_B, N$S }; void $(enum e$);", "#[repr(C)] enum E$ { $_A, $_B, $_C, N$S }"],
  ["enum", "fn $(a: E$);", "enum e$ { $_A, $_B, $_Z }; void $(enum e$);", "#[repr(C)] enum E$ { A, Z }"],
  ["enum", "fn $(a: E$);", "enum e$ { $_A, $_B, $_MAX_SIZE }; void $(enum e$);", "#[repr(C)] enum E$ { A, MaxSize }"],
  ["enum", "fn $(a: E$);", "enum e$ { $_A, $_B, $_MAX = 9 }; void $(enum e$);", "#[repr(C)] enum E$ { A, B, Max }"],

  // Where Rust assumes more than C promises
  ["variant?", "fn $() -> E$;", "enum e$ { $_A, $_B, $_C }; enum e$ $(void);", "#[repr(C)] enum E$ { A, B }"],
  ["variant?", "fn $(out: *mut E$);", "enum e$ { $_A, $_B, $_C }; void $(enum e$ *);", "#[repr(C)] enum E$ { A, B }"],
  ["variant?", "fn $(f: extern \"C\" fn(E$));", "enum e$ { $_A, $_B, $_C }; void $(void (*)(enum e$));", "#[repr(C)] enum E$ { A, B }"],
  ["ok", "fn $(e: E$, p: *const E$);", "enum e$ { $_A, $_B, $_C }; void $(enum e$, const enum e$ *);", "#[repr(C)] enum E$ { A, B }"],
  ["ok", "fn $() -> E$;", "enum e$ { $_A, $_B, $_COUNT }; enum e$ $(void);", "#[repr(C)] enum E$ { A, B }"],
  ["bool?", "fn $() -> bool;", "unsigned char $(void);"],
  ["ok", "fn $(b: bool);", "void $(unsigned char);"],
  ["ok", "fn $() -> bool;", "typedef unsigned char $_bool; $_bool $(void);"],
  ["mutable?", "fn $(n: Option<&u32>);", "void $(uint32_t *);"],
  ["ok", "fn $(a: &u32, b: &AtomicU32, c: &std::cell::Cell<u32>, d: &*mut u8);", "typedef const uint32_t t$; void $(t$ *, uint32_t *, uint32_t *, char *const *);"],
  ["buffer?", "fn $(out: &mut [u8; 16]);", "void $(uint8_t out[32]);"],
  ["ok", "fn $(out: &mut [u8; 32], raw: *mut u8);", "void $(uint8_t out[static 32], uint8_t raw[8]);"],
  ["order?", "fn $(n: i32, dst: *mut u8, src: *mut u8);", "void $(int n, char *__src, char *__dst);"],
  ["ok", "fn $(len: i32, n: i32);", "void $(int n, int flags);"],

  // No defined layout
  ["repr", "fn $(p: *const S$);", "struct s$ { char a; int b; char c; }; void $(struct s$ *);", "struct S$ { a: u8, b: i32, c: u8 }"],
  ["repr?", "fn $(p: *const S$);", "struct s$ { int a; }; void $(struct s$ *);", "struct S$ { a: i32 }"],
  ["repr", "fn $(s: &str);", "void $(const char *);"],
  ["repr", "fn $(s: *const CString);", "void $(const char *);"],
  ["repr", "fn $(s: *const CStr);", "void $(const char *);"],
  ["repr", "fn $(n: Option<i32>);", "void $(int);"],
];

test.each(["clang", "gcc"])("compares Rust with what %s makes of C", async (program) => {
  const bench = new Bench();
  const { rust, c, expected, labelled } = table(ROWS);
  const verdicts = await bench.verdicts(bench.rust(RUST_HEAD + rust), bench.c(C_HEAD + c, { program }));
  expect(labelled(verdicts)).toEqual(expected);
  expect(bench.compilerRuns).toBe(3);
});

test("under Rust's convention, only the same types will do", async () => {
  const bench = new Bench();
  const declared = bench.rust(`
    pub struct Own(u8);
    extern "Rust" {
      fn same(a: &[u32], b: String, c: &dyn Send, d: Option<Box<u8>>) -> (u8, Vec<u8>);
      fn never();
      fn slice(v: &[u8]); fn sign(n: u32); fn unique(n: &u8); fn own(o: Own); fn more(); fn foreign();
      static SIZE: usize;
    }
    extern "C" { fn plain(); fn owned(s: String); }`);
  const defined = bench.rust(
    `pub struct Own(u8);
    #[no_mangle] fn same(_: &[u32], _: String, _: &dyn Send, _: Option<Box<u8>>) -> (u8, Vec<u8>) { todo!() }
    #[no_mangle] fn never() -> ! { loop {} }
    #[no_mangle] fn slice(_: &str) {} #[no_mangle] fn sign(_: i32) {} #[no_mangle] fn unique(_: &mut u8) {}
    #[no_mangle] fn own(_: Own) {} #[no_mangle] fn more(_: u8) {} #[no_mangle] extern "C" fn foreign() {}
    #[no_mangle] static SIZE: u64 = 0;
    #[no_mangle] fn plain() {} #[no_mangle] extern "C" fn owned(_: String) {}`,
    { crateName: "other" },
  );
  expect(await bench.verdicts(declared, defined)).toEqual({
    ...{ same: "ok", never: "ok", slice: "type", sign: "type", unique: "type", own: "type", more: "arity" },
    ...{ foreign: "convention", SIZE: "type", plain: "convention", owned: "ok" },
  });
});

test("types of one path are not taken for one type, as in a package's program and its library", async () => {
  const bench = new Bench();
  const types = (field) => `#[repr(C)] pub struct Config { n: ${field} } pub struct Same(Option<Box<Same>>);`;
  const declared = bench.rust(`${types("u32")}
    extern "Rust" { fn plain(c: &Config); fn same(s: Same); fn hidden(); }
    extern "C" { fn foreign(c: *mut Config); }`);
  const defined = bench.rust(`${types("f32")}
    #[no_mangle] fn plain(_: &Config) {} #[no_mangle] fn same(_: Same) {} #[no_mangle] fn hidden() -> impl Copy { [0u64; 9] }
    #[no_mangle] extern "C" fn foreign(_: *mut Config) {}`);
  expect(await bench.verdicts(declared, defined)).toEqual({
    ...{ plain: "type", same: "ok", foreign: "kind" },
    hidden: expect.stringMatching(/^unchecked/),
  });
});

test("compares Rust with C++", async () => {
  const bench = new Bench();
  const { rust, c, expected, labelled } = table([
    ["size", "fn $(n: i32);", 'namespace a { extern "C" void $(long n = 1) {} void $(int, int) {} }'],
    ["ok", "fn $(n: i32);", 'void $(double) {} extern "C" void $(int); void $(int) {}'],
    ["ok", "static $: i32;", "extern const int $ = 1;"],
    ["ok", "static $: *const u8;", 'const char *$ = "";'],
    ["ok", "fn $(p: *const i64);", 'enum class byte : unsigned char {}; extern "C" void $(const byte *) {}'],
    ["layout", "fn $(v: S$);", 'struct s$ { long n; ~s$(); }; extern "C" void $(s$);', "#[repr(C)] struct S$(i64);"],
  ]);
  const cxx = bench.c(c, { language: "C++", args: ["-std=c++17"] });
  expect(labelled(await bench.verdicts(bench.rust(rust), cxx))).toEqual(expected);
});

test("`f128` is refused for `long double` only where that is an x87 float", () => {
  const taking = (name) => {
    const parameters = [{ kind: "float", name, size: 16 }];
    return { kind: "function", name: "f", size: 0, parameters, result: VOID, variadic: false, convention: "C" };
  };
  const on = (arch, os, other) =>
    verdict(compareSymbol([taking("f128"), taking(other)], { target: { arch, os, vendor: "", abi: "" } }));
  expect(on("x86_64", "linux", "long double")).toBe("kind");
  expect(on("x86_64", "linux", "__float128")).toBe("ok");
  expect(on("x86_64", "android", "long double")).toBe("ok");
  expect(on("aarch64", "linux", "long double")).toBe("ok");
});
