use rand::prelude::*;

fn main() {
    let mut cards: Vec<u8> = (0..10).collect();
    cards.shuffle(&mut StdRng::seed_from_u64(5));
    println!("{cards:?}");
}
