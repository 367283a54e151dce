fn main() {
    let pattern = regex::Regex::new(r"(?<word>\p{Greek}+)-(\d+)").unwrap();
    println!("{}", pattern.replace_all("αβγ-12 abc-3", "$2:$word"));
}
