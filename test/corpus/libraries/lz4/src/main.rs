fn main() {
    let packed = lz4::block::compress(&[9; 4000], None, true).unwrap();
    println!("{} {}", packed.len(), lz4::block::decompress(&packed, None).unwrap().len());
}
