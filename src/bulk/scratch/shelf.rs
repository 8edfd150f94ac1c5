//! Sorting more items than fit in memory. Each file has a row for each range of keys, and the
//! rows of one range are then read from all files and sorted.

use rayon::prelude::*;

use super::journal::{Journal, Scratch};
use crate::Result;
use crate::storage::{SegmentEntry, Spool, TableKind};

pub(in crate::bulk) const BUCKETS: u32 = 256;

/// Items of `N` words, the first of which is the key.
pub(in crate::bulk) struct Shelf<const N: usize> {
    spools: Vec<Spool>,
}

impl<const N: usize> Shelf<N> {
    /// Writes the items, whose keys lie below `end`, and leaves none.
    pub fn put(
        scratch: &Scratch,
        kind: TableKind,
        end: u64,
        items: &mut Vec<[u32; N]>,
    ) -> Result<Vec<SegmentEntry>> {
        let bucket = |item: &[u32; N]| (u64::from(item[0]) * u64::from(BUCKETS) / end) as u32;
        items.par_sort_unstable_by_key(|item| item[0]);
        let rows = items.chunk_by(|a, b| bucket(a) == bucket(b));
        let written = scratch.write(
            kind,
            rows.map(|items| (bucket(&items[0]), bytemuck::cast_slice(items.as_flattened()))),
        );
        items.clear();
        written
    }

    pub fn open(journal: &Journal, kind: TableKind) -> Result<Self> {
        Ok(Self { spools: journal.open_all(kind)? })
    }

    /// The sorted items of one bucket. Keys rise from bucket to bucket.
    pub fn take(&self, bucket: u32) -> Result<Vec<[u32; N]>> {
        let (mut items, mut bytes) = (Vec::new(), Vec::new());
        for spool in &self.spools {
            bytes.clear();
            spool.read(spool.locate(bucket), &mut bytes)?;
            let words = |item: &[u8]| {
                std::array::from_fn(|at| bytemuck::pod_read_unaligned(&item[4 * at..][..4]))
            };
            items.extend(bytes.chunks_exact(4 * N).map::<[u32; N], _>(words));
        }
        items.par_sort_unstable();
        Ok(items)
    }
}
