//! The right answers to some queries, as `sheaf search --format jsonl` prints them.

use std::collections::HashMap;
use std::path::Path;

use anyhow::{Context, Result};
use serde::Deserialize;

use super::text::Lines;

/// By query, the ids of its best documents, best first.
pub struct Answers(HashMap<String, Vec<String>>);

#[derive(Deserialize)]
struct Line {
    query: String,
    hits: Vec<Hit>,
}

#[derive(Deserialize)]
struct Hit {
    id: String,
}

impl Answers {
    pub fn read(path: &Path) -> Result<Self> {
        let parse = |line: Result<(usize, String)>| {
            let (number, line) = line?;
            let Line { query, hits } = serde_json::from_str(&line).with_context(|| {
                format!(
                    "{}, line {number} is not as `sheaf search --format jsonl` prints it",
                    path.display()
                )
            })?;
            Ok((query, hits.into_iter().map(|hit| hit.id).collect()))
        };
        Lines::open(path)?.map(parse).collect::<Result<_>>().map(Self)
    }

    pub fn of(&self, query: &str) -> Option<&[String]> {
        self.0.get(query).map(Vec::as_slice)
    }
}
