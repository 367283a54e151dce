#[tracing::instrument]
fn work(size: u8) {
    tracing::info!(done = true, "worked");
}

fn main() {
    tracing_subscriber::fmt().without_time().with_ansi(false).with_file(true).init();
    work(3);
}
