//! Embeds sheafdb: loads a few texts, opens the store and searches it.
//!
//! ```sh
//! cargo run --release --example embed -- baking breads
//! ```

use std::error::Error;

use sheafdb::{LoadOptions, Metric, Query, Store, Vectors};

const DIM: usize = 64;

const TEXTS: [(&str, &str); 4] = [
    ("bread", "sourdough bread is baked in a very hot oven"),
    ("tides", "the moon pulls the oceans into two tides a day"),
    ("chess", "a knight is the only chess piece that jumps"),
    ("bees", "bees dance to tell the hive where the flowers are"),
];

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

fn main() -> Result<(), Box<dyn Error>> {
    let folder = tempfile::tempdir()?;
    let mut loader = LoadOptions::new(DIM).metric(Metric::Cosine).create(&folder)?;
    for (id, text) in TEXTS {
        loader.add(id, encode(text))?;
    }
    loader.finish()?;

    let words: Vec<String> = std::env::args().skip(1).collect();
    let question = if words.is_empty() { "ocean tide".into() } else { words.join(" ") };
    let store = Store::open(&folder)?;
    for hit in store.search(&Query::new(encode(&question)).k(3))?.hits {
        let tokens = store.get(&hit.id)?.map_or(0, |document| document.vectors.len());
        println!("{:.3}  {} ({tokens} tokens)", hit.score, hit.id);
    }
    Ok(())
}
