//! Writing documents in the basic folder form.

use std::fs::{self, File};
use std::io::{self, BufWriter, ErrorKind, Write};
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use half::f16;
use half::vec::HalfFloatVecExt;
use sheafdb::{Codec, Vectors};

/// The lengths are written last, so a folder that was cut off by a crash cannot be loaded.
const FILES: [&str; 4] = ["tokens.npy", "ids.txt", "metadata.jsonl", "doclens.npy"];
const HEADER: usize = 128;

/// Dropped before [`FolderWriter::finish`], it removes what it wrote.
pub struct FolderWriter {
    tokens: BufWriter<File>,
    ids: BufWriter<File>,
    metadata: BufWriter<File>,
    has_metadata: bool,
    lengths: Vec<u64>,
    dim: usize,
    is_f16: bool,
    unfinished: Unfinished,
}

struct Unfinished {
    path: PathBuf,
    was_created: bool,
}

impl Drop for Unfinished {
    fn drop(&mut self) {
        FILES.iter().for_each(|name| drop(fs::remove_file(self.path.join(name))));
        if self.was_created {
            let _ = fs::remove_dir(&self.path);
        }
    }
}

impl FolderWriter {
    pub fn create(path: &Path, dim: usize, codec: Codec) -> Result<Self> {
        let create = || {
            let was_created = match fs::read_dir(path) {
                Err(error) if error.kind() == ErrorKind::NotFound => {
                    fs::create_dir_all(path).map(|()| true)?
                }
                entries => {
                    ensure!(entries?.next().is_none(), "it is not empty");
                    false
                }
            };
            let mut tokens =
                BufWriter::with_capacity(1 << 20, File::create_new(path.join(FILES[0]))?);
            let unfinished = Unfinished { path: path.to_owned(), was_created };
            tokens.write_all(&[0; HEADER])?;
            Ok(Self {
                tokens,
                ids: BufWriter::new(File::create_new(path.join(FILES[1]))?),
                metadata: BufWriter::new(File::create_new(path.join(FILES[2]))?),
                has_metadata: false,
                lengths: Vec::new(),
                dim,
                is_f16: codec == Codec::F16,
                unfinished,
            })
        };
        create().with_context(|| format!("cannot export to {}", path.display()))
    }

    /// Whether an id would be read back from `ids.txt` as it is.
    pub fn can_carry(id: &str) -> bool {
        !(id.contains(['\n', '\r', '\0']) || id.starts_with('\u{feff}') || id.trim().is_empty())
    }

    pub fn push(&mut self, id: &str, vectors: &Vectors<'_>, metadata: &str) -> Result<()> {
        let bytes: Vec<u8> = match self.is_f16 {
            true => Vec::<f16>::from_f32_slice(vectors.values())
                .into_iter()
                .flat_map(f16::to_le_bytes)
                .collect(),
            false => vectors.values().iter().flat_map(|value| value.to_le_bytes()).collect(),
        };
        let written = self.tokens.write_all(&bytes).and_then(|()| writeln!(self.ids, "{id}"));
        written
            .and_then(|()| writeln!(self.metadata, "{metadata}"))
            .with_context(|| self.unfinished.path.display().to_string())?;
        self.has_metadata |= metadata != "{}";
        self.lengths.push(vectors.len() as u64);
        Ok(())
    }

    /// Makes the files durable, and returns the number of documents.
    pub fn finish(mut self) -> Result<usize> {
        self.write_rest().with_context(|| self.unfinished.path.display().to_string())?;
        std::mem::forget(self.unfinished);
        Ok(self.lengths.len())
    }

    fn write_rest(&mut self) -> io::Result<()> {
        let shape = format!("{}, {}", self.lengths.iter().sum::<u64>(), self.dim);
        self.tokens.flush()?;
        self.tokens
            .get_ref()
            .write_all_at(&header(if self.is_f16 { "<f2" } else { "<f4" }, &shape), 0)?;
        for file in [&mut self.tokens, &mut self.ids, &mut self.metadata] {
            file.flush().and_then(|()| file.get_ref().sync_all())?;
        }
        if !self.has_metadata {
            fs::remove_file(self.unfinished.path.join(FILES[2]))?;
        }
        let mut lengths = header("<i8", &format!("{},", self.lengths.len()));
        lengths.extend(self.lengths.iter().flat_map(|length| length.to_le_bytes()));
        let mut file = File::create_new(self.unfinished.path.join(FILES[3]))?;
        file.write_all(&lengths).and_then(|()| file.sync_all())?;
        File::open(&self.unfinished.path)?.sync_all()
    }
}

fn header(kind: &str, shape: &str) -> Vec<u8> {
    let fields = format!("{{'descr': '{kind}', 'fortran_order': False, 'shape': ({shape}), }}");
    let text = format!("{fields:width$}\n", width = HEADER - 11);
    [b"\x93NUMPY\x01\x00", &(text.len() as u16).to_le_bytes()[..], text.as_bytes()].concat()
}
