use curve25519_dalek::{Scalar, constants::ED25519_BASEPOINT_POINT};

fn main() {
    println!("{:?}", (ED25519_BASEPOINT_POINT * Scalar::from(99u8)).compress());
}
