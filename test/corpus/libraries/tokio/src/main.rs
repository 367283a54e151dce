use tokio::io::{AsyncReadExt, AsyncWriteExt};

#[tokio::main]
async fn main() {
    let (mut near, mut far) = tokio::net::UnixStream::pair().unwrap();
    tokio::spawn(async move {
        tokio::time::sleep(std::time::Duration::from_millis(5)).await;
        far.write_all(b"from a task").await.unwrap();
    });
    let mut text = String::new();
    near.read_to_string(&mut text).await.unwrap();
    println!("{text}");
}
