use nix::sys::signal::{SigSet, Signal, raise};

fn main() {
    let signals = SigSet::from(Signal::SIGUSR1);
    signals.thread_block().unwrap();
    raise(Signal::SIGUSR1).unwrap();
    println!("{}", signals.wait().unwrap());
}
