// defmt's build script writes `defmt.x`, and puts its folder on the search path.
fn main() {
    for argument in ["-Thost.x", "-Tdefmt.x", "-no-pie"] {
        println!("cargo::rustc-link-arg={argument}");
    }
}
