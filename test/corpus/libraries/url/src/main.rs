fn main() {
    println!("{}", url::Url::parse("https://bücher.example/a/b").unwrap().join("../c d").unwrap());
}
