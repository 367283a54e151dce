use pest::Parser;

#[derive(pest_derive::Parser)]
#[grammar = "list.pest"]
struct List;

fn main() {
    println!("{:?}", List::parse(Rule::list, "1,22,333").unwrap().map(|pair| pair.as_str()).collect::<Vec<_>>());
}
