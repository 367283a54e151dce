fn main() {
    let (reader, writer) = rustix::pipe::pipe().unwrap();
    rustix::io::write(&writer, b"abc").unwrap();
    let mut buffer = [0u8; 3];
    rustix::io::read(&reader, &mut buffer).unwrap();
    println!("{buffer:?} {}", rustix::process::getpid().as_raw_nonzero().get() as u32 == std::process::id());
}
