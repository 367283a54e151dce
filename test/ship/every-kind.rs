// Every kind of thing that a header can hold, and names and comments that could break one.
#![allow(dead_code, non_snake_case, improper_ctypes_definitions)]
use std::ffi::{c_char, c_int, c_long, c_ulonglong, c_void, CStr};
use std::{marker::PhantomData, mem::MaybeUninit, num::NonZeroU32, ptr::NonNull, sync::atomic::AtomicU32};

pub type Count = u16;
/// Shifted.
pub const SHIFTED: Count = 1 << 10 | 3;
pub const LOWEST: i64 = i64::MIN;
pub const HIGHEST: u64 = u64::MAX;
pub const MINUS: i8 = -3;
pub const TENTH: f32 = 0.1;
pub const WHOLE: f64 = -2.0;
pub const YES: bool = !false;
pub const LETTER: char = 'é';
pub const NODE_SIZE: usize = size_of::<Node>();
pub const TEXT: &str = concat!("a\"b\\c??/", "\u{e9}1\n");
pub const C_TEXT: &CStr = c"plain";
pub const NULL: u8 = 7;
pub const NOT_SIMPLE: [u8; 2] = [1, 2];
const PRIVATE: u8 = 1;
#[doc(hidden)] pub const HIDDEN: u8 = 2;
pub mod left { pub const SIDE: u8 = 1; #[repr(C)] pub struct Twin { pub a: u8 } }
pub mod right { pub const SIDE: u8 = 2; #[repr(C)] pub struct Twin { pub a: u64 } }

/// Ends */ early, opens /* another, and runs on ??/
/// past a backslash \
#[doc = "with \u{202e} and \0 in it *\\"]
#[doc = "/"]
#[repr(C)]
pub struct Node {
    /** A block comment. */
    pub next: *mut Node,
    pub owner: Option<NonNull<List>>,
    pub class: c_long,
    pub(crate) r#type: [[u8; 3]; 2],
    pub visit: Option<unsafe extern "C" fn(node: *const Node, List) -> *const c_char>,
    pub Node: Count,
    pub größe: u8,
    marker: PhantomData<u8>,
}
#[repr(C)] pub struct List { pub head: Node, pub rest: *mut [List; 2], pub id: Option<NonZeroU32>, pub spare: MaybeUninit<i16> }
#[repr(C)] pub union Bits { pub float: f32, pub bytes: [u8; 4] }
#[repr(C, packed)] pub struct Packed { pub a: u8, pub b: u32 }
#[repr(C, packed(2))] pub struct Packed2(pub u8, pub u64);
#[repr(C, align(32))] pub struct Aligned { pub a: u8 }
#[repr(C)] pub struct Marked { pub a: u8, gap: [u32; 0], pub b: u8, end: [u64; 0] }
#[repr(C)] pub struct Pair<T> { pub first: T, pub second: T }
#[repr(transparent)] pub struct Handle(*mut c_void);
#[repr(transparent)] pub struct State(Option<extern "C" fn(*mut State) -> State>);
#[repr(C)] pub enum Colour { /** The first. */ Red, Green = 1 << 4, Blue = -1 }
#[repr(u64)] pub enum Wide { Small = 1, Large = u64::MAX }
#[repr(u8)] pub enum Packet { Empty = 3, Byte(u8) = 200, Int { value: i64 } }
#[repr(C, i16)] pub enum Event { Key(Colour, u8) = -2, Quit }
#[repr(C)] pub struct Holder { items: Vec<u8> }
#[repr(C)] pub struct Foreign { _private: [u8; 0] }
pub struct Secret(String);
pub enum Never {}
pub type Printer = unsafe extern "C" fn(format: *const c_char, ...) -> c_int;

#[no_mangle] pub static TABLE: [i32; 3] = [1, 2, 3];
#[no_mangle] pub static mut COUNTER: c_ulonglong = 5;
#[no_mangle] pub static SHARED: AtomicU32 = AtomicU32::new(6);
#[no_mangle] pub static GREETING: &str = "wide";
#[no_mangle] pub static HOOK: extern "C" fn(i32) -> i32 = twice;

extern "C" fn twice(value: i32) -> i32 { 2 * value }
#[no_mangle] pub extern "C" fn pick(_: bool) -> extern "C" fn(i32) -> i32 { twice }
#[no_mangle] pub extern "C" fn walk(list: &List, new: usize, Node: isize) -> c_long { list.head.class + new as c_long + Node as c_long }
#[no_mangle] pub extern "C" fn sum(a: Packed, b: Packed2, c: &Aligned, d: Marked, e: Bits) -> u64 { a.b as u64 + b.1 + (c.a + d.b) as u64 + unsafe { e.float } as u64 }
#[no_mangle] pub extern "C" fn pairs(a: Pair<i32>, b: Pair<Pair<f32>>) -> f32 { a.second as f32 + b.second.first }
#[no_mangle] pub extern "C" fn twins(a: left::Twin, b: right::Twin) -> u64 { a.a as u64 + b.a }
#[no_mangle] pub extern "C" fn widest(_: Colour, _: Handle, _: State) -> Wide { Wide::Large }
#[no_mangle] pub extern "C" fn packet(value: i64) -> Packet { Packet::Int { value } }
#[no_mangle] pub extern "C" fn event() -> Event { Event::Key(Colour::Blue, 9) }
#[no_mangle] pub extern "C" fn opaque(_: *mut Holder, _: &Foreign, _: *const Secret, _: *mut Never, _: *mut Vec<u8>, _: &[u8; 4], _: *const *const c_char) {}
#[no_mangle] pub unsafe extern "C" fn print_with(print: Printer) { print(c"%d\n".as_ptr(), 42); }
#[export_name = "renamed"] pub extern "C-unwind" fn original() -> ! { std::process::exit(0) }
#[doc(hidden)] #[no_mangle] pub fn only_for_rust(_: String) {}
#[cfg(any())] #[no_mangle] pub extern "C" fn left_out() {}
macro_rules! constant { ($name:ident, $docs:expr) => { #[doc = $docs] #[no_mangle] pub extern "C" fn $name() -> u8 { 1 } }; }
constant!(from_macro, "Made by a macro.");
impl Secret {
    /// A method.
    #[no_mangle] pub extern "C" fn secret_length(&self) -> usize { self.0.len() }
}
