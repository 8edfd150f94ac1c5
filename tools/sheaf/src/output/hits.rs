//! The formats of search results.

use std::io::Write;

use anyhow::{Result, ensure};
use serde::Serialize;
use serde_json::value::RawValue;

use super::{write_json_line, write_table};
use crate::measure::Timed;

#[derive(Debug, Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
pub enum Format {
    /// Aligned columns, for people
    Table,
    /// One JSON object a line
    Jsonl,
    /// A TREC run file (search only)
    Trec,
}

#[derive(Serialize)]
struct Line<'a> {
    query: &'a str,
    hits: Vec<Hit<'a>>,
    ms: f64,
    docs_read: usize,
    docs_fetched: usize,
}

#[derive(Serialize)]
struct Hit<'a> {
    id: &'a str,
    score: f32,
    #[serde(skip_serializing_if = "Option::is_none")]
    metadata: Option<&'a RawValue>,
}

impl Format {
    pub fn write(self, out: &mut impl Write, query: &str, timed: &Timed) -> Result<()> {
        let Timed { answer, ms } = timed;
        let ranked = (1..).zip(&answer.hits);
        match self {
            Self::Table => {
                writeln!(
                    out,
                    "query {}: {} documents read in {ms:.2} ms",
                    query.escape_debug(),
                    answer.docs_read
                )?;
                let rows = ranked.map(|(rank, hit)| {
                    let cells = [
                        format!("{rank:>4}"),
                        hit.id.clone(),
                        format!("{:>9}", readable(hit.score)),
                    ];
                    cells.into_iter().chain(hit.metadata.clone()).collect()
                });
                write_table(out, &rows.collect::<Vec<_>>(), 4)?;
            }
            Self::Jsonl => {
                let hits = answer.hits.iter().map(|hit| {
                    let metadata = hit.metadata.as_deref().map(serde_json::from_str).transpose()?;
                    Ok(Hit { id: &hit.id, score: hit.score, metadata })
                });
                let hits = hits.collect::<Result<_>>()?;
                let (docs_read, docs_fetched) = (answer.docs_read, answer.docs_fetched);
                write_json_line(
                    out,
                    &Line { query, hits, ms: (ms * 1e3).round() / 1e3, docs_read, docs_fetched },
                )?;
            }
            Self::Trec => {
                for id in answer.hits.iter().map(|hit| hit.id.as_str()).chain([query]) {
                    let fits =
                        !id.contains(|letter: char| letter.is_whitespace() || letter.is_control());
                    ensure!(
                        fits,
                        "a TREC run cannot carry the id {id:?}, which holds white space: use --format jsonl"
                    );
                }
                for (rank, hit) in ranked {
                    writeln!(out, "{query} Q0 {} {rank} {} sheafdb", hit.id, hit.score)?;
                }
            }
        }
        Ok(())
    }
}

fn readable(score: f32) -> String {
    if score == 0.0 || score.abs() >= 0.01 { format!("{score:.4}") } else { format!("{score:.3e}") }
}
