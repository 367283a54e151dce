fn depth(n: u32) -> u32 {
    stacker::maybe_grow(64 * 1024, 1024 * 1024, || if n == 0 { 0 } else { 1 + depth(n - 1) })
}

fn main() {
    println!("{}", depth(200_000));
}
