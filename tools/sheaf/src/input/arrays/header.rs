//! The header of a `.npy` file: a Python dictionary that gives the type, order and shape.

use std::io::Read;

use anyhow::{Context, Result, bail, ensure};

const MAGIC: &[u8] = b"\x93NUMPY";
const MAX_HEADER_BYTES: usize = 1 << 16;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    Float,
    /// `bfloat16`, which numpy does not have.
    Brain,
    Signed,
    Unsigned,
}

#[derive(Debug)]
pub struct Header {
    pub kind: Kind,
    pub item_bytes: usize,
    pub big_endian: bool,
    pub fortran_order: bool,
    pub shape: Vec<u64>,
    /// Where the values start in the file.
    pub data_at: u64,
}

impl Header {
    pub fn read(mut file: impl Read) -> Result<Self> {
        let mut take = |count: usize| {
            let mut bytes = Vec::new();
            file.by_ref().take(count as u64).read_to_end(&mut bytes)?;
            ensure!(bytes.len() == count, "it is cut short: it ends within its header");
            Ok(bytes)
        };
        let start = take(8)?;
        ensure!(!start.starts_with(b"PK"), "it is an .npz archive: give it that extension");
        ensure!(start.starts_with(MAGIC), "it is not a .npy file: save it with numpy.save");
        let length_bytes = match start[6] {
            1 => 2,
            2 | 3 => 4,
            version => bail!("it has the unknown .npy version {version}"),
        };
        let length =
            take(length_bytes)?.iter().rfold(0, |length, &byte| length << 8 | usize::from(byte));
        ensure!(
            length <= MAX_HEADER_BYTES,
            "its header has {length} bytes, and the limit is {MAX_HEADER_BYTES}"
        );
        let text = String::from_utf8_lossy(&take(length)?).replace('"', "'");
        Self::parse(&text, (8 + length_bytes + length) as u64)
    }

    /// Checks that a file of this size has all of the values, and nothing more.
    pub fn check_size(&self, size: u64) -> Result<()> {
        // A size of zero must not hide that the others are absurd.
        let most = self
            .shape
            .iter()
            .try_fold(self.item_bytes as u64, |bytes, &size| bytes.checked_mul(size.max(1)));
        let most = most.filter(|&bytes| bytes < 1 << 62).context("its shape is absurd")?;
        let (needed, shape) =
            (self.data_at + if self.shape.contains(&0) { 0 } else { most }, &self.shape);
        ensure!(
            size >= needed,
            "it is cut short: the shape {shape:?} needs {needed} bytes, but it has {size}"
        );
        ensure!(
            size == needed,
            "the shape {shape:?} needs {needed} bytes, but it has {size}: was more than one array saved into it?"
        );
        Ok(())
    }

    fn parse(text: &str, data_at: u64) -> Result<Self> {
        let field = |key: &str| {
            let value = text
                .split_once(&format!("'{key}'"))
                .and_then(|(_, rest)| rest.trim_start().strip_prefix(':'));
            value.map(str::trim_start).with_context(|| format!("its header has no {key}"))
        };
        let descr =
            enclosed(field("descr")?, '\'', '\'').context("it holds records, not plain numbers")?;
        let (kind, item_bytes) = match descr.trim_start_matches(['<', '>', '|', '=']) {
            "f2" => (Kind::Float, 2),
            "f4" => (Kind::Float, 4),
            "f8" => (Kind::Float, 8),
            name @ ("i1" | "i2" | "i4" | "i8") => (Kind::Signed, name[1..].parse()?),
            name @ ("u1" | "u2" | "u4" | "u8") => (Kind::Unsigned, name[1..].parse()?),
            name if name.starts_with('O') => bail!(
                "it holds pickled objects, which are never read. Save plain arrays: \
                 numpy.save('tokens.npy', numpy.concatenate(docs)) and \
                 numpy.save('doclens.npy', [len(doc) for doc in docs])"
            ),
            _ => bail!("its type {descr:?} is not supported: convert it with .astype('float32')"),
        };
        let order = field("fortran_order")?;
        ensure!(
            order.starts_with("True") || order.starts_with("False"),
            "its header has a malformed order"
        );
        let sizes =
            enclosed(field("shape")?, '(', ')').context("its header has a malformed shape")?;
        // Python 2 wrote large sizes with an L.
        let sizes = sizes
            .split(',')
            .map(|size| size.trim().trim_end_matches('L'))
            .filter(|size| !size.is_empty());
        let shape = sizes
            .map(str::parse)
            .collect::<Result<_, _>>()
            .context("its header has a malformed shape")?;
        let (big_endian, fortran_order) = (descr.starts_with('>'), order.starts_with("True"));
        Ok(Self { kind, item_bytes, big_endian, fortran_order, shape, data_at })
    }
}

fn enclosed(text: &str, open: char, close: char) -> Option<&str> {
    Some(text.strip_prefix(open)?.split_once(close)?.0)
}
