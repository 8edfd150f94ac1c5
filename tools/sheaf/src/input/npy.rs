//! The values of a `.npy` file, in any float or integer type, byte order and memory order.

use std::fs::File;
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use half::f16;
use half::slice::HalfFloatSliceExt;

use super::npy_header::{Header, Kind};

/// Values in each read. Fortran order needs a read for each column, so it takes more at once.
const BLOCK: usize = 1 << 16;
const FORTRAN_BLOCK: usize = 1 << 22;

pub struct Array {
    path: PathBuf,
    file: File,
    header: Header,
}

impl Array {
    /// Reads the header, and checks that all values are there.
    pub fn open(path: &Path) -> Result<Self> {
        let open = || {
            let file = File::open(path)?;
            let header = Header::read(&file)?;
            let values = header
                .shape
                .iter()
                .try_fold(header.item_bytes as u64, |bytes, &size| bytes.checked_mul(size));
            let needed = values
                .and_then(|bytes| bytes.checked_add(header.data_at))
                .context("its shape is absurd")?;
            let (size, shape) = (file.metadata()?.len(), &header.shape);
            ensure!(
                size >= needed,
                "it is cut short: the shape {shape:?} needs {needed} bytes, but it has {size}"
            );
            ensure!(
                size == needed,
                "the shape {shape:?} needs {needed} bytes, but it has {size}: was more than one array saved into it?"
            );
            Ok(Self { path: path.to_owned(), file, header })
        };
        open().with_context(|| path.display().to_string())
    }

    pub fn shape(&self) -> &[u64] {
        &self.header.shape
    }

    /// The number of values in an array that is one row or one column, and the values.
    pub fn into_list(self) -> Result<(u64, impl Iterator<Item = Result<f64>>)> {
        let (shape, Header { kind, item_bytes, .. }) = (self.shape(), &self.header);
        let is_list = shape.iter().filter(|&&size| size != 1).count() <= 1;
        ensure!(
            is_list,
            "{} has the shape {shape:?}, but must be a flat list",
            self.path.display()
        );
        let (count, kind, size) = (shape.iter().product::<u64>(), *kind, *item_bytes);
        let block = move |first: u64| match self.read(first, BLOCK.min((count - first) as usize)) {
            Ok(bytes) => bytes.chunks_exact(size).map(|item| Ok(number(kind, item))).collect(),
            Err(error) => vec![Err(error)],
        };
        Ok((count, (0..count).step_by(BLOCK).flat_map(block)))
    }

    /// Reads a two-dimensional array from its first row to its last.
    pub fn into_rows(self) -> Result<Rows> {
        let &[rows, width] = self.shape() else {
            anyhow::bail!(
                "{} has the shape {:?}, but must be [tokens, dim]",
                self.path.display(),
                self.shape()
            );
        };
        Ok(Rows {
            array: self,
            rows,
            width: width as usize,
            rows_read: 0,
            buffer: Vec::new(),
            taken: 0,
        })
    }

    /// Items in file order, each in little-endian bytes.
    fn read(&self, first: u64, count: usize) -> Result<Vec<u8>> {
        let Header { item_bytes, data_at, big_endian, .. } = self.header;
        let mut bytes = vec![0; count * item_bytes];
        let outcome = self.file.read_exact_at(&mut bytes, data_at + first * item_bytes as u64);
        outcome.with_context(|| self.path.display().to_string())?;
        if big_endian {
            bytes.chunks_exact_mut(item_bytes).for_each(<[u8]>::reverse);
        }
        Ok(bytes)
    }

    fn read_floats(&self, first: u64, count: usize) -> Result<Vec<f32>> {
        let bytes = self.read(first, count)?;
        Ok(match (self.header.kind, self.header.item_bytes) {
            (Kind::Float, 2) => {
                let halves: Vec<f16> =
                    bytes.as_chunks().0.iter().map(|item| f16::from_le_bytes(*item)).collect();
                let mut floats = vec![0.0; count];
                halves.convert_to_f32_slice(&mut floats);
                floats
            }
            (Kind::Float, 4) => {
                bytes.as_chunks().0.iter().map(|item| f32::from_le_bytes(*item)).collect()
            }
            (kind, size) => {
                bytes.chunks_exact(size).map(|item| narrow(number(kind, item))).collect()
            }
        })
    }
}

/// A finite value stays finite, so that an error does not speak of an infinity that is not there.
pub fn narrow(value: f64) -> f32 {
    if value.is_finite() {
        value.clamp(f32::MIN.into(), f32::MAX.into()) as f32
    } else {
        value as f32
    }
}

fn number(kind: Kind, item: &[u8]) -> f64 {
    let bits = item.iter().rfold(0, |bits, &byte| bits << 8 | u64::from(byte));
    let unused = 64 - 8 * item.len();
    match (kind, item.len()) {
        (Kind::Float, 2) => f16::from_bits(bits as u16).into(),
        (Kind::Float, 4) => f32::from_bits(bits as u32).into(),
        (Kind::Float, _) => f64::from_bits(bits),
        (Kind::Signed, _) => ((bits << unused) as i64 >> unused) as f64,
        (Kind::Unsigned, _) => bits as f64,
    }
}

/// A matrix that is read a block at a time.
pub struct Rows {
    array: Array,
    pub rows: u64,
    pub width: usize,
    rows_read: u64,
    buffer: Vec<f32>,
    taken: usize,
}

impl Rows {
    /// Makes this row the next.
    pub fn seek(&mut self, row: u64) {
        (self.rows_read, self.taken) = (row.min(self.rows), self.buffer.len());
    }

    /// The next `count` rows.
    pub fn take(&mut self, count: usize) -> Result<Vec<f32>> {
        let wanted = count * self.width;
        let mut values = Vec::with_capacity(wanted);
        while values.len() < wanted {
            if self.taken == self.buffer.len() {
                (self.buffer, self.taken) = (self.next_block()?, 0);
            }
            let part = (wanted - values.len()).min(self.buffer.len() - self.taken);
            values.extend_from_slice(&self.buffer[self.taken..][..part]);
            self.taken += part;
        }
        Ok(values)
    }

    fn next_block(&mut self) -> Result<Vec<f32>> {
        let (first, width, by_column) =
            (self.rows_read, self.width, self.array.header.fortran_order);
        let count = (if by_column { FORTRAN_BLOCK } else { BLOCK })
            .div_ceil(width)
            .min((self.rows - first) as usize);
        ensure!(count > 0, "{} has no more rows", self.array.path.display());
        self.rows_read += count as u64;
        if !by_column {
            return self.array.read_floats(first * width as u64, count * width);
        }
        let mut block = vec![0.0; count * width];
        for column in 0..width {
            let values = self.array.read_floats(column as u64 * self.rows + first, count)?;
            block.chunks_exact_mut(width).zip(values).for_each(|(row, value)| row[column] = value);
        }
        Ok(block)
    }
}
