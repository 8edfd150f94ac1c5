//! One file of an input, in any form.

use std::path::{Path, PathBuf};

use anyhow::{Result, bail, ensure};
use sheafdb::Vectors;
use sheafdb::limits::{MAX_DIM, MAX_TOKENS, MAX_VALUES};

/// Which fields of JSON Lines, Parquet and Arrow hold what.
#[derive(clap::Args, Debug, Clone, Default)]
pub struct Fields {
    /// In JSON Lines, Parquet and Arrow, the field with the ids [default: id]
    #[arg(long, value_name = "NAME")]
    pub id_field: Option<String>,
    /// The field with the token vectors [default: vectors]
    #[arg(long, value_name = "NAME")]
    pub vectors_field: Option<String>,
    /// The fields to keep as metadata, split by commas [default: all others]
    #[arg(long, value_name = "NAMES", value_delimiter = ',')]
    pub metadata_fields: Option<Vec<String>>,
}

impl Fields {
    pub(super) fn id(&self) -> &str {
        self.id_field.as_deref().unwrap_or("id")
    }

    pub(super) fn vectors(&self) -> &str {
        self.vectors_field.as_deref().unwrap_or("vectors")
    }

    pub(super) fn is_metadata(&self, name: &str) -> bool {
        match &self.metadata_fields {
            Some(chosen) => chosen.iter().any(|chosen| chosen == name),
            None => name != self.id() && name != self.vectors(),
        }
    }

    /// Fails unless the vectors, and any other field that a flag names, are among these.
    pub(super) fn check(&self, names: &[&str], with_metadata: bool) -> Result<()> {
        let metadata =
            self.metadata_fields.iter().flatten().filter(|name| with_metadata && !name.is_empty());
        let flagged = [(self.vectors(), "--vectors-field")]
            .into_iter()
            .chain(self.id_field.as_deref().map(|id| (id, "--id-field")));
        for (name, flag) in flagged.chain(metadata.map(|name| (name.as_str(), "--metadata-fields")))
        {
            ensure!(
                names.contains(&name),
                "it has no field {name:?}, only {names:?}: name one with {flag}"
            );
        }
        Ok(())
    }
}

/// What a file holds of a document or a query.
pub(super) struct Entry {
    pub id: Option<String>,
    pub vectors: Vectors<'static>,
    pub metadata: Option<String>,
}

pub(super) type Entries = Box<dyn Iterator<Item = Result<Entry>> + Send>;

/// What can be told of a file without reading it all.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Survey {
    /// `None` if it has no vectors to tell by.
    pub dim: Option<usize>,
    pub entries: u64,
    pub tokens: u64,
    /// Whether the number of entries is exact. That of tokens may be an estimate in any case.
    pub is_counted: bool,
    pub has_ids: bool,
}

/// It keeps no file open, since an input may have thousands.
pub(super) trait Part: Send {
    /// The file with the vectors, and then any that go with it.
    fn paths(&self) -> Vec<PathBuf>;

    /// Also checks what it can. `name` gives the words for the entry with a number.
    fn survey(&self, name: &dyn Fn(u64) -> String) -> Result<Survey>;

    fn entries(&self) -> Result<Entries>;

    /// Only for a part that is counted.
    fn entries_from(&self, first: u64) -> Result<Entries> {
        Ok(Box::new(self.entries()?.skip(first as usize)))
    }
}

/// Refuses a shape before any memory is taken for it.
pub(super) fn check_shape(tokens: u64, dim: u64) -> Result<()> {
    ensure!(
        (1..=MAX_DIM as u64).contains(&dim),
        "it has {dim} dimensions, but must have 1 to {MAX_DIM}"
    );
    let most = MAX_TOKENS.min(MAX_VALUES / dim as usize);
    if tokens > most as u64 {
        bail!("it has {tokens} tokens, and the limit is {most}");
    }
    Ok(())
}

pub(super) fn named(path: &Path) -> impl FnOnce() -> String {
    move || path.display().to_string()
}
