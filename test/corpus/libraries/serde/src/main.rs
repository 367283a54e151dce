#[derive(serde::Serialize, serde::Deserialize, Debug)]
#[serde(tag = "kind", rename_all = "lowercase")]
enum Shape {
    Circle { radius: f64 },
    Path { points: Vec<(i32, i32)> },
}

fn main() {
    let shapes: Vec<Shape> =
        serde_json::from_str(r#"[{"kind":"circle","radius":1.5},{"kind":"path","points":[[1,2]]}]"#).unwrap();
    println!("{shapes:?}\n{}", serde_json::to_string(&shapes).unwrap());
}
