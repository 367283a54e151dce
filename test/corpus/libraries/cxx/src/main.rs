#[cxx::bridge]
mod ffi {
    extern "Rust" {
        fn twice(n: i32) -> i32;
    }
    unsafe extern "C++" {
        include!("use-cxx/src/describe.h");
        fn describe(n: i32) -> Result<String>;
    }
}

fn twice(n: i32) -> i32 {
    n * 2
}

fn main() {
    println!("{} {}", ffi::describe(21).unwrap(), ffi::describe(-1).unwrap_err());
}
