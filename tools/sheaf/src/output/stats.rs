//! What a store holds, as JSON or as tables.

use std::io::Write;

use anyhow::Result;
use serde_json::{Value, json};
use sheafdb::{Part, Simd, Stats, Store};

use super::{grouped, size, write_table};

pub fn stats_json(stats: &Stats) -> Value {
    let part = |part: &Part| json!({ "name": part.name, "files": part.files, "bytes": part.bytes, "memory": part.memory });
    json!({
        "documents": stats.documents,
        "tokens": stats.tokens,
        "unindexed": stats.unindexed,
        "dim": stats.dim,
        "metric": stats.metric.name(),
        "codec": stats.codec.name(),
        "bytes": stats.bytes,
        "memory": stats.memory,
        "least_memory": stats.least_memory,
        "format": stats.format,
        "centroids": stats.centroids,
        "layers": stats.layers,
        "parts": stats.parts.iter().map(part).collect::<Vec<_>>(),
        "simd": Simd::active().name(),
    })
}

pub fn write_stats(out: &mut impl Write, store: &Store) -> Result<()> {
    let stats = store.stats();
    let layers: Vec<String> = stats.layers.iter().map(|&documents| grouped(documents)).collect();
    let facts = [
        ("documents", grouped(stats.documents)),
        ("tokens", grouped(stats.tokens)),
        ("unindexed", grouped(stats.unindexed)),
        ("dim", stats.dim.to_string()),
        ("metric", stats.metric.to_string()),
        ("codec", stats.codec.to_string()),
        ("format", stats.format.to_string()),
        ("centroids", grouped(stats.centroids as u64)),
        ("layers", layers.join(" / ")),
        ("memory", format!("{} (at least {})", size(stats.memory), size(stats.least_memory))),
        ("simd", Simd::active().to_string()),
        ("io", store.io().to_string()),
    ];
    write_table(out, &facts.map(|(name, value)| vec![name.into(), value]), 2)?;
    writeln!(out)?;

    let row = |name: &str, files: usize, bytes: u64, memory: u64| {
        let share = if stats.tokens == 0 {
            String::new()
        } else {
            format!("{:.1}", bytes as f64 / stats.tokens as f64)
        };
        vec![name.into(), files.to_string(), size(bytes), share, size(memory)]
    };
    let mut rows =
        vec![["part", "files", "on disk", "bytes a token", "in memory"].map(String::from).to_vec()];
    rows.extend(
        stats
            .parts
            .iter()
            .filter(|part| part.files > 0)
            .map(|part| row(part.name, part.files, part.bytes, part.memory)),
    );
    rows.push(row(
        "total",
        stats.parts.iter().map(|part| part.files).sum(),
        stats.bytes,
        stats.parts.iter().map(|part| part.memory).sum(),
    ));
    Ok(write_table(out, &rows, 1)?)
}
