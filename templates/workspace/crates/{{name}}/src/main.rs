fn main() {
    println!("{}", {{ident}}_core::greeting("world"));
}
