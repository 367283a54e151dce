fn main() {
    let text = "again and ".repeat(500);
    let packed = zstd::encode_all(text.as_bytes(), 3).unwrap();
    println!("{} {}", packed.len(), zstd::decode_all(&packed[..]).unwrap() == text.as_bytes());
}
