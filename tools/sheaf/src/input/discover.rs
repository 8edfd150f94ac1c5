//! Finding the files of an input, and the form of each.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail, ensure};

use super::arrays::{Npy, Npz, Safetensors, natural};
use super::part::{Fields, Part, named};
use super::sidecars::is_there;
use super::tables::{Arrow, JsonLines, Parquet};

const FORMS: &str = "a folder with tokens.npy and doclens.npy, or .npy, .npz, .safetensors, .parquet, .arrow or .jsonl files";
/// These go with a folder's vectors, and hold none themselves.
const SIDECARS: [&str; 3] = ["doclens.npy", "weights.npy", "metadata.jsonl"];

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Form {
    Npy,
    Npz,
    Safetensors,
    Parquet,
    Arrow,
    JsonLines,
}

impl Form {
    fn of(path: &Path) -> Option<Self> {
        Some(match &*path.extension()?.to_str()?.to_ascii_lowercase() {
            "npy" => Self::Npy,
            "npz" => Self::Npz,
            "safetensors" => Self::Safetensors,
            "parquet" | "pq" => Self::Parquet,
            "arrow" | "arrows" | "feather" | "ipc" => Self::Arrow,
            "jsonl" | "ndjson" => Self::JsonLines,
            _ => return None,
        })
    }

    fn part(self, path: PathBuf, fields: &Fields) -> Box<dyn Part> {
        let fields = fields.clone();
        match self {
            Self::Npy => Box::new(Npy { lengths: lengths_of(&path), tokens: path }),
            Self::Npz => Box::new(Npz(path)),
            Self::Safetensors => Box::new(Safetensors(path)),
            Self::Parquet => Box::new(Parquet { path, fields }),
            Self::Arrow => Box::new(Arrow { path, fields }),
            Self::JsonLines => Box::new(JsonLines { path, fields }),
        }
    }
}

/// The files of an input, and the folder whose `ids.txt` and the like go with them.
pub(super) struct Found {
    pub parts: Vec<Box<dyn Part>>,
    pub folder: Option<PathBuf>,
}

pub(super) fn discover(path: &Path, fields: &Fields) -> Result<Found> {
    if !path.metadata().with_context(named(path))?.is_dir() {
        let is_json = path.extension().is_some_and(|extension| extension == "json");
        let Some(form) = Form::of(path).or(is_json.then_some(Form::JsonLines)) else {
            match path.extension().and_then(|extension| extension.to_str()) {
                Some("pt" | "pth" | "pkl" | "pickle") => bail!(
                    "{} is a pickle, which is never read: save the arrays with numpy.savez or safetensors",
                    path.display()
                ),
                _ => bail!("{} is not of a known kind: give {FORMS}", path.display()),
            }
        };
        let folder = path.parent().filter(|_| path.ends_with("tokens.npy")).map(Path::to_owned);
        return Ok(Found { parts: vec![form.part(path.to_owned(), fields)], folder });
    }
    let (basic, folder) = (path.join("tokens.npy"), Some(path.to_owned()));
    if is_there(&basic) {
        return Ok(Found { parts: vec![Form::Npy.part(basic, fields)], folder });
    }

    let (mut files, mut nested) = (Vec::new(), Vec::new());
    for entry in path.read_dir().with_context(named(path))? {
        let file = entry.with_context(named(path))?.path();
        let name = file.file_name().unwrap_or_default().to_string_lossy().into_owned();
        if name.starts_with(['.', '_']) {
            continue;
        }
        if let Some(shard) = name.strip_suffix(".doclens.npy") {
            let is_whole = is_there(&path.join(format!("{shard}.npy")));
            ensure!(is_whole, "{} has {name}, but no {shard}.npy", path.display());
        }
        if let Some(inner) = file
            .read_dir()
            .into_iter()
            .flatten()
            .flatten()
            .find_map(|inner| Form::of(&inner.path()).map(|form| (inner.path(), form)))
        {
            nested.push(inner);
            continue;
        }
        let is_beside = name.ends_with(".doclens.npy") || SIDECARS.contains(&name.as_str());
        files.extend(Form::of(&file).filter(|_| !is_beside).map(|form| (name, form, file)));
    }
    files.sort_by_cached_key(|(name, ..)| natural(name));
    // Beside shards with lengths, other files are ignored. One more of the same stem has lost its own.
    let stem = |name: &str| name.replace(|letter: char| letter.is_ascii_digit(), "");
    let stems: Vec<String> = files
        .iter()
        .filter(|(_, form, file)| *form == Form::Npy && lengths_of(file).is_some())
        .map(|(name, ..)| stem(name))
        .collect();
    files.retain(|(name, ..)| stems.is_empty() || stems.contains(&stem(name)));

    let Some((first, form, _)) = files.first().cloned() else {
        bail!("{} has no tokens.npy: give {FORMS}", path.display())
    };
    if let Some((inner, _)) = nested.iter().find(|(_, other)| *other == form) {
        bail!("{} would be left out, since folders within the input are not read", inner.display());
    }
    if let Some((other, ..)) = files.iter().find(|(_, other, _)| *other != form) {
        bail!(
            "{} holds both {first} and {other}: give one file, or a folder of one kind",
            path.display()
        );
    }
    ensure!(
        !is_there(&path.join("doclens.npy")) || form != Form::Npy || !stems.is_empty(),
        "{} has doclens.npy but no tokens.npy",
        path.display()
    );
    Ok(Found {
        parts: files.into_iter().map(|(_, form, file)| form.part(file, fields)).collect(),
        folder,
    })
}

fn lengths_of(tokens: &Path) -> Option<PathBuf> {
    let basic = tokens.ends_with("tokens.npy").then(|| tokens.with_file_name("doclens.npy"));
    basic.into_iter().chain([tokens.with_extension("doclens.npy")]).find(|path| is_there(path))
}
