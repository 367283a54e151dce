fn main() {
    let version = unsafe { std::ffi::CStr::from_ptr(libz_sys::zlibVersion()) };
    println!("{version:?} {:x}", unsafe { libz_sys::crc32(0, b"hello".as_ptr(), 5) });
}
