use anyhow::Context;

fn main() {
    let error = "x".parse::<u8>().context("reading a count").unwrap_err();
    println!("{error:#} {}", error.is::<std::num::ParseIntError>());
}
