fn main() {
    let count = parking_lot::Mutex::new(0);
    std::thread::scope(|scope| {
        for _ in 0..8 {
            scope.spawn(|| *count.lock() += 1);
        }
    });
    println!("{}", count.into_inner());
}
