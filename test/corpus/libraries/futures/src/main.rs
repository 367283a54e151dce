use futures::StreamExt;

fn main() {
    let sum = futures::stream::iter(1..=4).fold(0, async |sum, n| sum + n);
    println!("{:?}", futures::executor::block_on(async { futures::join!(sum, async { "both" }) }));
}
