#[linkme::distributed_slice]
static PARTS: [u32];

#[linkme::distributed_slice(PARTS)]
static FIRST: u32 = 40;

#[linkme::distributed_slice(PARTS)]
static SECOND: u32 = 2;

fn main() {
    println!("{}", PARTS.iter().sum::<u32>());
}
