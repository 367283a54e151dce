use rayon::prelude::*;

fn main() {
    println!("{}", (1..=10_000u64).into_par_iter().map(|n| n * n).sum::<u64>());
}
