//! A notebook that keeps its only copy in a store: every change is durable when the program ends.
//!
//! ```sh
//! cargo run --example embed -- notes add bread kitchen "sourdough is baked in a very hot oven"
//! cargo run --example embed -- notes add tides science "the moon pulls the oceans into tides"
//! cargo run --example embed -- notes find "baking breads"
//! cargo run --example embed -- notes find "baking breads" science
//! cargo run --example embed -- notes remove bread
//! ```

use std::error::Error;

use serde_json::json;
use sheafdb::{Batch, Filter, LoadOptions, Metric, OpenOptions, Query, Store, Vectors};

const DIM: usize = 64;
const USAGE: &str = "usage: embed FOLDER (add ID SHELF TEXT | find TEXT [SHELF] | remove ID)";

/// Stands in for a model such as ColBERT: a vector for each word, made from its letter triples.
fn encode(text: &str) -> Vectors<'static> {
    let mut values = Vec::new();
    for word in text.split_whitespace() {
        let mut vector = [0.0; DIM];
        for triple in format!("<{word}>").as_bytes().windows(3) {
            vector[triple.iter().fold(0, |hash, &byte| hash * 31 + usize::from(byte)) % DIM] += 1.0;
        }
        values.extend(vector);
    }
    Vectors::new(values, DIM)
}

fn find(store: &Store, text: &str, shelf: Option<&str>) -> sheafdb::Result<()> {
    let mut query = Query::new(encode(text)).k(3).metadata(true);
    if let Some(shelf) = shelf {
        // A bound value stays text, whatever quotes it holds.
        query = query.filter(Filter::bind("shelf = ?", &[shelf.into()])?);
    }
    for hit in store.search(&query)?.hits {
        println!("{:.3}  {}  {}", hit.score, hit.id, hit.metadata.unwrap_or_default());
    }
    Ok(())
}

fn run(arguments: &[&str]) -> Result<(), Box<dyn Error>> {
    match *arguments {
        [folder, "add", id, shelf, text] => {
            let new = LoadOptions::new(DIM).metric(Metric::Cosine);
            let store = OpenOptions::new().create(new).open(folder)?;
            let metadata = json!({"shelf": shelf, "text": text}).to_string();
            store.commit(Batch::new().add_with_metadata(id, encode(text), metadata))?;
            store.close()?;
        }
        [folder, "remove", id] => {
            if !Store::open(folder)?.delete(id)? {
                return Err(format!("there is no note {id:?}").into());
            }
        }
        // A reader works beside a writer in another process.
        [folder, "find", text, ref shelf @ ..] if shelf.len() <= 1 => {
            find(&Store::open_read_only(folder)?, text, shelf.first().copied())?
        }
        _ => return Err(USAGE.into()),
    }
    Ok(())
}

fn main() {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    if let Err(error) = run(&arguments.iter().map(String::as_str).collect::<Vec<_>>()) {
        eprintln!("{error}");
        std::process::exit(1);
    }
}
