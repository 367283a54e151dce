static ASSETS: include_dir::Dir = include_dir::include_dir!("$CARGO_MANIFEST_DIR/assets");

fn main() {
    for file in ASSETS.files() {
        println!("{:?} {:?}", file.path(), file.contents_utf8());
    }
}
