struct Plugin(&'static str);

inventory::collect!(Plugin);
inventory::submit!(Plugin("registered before main"));

fn main() {
    for plugin in inventory::iter::<Plugin> {
        println!("{}", plugin.0);
    }
}
