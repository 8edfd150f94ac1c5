//! A set of document numbers that is cheap to copy: a bitmap in shared chunks.

use std::ops::Range;
use std::sync::Arc;

const WORDS: usize = 512;
const CHUNK: u32 = 64 * WORDS as u32;

type Chunk = [u64; WORDS];

#[derive(Debug, Clone, Default)]
pub(crate) struct NumberSet {
    chunks: Arc<Vec<Option<Arc<Chunk>>>>,
    len: u32,
}

impl NumberSet {
    pub fn len(&self) -> u32 {
        self.len
    }

    #[inline]
    pub fn contains(&self, number: u32) -> bool {
        self.word(number) >> (number % 64) & 1 == 1
    }

    pub fn set(&mut self, number: u32, present: bool) {
        if self.contains(number) != present {
            self.chunk_mut(number / CHUNK)[(number % CHUNK / 64) as usize] ^= 1 << (number % 64);
            self.len = if present { self.len + 1 } else { self.len - 1 };
        }
    }

    pub fn iter(&self) -> impl Iterator<Item = u32> {
        let chunks = (0..)
            .step_by(CHUNK as usize)
            .zip(self.chunks.iter())
            .filter_map(|(first, chunk)| Some((first, chunk.as_ref()?)));
        chunks.flat_map(|(first, chunk)| (first..).step_by(64).zip(chunk.iter())).flat_map(
            |(first, &word): (u64, _)| {
                let rests =
                    std::iter::successors(Some(word), |rest| Some(rest & rest.wrapping_sub(1)));
                rests
                    .take_while(|&rest| rest != 0)
                    .map(move |rest| first as u32 + rest.trailing_zeros())
            },
        )
    }

    /// The numbers of the range that are not in the set.
    pub fn others(&self, mut range: Range<u32>) -> impl Iterator<Item = u32> {
        std::iter::from_fn(move || {
            while !range.is_empty() {
                let ahead = !self.word(range.start) >> (range.start % 64);
                if ahead != 0 {
                    range.start = range.start.saturating_add(ahead.trailing_zeros());
                    return range.next();
                }
                range.start = (range.start | 63).saturating_add(1);
            }
            None
        })
    }

    /// How many numbers from `first` to `last` are in the set.
    pub fn count(&self, first: u32, last: u32) -> u32 {
        let held = (self.chunks.len() as u64 * u64::from(CHUNK)).min(u64::from(last) + 1);
        let starts = (u64::from(first & !63)..held).step_by(64).map(|start| start as u32);
        let count = |start: u32| {
            let mask = u64::MAX << first.saturating_sub(start)
                & u64::MAX >> (start | 63).saturating_sub(last);
            (self.word(start) & mask).count_ones()
        };
        starts.map(count).sum()
    }

    /// The chunks that are not shared with an earlier copy, as keys and rows of a table.
    pub fn rows_since(&self, earlier: &Self) -> impl Iterator<Item = (u32, &[u8])> {
        self.chunks.iter().enumerate().filter_map(move |(key, chunk)| {
            let (chunk, old) = (chunk.as_ref()?, earlier.chunks.get(key).and_then(Option::as_ref));
            let is_same = old.is_some_and(|old| Arc::ptr_eq(old, chunk) || old == chunk);
            let used = chunk.iter().rposition(|&word| word != 0).filter(|_| !is_same)? + 1;
            Some((key as u32, bytemuck::cast_slice(&chunk[..used])))
        })
    }

    /// Adds the numbers of such a row. `None` if they do not all lie below `end`.
    pub fn absorb(&mut self, key: u32, row: &[u8], end: u32) -> Option<()> {
        let (words, _) = row.as_chunks::<8>();
        let last = u64::from_le_bytes(*words.last()?).checked_ilog2()?;
        let highest =
            u64::from(key) * u64::from(CHUNK) + 64 * (words.len() as u64 - 1) + u64::from(last);
        if words.len() > WORDS || highest >= end.into() {
            return None;
        }
        let mut added = 0;
        for (word, more) in self.chunk_mut(key).iter_mut().zip(words) {
            added += (u64::from_le_bytes(*more) & !*word).count_ones();
            *word |= u64::from_le_bytes(*more);
        }
        self.len += added;
        Some(())
    }

    #[inline]
    fn word(&self, number: u32) -> u64 {
        match self.chunks.get((number / CHUNK) as usize) {
            Some(Some(chunk)) => chunk[(number % CHUNK / 64) as usize],
            _ => 0,
        }
    }

    fn chunk_mut(&mut self, key: u32) -> &mut Chunk {
        let chunks = Arc::make_mut(&mut self.chunks);
        chunks.resize(chunks.len().max(key as usize + 1), None);
        Arc::make_mut(chunks[key as usize].get_or_insert_with(|| Arc::new([0; WORDS])))
    }
}
