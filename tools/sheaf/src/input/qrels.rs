//! Relevance labels: `query document grade`, or TREC's `query 0 document grade`.

use std::collections::HashMap;
use std::path::Path;

use anyhow::{Result, bail, ensure};

use super::text::Lines;

/// By query, the grade of each labelled document.
pub struct Qrels(HashMap<String, HashMap<String, f64>>);

impl Qrels {
    pub fn read(path: &Path) -> Result<Self> {
        let mut labels: HashMap<String, HashMap<String, f64>> = HashMap::new();
        for (at, line) in Lines::open(path)?.enumerate() {
            let (number, line) = line?;
            // Tabs, where there are any, let an id hold spaces.
            let fields: Vec<&str> = match line.trim().contains('\t') {
                true => line.trim().split('\t').map(str::trim).collect(),
                false => line.split_whitespace().collect(),
            };
            let place = format_args!("{}, line {number}", path.display());
            let (&[query, document, grade] | &[query, _, document, grade]) = &fields[..] else {
                bail!(
                    "{place}: expected query, document and grade, split by tabs or spaces, not {line:?}"
                );
            };
            ensure!(!document.is_empty(), "{place}: the document's id is empty");
            match grade.parse::<f64>().ok().filter(|grade| grade.is_finite()) {
                Some(grade) => {
                    labels.entry(query.into()).or_default().insert(document.into(), grade);
                }
                // BEIR's files start with the names of the columns.
                None if at == 0 && is_heading(grade) => {}
                None => bail!("{place}: the grade {grade:?} is not a number"),
            }
        }
        ensure!(!labels.is_empty(), "{} holds no labels", path.display());
        Ok(Self(labels))
    }

    /// Every labelled document of a query.
    pub fn documents_of(&self, query: &str) -> impl Iterator<Item = &str> {
        self.of(query).into_iter().flat_map(HashMap::keys).map(String::as_str)
    }

    /// The query's labels, if they mark any document as relevant.
    pub fn of(&self, query: &str) -> Option<&HashMap<String, f64>> {
        self.0.get(query.trim()).filter(|grades| grades.values().any(|&grade| grade > 0.0))
    }
}

fn is_heading(word: &str) -> bool {
    let word = word.to_lowercase();
    ["score", "rel", "grade", "label", "rating", "judg"].iter().any(|part| word.contains(part))
}
