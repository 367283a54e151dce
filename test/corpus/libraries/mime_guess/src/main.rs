fn main() {
    println!("{}", mime_guess::from_path("picture.svg").first_or_octet_stream());
}
