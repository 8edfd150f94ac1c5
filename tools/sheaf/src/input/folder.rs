//! The basic form of documents and queries: a folder of `tokens.npy`, `doclens.npy` and more.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use sheafdb::Vectors;
use sheafdb::limits::{MAX_DIM, MAX_TOKENS, MAX_VALUES};

use super::ids;
use super::npy::{Array, Rows, narrow};
use super::text::Lines;

/// A document or a query.
pub struct Item {
    pub id: String,
    pub vectors: Vectors<'static>,
    pub weights: Option<Vec<f32>>,
}

/// An input whose files agree with each other. It is read as it is asked for.
pub struct Folder {
    path: PathBuf,
    tokens: Rows,
    count: u64,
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
        let folder = Self {
            path: path.to_owned(),
            tokens,
            count: Array::open(&lengths_path)?.into_list()?.0,
        };
        if folder.has_ids() {
            ids::check(&path.join("ids.txt"), folder.count)?;
        }

        let (most, mut total) = (MAX_TOKENS.min(MAX_VALUES / dim), 0);
        for label in folder.labels()? {
            let (id, length) = label?;
            let place = format_args!("{}: {noun} {id:?}", lengths_path.display());
            ensure!(length != 0.0, "{place} has no tokens");
            ensure!(
                length > 0.0 && length.fract() == 0.0,
                "{place} has the impossible length {length}"
            );
            ensure!(length <= most as f64, "{place} has {length} tokens, and the limit is {most}");
            total += length as u64;
        }
        ensure!(
            total == rows,
            "the lengths in {} add up to {total}, but {} has {rows} tokens",
            lengths_path.display(),
            tokens_path.display()
        );
        Ok(folder)
    }

    pub fn dim(&self) -> usize {
        self.tokens.width
    }

    /// The number of documents, and of their tokens.
    pub fn size(&self) -> (u64, u64) {
        (self.count, self.tokens.rows)
    }

    /// Changes when the files do.
    pub fn fingerprint(&self) -> String {
        let describe = |name| {
            let (path, about) =
                (self.path.join(name).canonicalize().ok()?, self.path.join(name).metadata().ok()?);
            Some((path, about.len(), about.modified().ok()))
        };
        format!("{:?}", ["tokens.npy", "doclens.npy", "ids.txt"].map(describe))
    }

    pub fn has_ids(&self) -> bool {
        is_there(&self.path.join("ids.txt"))
    }

    pub fn has_metadata(&self) -> bool {
        self.path.join("metadata.jsonl").exists()
    }

    /// Each document's id and length.
    fn labels(&self) -> Result<impl Iterator<Item = Result<(String, f64)>> + use<>> {
        let mut ids =
            self.has_ids().then(|| Lines::open(&self.path.join("ids.txt"))).transpose()?;
        let lengths = Array::open(&self.path.join("doclens.npy"))?.into_list()?.1;
        Ok((0u64..).zip(lengths).map(move |(number, length)| match &mut ids {
            Some(ids) => Ok((ids.next().context("ids.txt has been cut short")??.1, length?)),
            None => Ok((number.to_string(), length?)),
        }))
    }

    /// The documents from the one numbered `first` on.
    pub fn documents(mut self, first: u64) -> Result<impl Iterator<Item = Result<Item>>> {
        let mut labels = self.labels()?;
        let skipped = labels.by_ref().take(first as usize).map(|label| Ok(label?.1 as u64));
        self.tokens.seek(skipped.sum::<Result<_>>()?);
        Ok(labels.map(move |label| {
            let (id, length) = label?;
            Ok(Item {
                id,
                vectors: Vectors::new(self.tokens.take(length as usize)?, self.tokens.width),
                weights: None,
            })
        }))
    }

    /// As [`Self::documents`], with the weights if there are any.
    pub fn queries(self) -> Result<impl Iterator<Item = Result<Item>>> {
        let path = self.path.join("weights.npy");
        let weights = is_there(&path).then(|| Array::open(&path)?.into_list()).transpose()?;
        if let Some((count, _)) = &weights {
            let tokens = self.tokens.rows;
            ensure!(*count == tokens, "{} has {count} weights for {tokens} tokens", path.display());
        }
        let mut weights = weights.map(|(_, weights)| weights.map(|weight| weight.map(narrow)));
        Ok(self.documents(0)?.map(move |item| {
            let item = item?;
            let weights = weights
                .as_mut()
                .map(|weights| weights.take(item.vectors.len()).collect())
                .transpose()?;
            Ok(Item { weights, ..item })
        }))
    }
}

/// A broken link counts as there: it must be an error, not a missing optional file.
fn is_there(path: &Path) -> bool {
    path.symlink_metadata().is_ok()
}
