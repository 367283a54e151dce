#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() {
    println!("{}", (0..1000).map(|n| n.to_string()).collect::<Vec<_>>().concat().len());
}
