#[derive(rust_embed::Embed)]
#[folder = "assets/"]
struct Assets;

fn main() {
    for name in Assets::iter() {
        println!("{name} {:?}", Assets::get(&name).unwrap().data);
    }
}
