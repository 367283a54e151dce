// A workspace whose calls into C are marked with the warning that each deserves. A line without a mark deserves none.

const SYS = `
use std::{cell::UnsafeCell, ffi::*, marker::PhantomData};
#[repr(C)] pub struct Point { pub x: i32, pub y: i32 }
#[repr(C)] pub struct Engine { _unused: [u8; 0] }
pub struct Opaque(UnsafeCell<()>, PhantomData<*mut u8>);
mod inner { pub struct Loose { pub x: i32, pub y: i32 } }
pub use inner::Loose;
extern "C" {
    pub fn draw(point: *const Point);
    pub fn shift(point: *mut Point);
    pub fn run(engine: *mut Engine);
    pub fn later(callback: extern "C" fn(*mut c_void), data: *mut c_void, delay: usize);
    pub fn attach(data: *mut c_void);
    pub fn send_bytes(data: *const c_void, size: usize);
    pub fn fill(buffer: *mut c_void, size: usize);
    pub fn count(out: *mut c_long);
    pub fn count_too(out: *const c_long);
    pub fn peek(value: *mut c_long);
    pub fn say(text: *const c_char);
    #[link_name = "say_again"] pub fn repeat(text: *const c_char, times: c_int);
    pub fn say_some(text: *const c_char, len: c_int);
    pub fn say_range(start: *const c_char, end: *const c_char);
    pub fn copy_text(into: *mut c_char, room: usize, text: *const c_char);
    pub fn store(name: *const c_char, value: *const c_void, size: usize);
    pub fn control(request: c_int, ...);
}`;

const C = `
#include <stddef.h>
struct point { int x, y; };
struct engine;
void draw(const struct point *point) {}
void shift(struct point *point) { point->x++; }
void run(struct engine *engine) {}
void later(void (*callback)(void *), void *data, size_t delay) {}
void attach(void *data) {}
void send_bytes(const void *data, size_t size) {}
void fill(void *buffer, size_t size) {}
void count(long *out) { *out = 1; }
void count_too(long *out) { *out = 1; }
void peek(const long *value) {}
void say(const char *text) {}
void say_again(const char *text, int times) {}
void say_some(const char *text, int len) {}
void say_range(const char *start, const char *end) {}
void copy_text(char *into, size_t room, const char *text) {}
void store(const char *name, const void *value, size_t size) {}
void control(int request, ...) {}`;

const APP = String.raw`#![allow(warnings)]
use std::{cell::*, ffi::*, mem::*, net::*, ptr};
use sys::*;
struct Mine { x: i32, y: i32 }
#[repr(C)] struct Same { x: i32, y: i32 }
#[repr(transparent)] struct Wrapper(Point);
struct PointRef(Opaque);
#[repr(C)] struct Shared { inner: Inner }
#[repr(C)] struct Inner(UnsafeCell<Point>);
struct Named { name: String, point: Point }
extern "C" fn callback(_: *mut c_void) {}
macro_rules! call { ($name:ident($($argument:expr),*)) => { sys::$name($($argument),*) } }

unsafe fn layouts<T>(mine: &Mine, address: &SocketAddrV4, any: &T, handle: &PointRef, bytes: Vec<u8>, all: &[Mine]) {
    draw(mine as *const Mine as *const Point); // layout
    draw((address as *const SocketAddrV4).cast()); // layout
    draw(transmute(&Loose { x: 1, y: 2 })); // layout
    draw(&(1, 2) as *const (i32, i32) as *const c_void as *const Point); // layout
    draw(all.as_ptr().cast()); // layout
    shift(MaybeUninit::<Mine>::uninit().as_mut_ptr().cast()); // layout
    send_bytes(&bytes as *const _ as *const c_void, bytes.len()); // layout
    call!(draw(mine as *const Mine as _)); // layout
    draw(&Same { x: 1, y: 2 } as *const Same as _);
    draw(&Wrapper(Point { x: 1, y: 2 }) as *const Wrapper as _);
    draw(any as *const T as _);
    draw(handle as *const PointRef as _);
    draw(&mine.x as *const i32 as _);
    send_bytes(bytes.as_ptr().cast(), bytes.len());
    later(callback, mine as *const Mine as _, 10);
    attach(Box::into_raw(Box::new(Mine { x: 1, y: 2 })).cast());
    run(Box::into_raw(Box::new(Mine { x: 1, y: 2 })).cast());
    let mut chosen = mine as *const Mine as *const u8;
    chosen = bytes.as_ptr();
    send_bytes(chosen.cast(), 1);
}
fn for_another_function(address: &SocketAddrV6) -> (*const Point, usize) {
    (address as *const _ as *const Point, 8) // layout
}

const BARE: &str = "bare";
const ENDED: &str = "ended\0";
unsafe fn strings(text: &str, owned: String, named: &Named, other: &CStr, room: usize) {
    say(text.as_ptr().cast()); // string
    say(owned.as_ptr() as _); // string
    say(named.name.as_bytes().as_ptr() as _); // string
    say("a // b; \"c\"".as_ptr() as _); // string
    say(b"bytes".as_ptr() as _); // string
    say(BARE.as_ptr() as _); // string
    say(format!("{text}!").as_ptr() as _); // string
    repeat(text.as_ptr() as _, 2); // string
    say_some(text.as_ptr() as _, -1); // string
    copy_text(ptr::null_mut(), room, text.as_ptr() as _); // string
    store(text.as_ptr() as _, owned.as_ptr() as _, owned.len()); // string
    control(1, text.as_ptr()); // string
    let either = if room > 1 { other.as_ptr() } else { text.as_ptr() as _ };
    say(either); // string
    let indirect: unsafe extern "C" fn(*const c_char) = say;
    indirect(text.as_ptr() as _); // string
    say("a\0".as_ptr() as _);
    say(ENDED.as_ptr() as _);
    say(format!("{text}\0").as_ptr() as _);
    say((text.to_owned() + "\0").as_ptr() as _);
    say(terminated(text).as_ptr() as _);
    say(other.to_str().unwrap().as_ptr() as _);
    say(CString::new(text).unwrap().as_ptr());
    say_some(text.as_ptr() as _, text.len() as _);
    say_range(text.as_ptr() as _, text.as_ptr().add(text.len()) as _);
    control(1, text.len(), text.as_ptr());
    send_bytes(text.as_ptr().cast(), 1);
    given_a_zero("b\0");
}
fn terminated(text: &str) -> String { [text, "\0"].concat() }
unsafe fn given_a_zero(text: &str) { say(text.as_ptr() as _) }
unsafe fn pushed(mut text: String) { text.push('\0'); say(text.as_ptr() as _) }
unsafe fn examined(text: &str) { assert!(text.ends_with('\0')); say(text.as_ptr() as _) }
async unsafe fn awaited(text: &str) {
    async {}.await;
    (|| say(text.as_ptr() as _))(); // string
}

unsafe fn writes(number: &c_long, named: &Named, buffer: &[u8], cell: &Cell<c_long>, shared: &Shared, engine: &Engine) {
    count(number as *const _ as *mut _); // mutable
    shift((&named.point as *const Point).cast_mut()); // mutable
    shift(ptr::addr_of!(named.point) as _); // mutable
    fill(buffer.as_ptr() as _, buffer.len()); // mutable
    let result = 0;
    count_too(&result); // mutable
    let found: *mut u8 = ptr::null_mut();
    control(2, &found); // mutable
    println!("{result} {found:?}");
    count_too(&[*number, 2][0]);
    let (off, mut total) = (0, 0);
    control(3, &off);
    control(4, &off);
    count(&mut total);
    count(ptr::addr_of_mut!(total));
    peek(number as *const _ as *mut _);
    count(cell.as_ptr());
    shift(shared as *const Shared as _);
    run(engine as *const Engine as _);
    attach(number as *const _ as _);
}
unsafe fn lent(values: &mut Vec<c_long>) {
    count_too(values.as_ptr()); // mutable
}
unsafe fn counted(text: &str, n: c_int) {
    repeat(text.as_ptr() as _, n);
}
extern "C" { fn munmap(address: *mut c_void, size: usize) -> c_int; }
unsafe fn of_the_system(path: &std::path::Path, pages: &[u8]) {
    say(std::os::unix::ffi::OsStrExt::as_bytes(path.as_os_str()).as_ptr() as _); // string
    munmap(pages.as_ptr() as _, pages.len());
}
fn main() {}
`;

export const FILES = {
  "rabi.toml": '[crates.sys]\nsources = ["sys.c"]\n[crates.app]\ntype = "bin"\ndependencies = ["sys"]',
  "sys/src/lib.rs": SYS,
  "sys/sys.c": C,
  "app/src/main.rs": APP,
};

/** Each marked line with its number and code. */
export const MARKED = APP.split("\n").flatMap((text, at) => {
  const kind = / \/\/ (layout|string|mutable)$/.exec(text)?.[1];
  return kind ? [`${at + 1} abi-call-${kind}`] : [];
});
