use std::ffi::{CStr, c_char};

// Defined in c/greeting.c.
unsafe extern "C" {
    fn greeting() -> *const c_char;
}

fn main() {
    let text = unsafe { CStr::from_ptr(greeting()) };
    println!("{}", text.to_string_lossy());
}
