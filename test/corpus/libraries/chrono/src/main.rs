fn main() {
    let day = chrono::NaiveDate::from_ymd_opt(2024, 2, 28).unwrap() + chrono::Days::new(2);
    println!("{}", day.format("%A %e %B"));
}
