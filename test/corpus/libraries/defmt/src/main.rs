// The linker script numbers the format strings from 1, and supplies the default timestamp.
#[defmt::global_logger]
struct Printer;

unsafe impl defmt::Logger for Printer {
    fn acquire() {}
    unsafe fn flush() {}
    unsafe fn release() {}
    unsafe fn write(bytes: &[u8]) {
        println!("{bytes:?}");
    }
}

fn main() {
    defmt::error!("level {=u8}", 7);
}
