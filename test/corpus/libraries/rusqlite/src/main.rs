fn main() {
    let database = rusqlite::Connection::open_in_memory().unwrap();
    database.execute_batch("create table t(n); insert into t values (4), (38);").unwrap();
    let sum: i64 = database.query_row("select sum(n) from t", [], |row| row.get(0)).unwrap();
    println!("{sum} {}", rusqlite::version());
}
