fn main() {
    println!("{}", blake3::hash(&[7; 100_000]));
}
