use clap::{CommandFactory, Parser};

/// Counts things
#[derive(Parser, Debug)]
#[command(version)]
struct Options {
    #[arg(short, long, default_value_t = 1)]
    count: u8,
    name: String,
}

fn main() {
    let options = Options::parse_from(["tool", "-c", "3", "sheep"]);
    println!("{} {}\n{}", options.count, options.name, Options::command().render_version());
}
