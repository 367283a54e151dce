//! Takes the place of jansson's `strbuffer.c`: a growing string, in memory from the library's own allocator.

use std::ffi::{c_char, c_int};
use std::ptr;

mod c {
    include!(concat!(env!("OUT_DIR"), "/bindings.rs"));
}
use c::strbuffer_t as Buffer;

const EMPTY: Buffer = Buffer { value: ptr::null_mut(), length: 0, size: 0 };

/// Makes room for `more` bytes and the NUL after them.
unsafe fn reserve(buffer: &mut Buffer, more: usize) -> Option<()> {
    let needed = buffer.length.checked_add(more)?.checked_add(1)?;
    if needed <= buffer.size {
        return Some(());
    }
    let size = needed.checked_next_power_of_two()?.max(16);
    let value = ptr::NonNull::new(c::jsonp_malloc(size))?.as_ptr().cast();
    if !buffer.value.is_null() {
        ptr::copy_nonoverlapping(buffer.value, value, buffer.length);
        c::jsonp_free(buffer.value.cast());
    }
    (buffer.value, buffer.size) = (value, size);
    Some(())
}

unsafe fn set_length(buffer: &mut Buffer, length: usize) {
    buffer.length = length;
    *buffer.value.add(length) = 0;
}

#[no_mangle]
unsafe extern "C" fn strbuffer_init(buffer: *mut Buffer) -> c_int {
    buffer.write(EMPTY);
    strbuffer_append_bytes(&mut *buffer, c"".as_ptr(), 0)
}

#[no_mangle]
unsafe extern "C" fn strbuffer_close(buffer: &mut Buffer) {
    c::jsonp_free(std::mem::replace(buffer, EMPTY).value.cast());
}

#[no_mangle]
unsafe extern "C" fn strbuffer_clear(buffer: &mut Buffer) {
    set_length(buffer, 0);
}

#[no_mangle]
extern "C" fn strbuffer_value(buffer: &Buffer) -> *const c_char {
    buffer.value
}

#[no_mangle]
extern "C" fn strbuffer_steal_value(buffer: &mut Buffer) -> *mut c_char {
    std::mem::replace(&mut buffer.value, ptr::null_mut())
}

#[no_mangle]
unsafe extern "C" fn strbuffer_append_byte(buffer: &mut Buffer, byte: c_char) -> c_int {
    strbuffer_append_bytes(buffer, &byte, 1)
}

#[no_mangle]
unsafe extern "C" fn strbuffer_append_bytes(buffer: &mut Buffer, bytes: *const c_char, count: usize) -> c_int {
    if reserve(buffer, count).is_none() {
        return -1;
    }
    ptr::copy_nonoverlapping(bytes, buffer.value.add(buffer.length), count);
    set_length(buffer, buffer.length + count);
    0
}

#[no_mangle]
unsafe extern "C" fn strbuffer_pop(buffer: &mut Buffer) -> c_char {
    let Some(last) = buffer.length.checked_sub(1) else { return 0 };
    let byte = *buffer.value.add(last);
    set_length(buffer, last);
    byte
}
