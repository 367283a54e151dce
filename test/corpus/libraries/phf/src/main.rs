static LEGS: phf::Map<&str, u8> = phf::phf_map! { "bird" => 2, "spider" => 8 };

fn main() {
    println!("{:?} {:?}", LEGS.get("spider"), LEGS.get("fish"));
}
