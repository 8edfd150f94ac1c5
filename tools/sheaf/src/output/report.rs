//! The results of an evaluation, as a table or as JSON Lines.

use std::io::Write;

use anyhow::Result;

use super::{write_json_line, write_table};
use crate::measure::Summary;

/// If the last row is the exact search, the speed-ups are against it.
pub fn write_report(out: &mut impl Write, rows: &[Summary]) -> Result<()> {
    let Some(last) = rows.last() else { return Ok(()) };
    let (at_k, exact) = (
        |name: &str| format!("{name}@{}", last.k),
        Some(last).filter(|last| last.strategy == "exact"),
    );
    let mut header = vec!["search".into(), "effort".into(), at_k("recall")];
    header.extend(["docs read", "mean ms", "p50 ms", "p95 ms", "p99 ms"].map(String::from));
    header.extend(exact.map(|_| "speed-up".into()));
    header.extend(last.ndcg.iter().flat_map(|_| [at_k("nDCG"), at_k("MRR")]));
    let mut table = vec![header];
    for row in rows {
        let default = if row.strategy == "exact" { "" } else { "default" };
        let effort = row.effort.map_or(default.into(), |effort| effort.to_string());
        let mut cells = vec![
            row.strategy.into(),
            effort,
            format!("{:.3}", row.recall),
            format!("{:.0}", row.docs_read),
        ];
        cells
            .extend([row.mean_ms, row.p50_ms, row.p95_ms, row.p99_ms].map(|ms| format!("{ms:.2}")));
        cells.extend(exact.map(|exact| format!("{:.1}x", exact.mean_ms / row.mean_ms)));
        cells.extend(row.ndcg.iter().chain(&row.mrr).map(|value| format!("{value:.4}")));
        table.push(cells);
    }
    Ok(write_table(out, &table, 1)?)
}

pub fn write_report_jsonl(out: &mut impl Write, rows: &[Summary]) -> Result<()> {
    rows.iter().try_for_each(|row| write_json_line(out, row))
}
