#[derive(thiserror::Error, Debug)]
enum Fault {
    #[error("bad count: {0}")]
    Count(#[from] std::num::ParseIntError),
}

fn main() {
    println!("{}", Fault::from("x".parse::<u8>().unwrap_err()));
}
