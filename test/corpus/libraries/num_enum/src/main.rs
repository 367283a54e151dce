#[derive(numbers::TryFromPrimitive, Debug)]
#[repr(u8)]
enum Level {
    Low = 1,
    High = 9,
}

fn main() {
    println!("{:?} {:?}", Level::try_from(9), Level::try_from(2).is_err());
}
