//! An array's values, in any float or integer type, byte order and memory order.

use std::fs::File;
use std::os::unix::fs::FileExt;
use std::path::Path;
use std::sync::Arc;

use anyhow::{Context, Result, ensure};
use half::slice::HalfFloatSliceExt;
use half::{bf16, f16};

use super::header::{Header, Kind};

/// Values in each read. Fortran order needs a read for each column, so it takes more at once.
const BLOCK: usize = 1 << 16;
const FORTRAN_BLOCK: usize = 1 << 21;

pub enum Bytes {
    File(Arc<File>),
    Memory(Vec<u8>),
}

pub struct Array {
    /// For messages.
    pub name: String,
    bytes: Bytes,
    header: Header,
}

impl Array {
    /// Reads a `.npy` file's header, and checks that all values are there.
    pub fn open(path: &Path) -> Result<Self> {
        let open = || {
            let file = File::open(path)?;
            let header = Header::read(&file)?;
            header.check_size(file.metadata()?.len())?;
            anyhow::Ok(Self::new(path.display().to_string(), Bytes::File(Arc::new(file)), header))
        };
        open().with_context(|| path.display().to_string())
    }

    /// The header's size must have been checked.
    pub fn new(name: String, bytes: Bytes, header: Header) -> Self {
        Self { name, bytes, header }
    }

    pub fn shape(&self) -> &[u64] {
        &self.header.shape
    }

    /// The number of values in an array that is one row or one column, and the values.
    pub fn into_list(self) -> Result<(u64, impl Iterator<Item = Result<f64>> + Send)> {
        let (shape, Header { kind, item_bytes, .. }) = (self.shape(), &self.header);
        let is_list = shape.iter().filter(|&&size| size != 1).count() <= 1;
        ensure!(is_list, "{} has the shape {shape:?}, but must be a flat list", self.name);
        let (count, kind, size) = (shape.iter().product::<u64>(), *kind, *item_bytes);
        let block = move |first: u64| match self.read(first, BLOCK.min((count - first) as usize)) {
            Ok(bytes) => bytes.chunks_exact(size).map(|item| Ok(number(kind, item))).collect(),
            Err(error) => vec![Err(error)],
        };
        Ok((count, (0..count).step_by(BLOCK).flat_map(block)))
    }

    /// Reads it along its first axis, from a row on. It has two axes or three, and a row that is
    /// small enough to hold.
    pub fn into_rows(self, first: u64) -> Rows {
        let width = self.shape()[1..].iter().product::<u64>() as usize;
        Rows { next: first.min(self.shape()[0]), array: self, width, buffer: Vec::new(), taken: 0 }
    }

    /// Items in file order, each in little-endian bytes.
    fn read(&self, first: u64, count: usize) -> Result<Vec<u8>> {
        let Header { item_bytes, data_at, big_endian, .. } = self.header;
        let (mut bytes, at) = (vec![0; count * item_bytes], data_at + first * item_bytes as u64);
        match &self.bytes {
            Bytes::File(file) => {
                file.read_exact_at(&mut bytes, at).with_context(|| self.name.clone())?
            }
            Bytes::Memory(all) => bytes.copy_from_slice(&all[at as usize..][..count * item_bytes]),
        }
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
                halves.to_f32_vec()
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
        (Kind::Brain, _) => bf16::from_bits(bits as u16).into(),
        (Kind::Signed, _) => ((bits << unused) as i64 >> unused) as f64,
        (Kind::Unsigned, _) => bits as f64,
    }
}

/// An array that is read a block at a time.
pub struct Rows {
    array: Array,
    width: usize,
    next: u64,
    buffer: Vec<f32>,
    taken: usize,
}

impl Rows {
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
        let (first, width, shape) = (self.next, self.width, self.array.shape());
        let by_column = self.array.header.fortran_order;
        let count = (if by_column { FORTRAN_BLOCK } else { BLOCK })
            .div_ceil(width)
            .min((shape[0] - first) as usize);
        ensure!(count > 0, "{} has no more rows", self.array.name);
        self.next += count as u64;
        if !by_column {
            return self.array.read_floats(first * width as u64, count * width);
        }
        let (mut block, middle) =
            (vec![0.0; count * width], if shape.len() == 3 { shape[1] as usize } else { 1 });
        for column in 0..width {
            let values = self.array.read_floats(column as u64 * shape[0] + first, count)?;
            let place = column % middle * (width / middle) + column / middle;
            block.chunks_exact_mut(width).zip(values).for_each(|(row, value)| row[place] = value);
        }
        Ok(block)
    }
}
