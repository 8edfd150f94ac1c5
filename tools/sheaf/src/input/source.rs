//! Documents or queries, from one file or many. They are read as they are asked for.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::Path;

use anyhow::{Context, Result, anyhow, ensure};
use sheafdb::Vectors;

use super::discover::{Found, discover};
use super::part::{Entries, Entry, Fields, Part, Survey};
use super::sidecars::Sidecars;
use super::text::Lines;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Role {
    Document,
    Query,
}

impl Role {
    pub(super) fn plural(self) -> &'static str {
        if self == Self::Query { "queries" } else { "documents" }
    }
}

/// A document or a query.
pub struct Item {
    pub id: String,
    pub vectors: Vectors<'static>,
    /// The text of a JSON object.
    pub metadata: Option<String>,
    pub weights: Option<Vec<f32>>,
}

impl Item {
    pub fn new(id: String, vectors: Vectors<'static>) -> Self {
        Self { id, vectors, metadata: None, weights: None }
    }
}

pub struct Input {
    parts: Vec<(Box<dyn Part>, Survey)>,
    sidecars: Sidecars,
    role: Role,
    fields: Fields,
    dim: usize,
}

impl Input {
    /// Checks all that can be checked without reading the vectors.
    pub fn open(path: &Path, role: Role, fields: &Fields) -> Result<Self> {
        let Found { parts: found, folder } = discover(path, fields)?;
        let (sidecars, mut parts) =
            (Sidecars::in_folder(folder.as_deref(), role), Vec::<(Box<dyn Part>, Survey)>::new());
        let (mut before, mut first) = (0, None);
        for part in found {
            let name = |number: u64| {
                let listed = sidecars
                    .ids
                    .as_ref()
                    .and_then(|path| Lines::open(path).ok()?.nth((before + number) as usize)?.ok());
                let noun = if role == Role::Query { "query" } else { "document" };
                format!("{noun} {:?}", listed.map_or((before + number).to_string(), |line| line.1))
            };
            let survey = surviving(&part.paths()[0], || part.survey(&name))?;
            if let Some(dim) = survey.dim {
                let (ours, file) = first.get_or_insert((dim, part.paths().remove(0)));
                ensure!(
                    dim == *ours,
                    "{} has {dim} dimensions, but {} has {ours}",
                    part.paths()[0].display(),
                    file.display()
                );
            }
            if let Some((other, theirs)) = parts.iter().find(|(_, other)| other.dim.is_some()) {
                ensure!(
                    sidecars.ids.is_some()
                        || survey.dim.is_none()
                        || survey.has_ids == theirs.has_ids,
                    "only one of {} and {} has ids: give ids in every file, or in ids.txt",
                    other.paths()[0].display(),
                    part.paths()[0].display()
                );
            }
            before += survey.entries;
            parts.push((part, survey));
        }
        let dim =
            first.with_context(|| format!("{} holds no {}", path.display(), role.plural()))?.0;
        let input = Self { parts, sidecars, role, fields: fields.clone(), dim };
        let (count, tokens) = input.size();
        let has_lengths = input.parts.iter().all(|(part, _)| part.paths().len() > 1);
        input.sidecars.check(
            input.is_counted().then_some(count),
            has_lengths.then_some(tokens),
            role,
        )?;
        Ok(input)
    }

    pub fn dim(&self) -> usize {
        self.dim
    }

    /// About how many items there are, and how many tokens.
    pub fn size(&self) -> (u64, u64) {
        self.parts.iter().fold((0, 0), |sum, (_, part)| {
            (sum.0.saturating_add(part.entries), sum.1.saturating_add(part.tokens))
        })
    }

    fn is_counted(&self) -> bool {
        self.parts.iter().all(|(_, survey)| survey.is_counted)
    }

    /// Without any, the ids are 0, 1, 2, …
    pub fn has_ids(&self) -> bool {
        self.sidecars.ids.is_some() || self.has_unchecked_ids()
    }

    /// Whether an id may still turn out to be repeated.
    pub fn has_unchecked_ids(&self) -> bool {
        self.sidecars.ids.is_none() && self.parts.iter().any(|(_, survey)| survey.has_ids)
    }

    /// Changes when the files do.
    pub fn fingerprint(&self) -> String {
        let paths =
            self.parts.iter().flat_map(|(part, _)| part.paths()).chain(self.sidecars.paths());
        let describe = |path: std::path::PathBuf| {
            path.metadata()
                .ok()
                .map(|about| (path.canonicalize().ok(), about.len(), about.modified().ok()))
        };
        format!("{:?} {:?}", self.fields, paths.map(describe).collect::<Vec<_>>())
    }

    /// The items from the one numbered `first` on.
    pub fn items(self, first: u64) -> Result<impl Iterator<Item = Result<Item>> + Send> {
        let (is_counted, role) = (self.is_counted(), self.role);
        let (mut unskipped, skipped) = if is_counted { (first, 0) } else { (0, first as usize) };
        let entries = self.parts.into_iter().flat_map(move |(part, survey)| -> Entries {
            let (from, path) = (unskipped.min(survey.entries), part.paths().remove(0));
            unskipped -= from;
            match surviving(&path, || part.entries_from(from)) {
                Ok(mut entries) => Box::new(std::iter::from_fn(move || {
                    surviving(&path, || entries.next().transpose()).transpose()
                })),
                Err(error) => Box::new(std::iter::once(Err(error))),
            }
        });
        let items = entries.skip(skipped).zip(first..).map(move |(entry, number)| {
            let Entry { id, vectors, metadata } = entry?;
            let item = Item::new(id.unwrap_or_else(|| number.to_string()), vectors);
            match metadata {
                Some(fields) if role == Role::Query => {
                    Ok(Item { weights: weights_in(&fields, &item.id)?, ..item })
                }
                metadata => Ok(Item { metadata, ..item }),
            }
        });
        self.sidecars.attach(items, first)
    }
}

fn weights_in(fields: &str, id: &str) -> Result<Option<Vec<f32>>> {
    #[derive(serde::Deserialize)]
    struct Weighted {
        weights: Option<Vec<f32>>,
    }
    let parsed: Weighted = serde_json::from_str(fields)
        .with_context(|| format!("query {id:?}: its weights are not a list of numbers"))?;
    Ok(parsed.weights)
}

/// The readers of other projects may panic on a damaged file.
fn surviving<T>(path: &Path, read: impl FnOnce() -> Result<T>) -> Result<T> {
    catch_unwind(AssertUnwindSafe(read))
        .unwrap_or_else(|_| Err(anyhow!("{} is damaged", path.display())))
}
