//! Going through segments in the order of their keys.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::sync::Arc;

use super::segment::{RUN, Segment};
use crate::{Error, Result};

/// Hands out each key of some segments, with its rows.
pub(crate) struct Sweep<'a> {
    segments: &'a [Arc<Segment>],
    /// Each segment's next key, with the segment and the row.
    heads: BinaryHeap<Reverse<(u32, usize, u32)>>,
    current: Vec<(usize, u32)>,
    /// How far each segment has been read ahead.
    ahead: Vec<usize>,
    rows: Vec<&'a [u8]>,
}

impl<'a> Sweep<'a> {
    pub fn new(segments: &'a [Arc<Segment>]) -> Self {
        let heads = segments.iter().enumerate();
        let heads =
            heads.map(|(at, segment)| Reverse((segment.entry().first_key, at, 0))).collect();
        let (current, ahead, rows) = (Vec::new(), vec![0; segments.len()], Vec::new());
        Self { segments, heads, current, ahead, rows }
    }

    /// Moves to the next key. This reads none of its rows.
    pub fn next_key(&mut self) -> Result<Option<u32>> {
        let Some(&Reverse((key, ..))) = self.heads.peek() else { return Ok(None) };
        self.current.clear();
        while let Some(&Reverse((_, at, row))) = self.heads.peek().filter(|head| head.0.0 == key) {
            self.heads.pop();
            self.current.push((at, row));
            let segment = &self.segments[at];
            let next = (row + 1 < segment.entry().rows).then(|| segment.key_of(row + 1));
            match next.transpose()? {
                Some(next) if next > key => self.heads.push(Reverse((next, at, row + 1))),
                None if key == segment.entry().last_key => {}
                _ => return Err(Error::damaged(segment.path(), "its keys are out of order")),
            }
        }
        Ok(Some(key))
    }

    /// The current key's rows, newest first. There is at least one.
    pub fn rows(&mut self) -> Result<&[&'a [u8]]> {
        self.rows.clear();
        for &(at, row) in self.current.iter().rev() {
            let segment = &self.segments[at];
            let bytes = segment.locate(row)?;
            if bytes.end + RUN > self.ahead[at] {
                segment.read_ahead(bytes.start.max(self.ahead[at])..bytes.end + 2 * RUN);
                self.ahead[at] = bytes.end + 2 * RUN;
            }
            self.rows.push(segment.bytes(bytes)?);
        }
        Ok(&self.rows)
    }

    /// The current key's newest row, as `parse` reads it.
    pub fn parse<T>(&mut self, parse: impl FnOnce(&'a [u8]) -> Option<T>) -> Result<T> {
        self.rows()?.first().copied().and_then(parse).ok_or_else(|| self.damaged("cannot be read"))
    }

    /// The error for a fault in the current key's newest row.
    pub fn damaged(&self, fault: &str) -> Error {
        let (at, row) = self.current.last().copied().unwrap_or_default();
        Error::damaged(self.segments[at].path(), format!("row {row} {fault}"))
    }
}
