use uuid::Uuid;

fn main() {
    println!("{} {}", Uuid::new_v5(&Uuid::NAMESPACE_OID, b"1.2.3"), Uuid::new_v4().get_version_num());
}
