//! Files of plain arrays: `.npy`, `.npz` and safetensors.

mod array;
mod header;
mod keyed;
mod npy;

pub(super) use array::{Array, narrow};
pub(super) use keyed::{Npz, Safetensors};
pub(super) use npy::Npy;

/// A key for the order in which 9 comes before 10.
pub(super) fn natural(name: &str) -> Vec<(usize, Vec<u8>)> {
    let runs = name.as_bytes().chunk_by(|a, b| a.is_ascii_digit() == b.is_ascii_digit());
    let key = |run: &[u8]| match run[0].is_ascii_digit() {
        true => {
            let digits: Vec<u8> = run.iter().copied().skip_while(|&digit| digit == b'0').collect();
            (digits.len(), digits)
        }
        false => (usize::MAX, run.to_vec()),
    };
    runs.map(key).chain([(0, name.as_bytes().to_vec())]).collect()
}
