fn main() {
    cxx_build::bridge("src/main.rs").file("src/describe.cc").compile("describe");
}
