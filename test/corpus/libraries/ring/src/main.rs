use ring::{digest, signature};

fn main() {
    let keys = signature::Ed25519KeyPair::from_seed_unchecked(&[7; 32]).unwrap();
    println!("{:?} {:?}", digest::digest(&digest::SHA256, b"abc"), keys.sign(b"abc").as_ref());
}
