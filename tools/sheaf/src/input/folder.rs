//! The basic form of documents and queries: a folder of `tokens.npy`, `doclens.npy` and more.

use std::collections::HashMap;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail, ensure};
use sheafdb::Vectors;
use sheafdb::limits::{MAX_DIM, MAX_TOKENS, MAX_VALUES};

use super::npy::{Array, Rows, narrow};
use super::text::Text;

/// A document or a query.
pub struct Item {
    pub id: String,
    pub vectors: Vectors<'static>,
    pub weights: Option<Vec<f32>>,
}

/// An input whose files agree with each other. Its tokens are read as they are asked for.
pub struct Folder {
    path: PathBuf,
    tokens: Rows,
    ids: Vec<String>,
    lengths: Vec<usize>,
}

impl Folder {
    /// Checks all that can be checked without reading the tokens. `noun` is for messages.
    pub fn open(path: &Path, noun: &str) -> Result<Self> {
        let is_folder = path.metadata().with_context(|| path.display().to_string())?.is_dir();
        ensure!(
            is_folder,
            "{} is not a folder: give the one that holds tokens.npy and doclens.npy",
            path.display()
        );
        let (tokens_path, lengths_path) = (path.join("tokens.npy"), path.join("doclens.npy"));
        let tokens = Array::open(&tokens_path)?.into_rows()?;
        let (rows, dim) = (tokens.rows, tokens.width);
        ensure!(
            (1..=MAX_DIM).contains(&dim),
            "{} has {dim} dimensions, but must have 1 to {MAX_DIM}",
            tokens_path.display()
        );
        let lengths = Array::open(&lengths_path)?.into_list()?;
        let ids = read_ids(&path.join("ids.txt"), lengths.len())?;

        let most = MAX_TOKENS.min(MAX_VALUES / dim);
        for (id, &length) in ids.iter().zip(&lengths) {
            let place = format_args!("{}: {noun} {id:?}", lengths_path.display());
            ensure!(length != 0.0, "{place} has no tokens");
            ensure!(
                length > 0.0 && length.fract() == 0.0,
                "{place} has the impossible length {length}"
            );
            ensure!(length <= most as f64, "{place} has {length} tokens, and the limit is {most}");
        }
        let lengths: Vec<usize> = lengths.into_iter().map(|length| length as usize).collect();
        let total: usize = lengths.iter().sum();
        ensure!(
            total as u64 == rows,
            "the lengths in {} add up to {total}, but {} has {rows} tokens",
            lengths_path.display(),
            tokens_path.display()
        );
        Ok(Self { path: path.to_owned(), tokens, ids, lengths })
    }

    pub fn dim(&self) -> usize {
        self.tokens.width
    }

    pub fn len(&self) -> usize {
        self.ids.len()
    }

    pub fn has_ids(&self) -> bool {
        is_there(&self.path.join("ids.txt"))
    }

    pub fn has_metadata(&self) -> bool {
        self.path.join("metadata.jsonl").exists()
    }

    pub fn documents(self) -> impl Iterator<Item = Result<Item>> {
        let Self { mut tokens, ids, lengths, .. } = self;
        ids.into_iter().zip(lengths).map(move |(id, length)| {
            Ok(Item {
                id,
                vectors: Vectors::new(tokens.take(length)?, tokens.width),
                weights: None,
            })
        })
    }

    /// As [`Self::documents`], with the weights if there are any.
    pub fn queries(self) -> Result<impl Iterator<Item = Result<Item>>> {
        let path = self.path.join("weights.npy");
        let weights = is_there(&path).then(|| Array::open(&path)?.into_list()).transpose()?;
        if let Some(weights) = &weights {
            let (count, tokens) = (weights.len(), self.tokens.rows);
            ensure!(
                count as u64 == tokens,
                "{} has {count} weights for {tokens} tokens",
                path.display()
            );
        }
        let mut weights = weights.map(|weights| weights.into_iter().map(narrow));
        Ok(self.documents().map(move |item| {
            let item = item?;
            let weights =
                weights.as_mut().map(|weights| weights.take(item.vectors.len()).collect());
            Ok(Item { weights, ..item })
        }))
    }
}

/// A broken link counts as there: it must be an error, not a missing optional file.
fn is_there(path: &Path) -> bool {
    path.symlink_metadata().is_ok()
}

fn read_ids(path: &Path, count: usize) -> Result<Vec<String>> {
    if !is_there(path) {
        return Ok((0..count).map(|number| number.to_string()).collect());
    }
    let text = Text::read(path)?;
    let ids: Vec<String> = text.lines().map(|(_, id)| id.to_owned()).collect();
    ensure!(
        ids.len() == count,
        "{} has {} ids, but doclens.npy has {count} lengths",
        path.display(),
        ids.len()
    );
    let mut seen = HashMap::with_capacity(count);
    for (line, id) in text.lines() {
        if let Some(first) = seen.insert(id, line) {
            bail!("{}: the id {id:?} is repeated, on lines {first} and {line}", path.display());
        }
    }
    Ok(ids)
}
