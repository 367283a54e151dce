use std::io::Read;

fn main() {
    let packed = flate2::read::GzEncoder::new(&b"there and back"[..], flate2::Compression::best());
    let mut text = String::new();
    flate2::read::GzDecoder::new(packed).read_to_string(&mut text).unwrap();
    println!("{text}");
}
