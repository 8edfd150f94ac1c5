//! Documents that follow each other in the input, and are worked on together.
//!
//! Each is a record without ANT lists. Once probes hold its residuals, only its label is left.

use std::ops::Range;

use super::journal::Scratch;
use crate::Result;
use crate::codec::Coder;
use crate::index::rows::{Label, Record};
use crate::storage::{SegmentEntry, Spool, TableKind};

#[derive(Default)]
pub(in crate::bulk) struct Chunk {
    first: u32,
    bytes: Vec<u8>,
    ends: Vec<usize>,
}

impl Chunk {
    pub fn starting_at(first: u32) -> Self {
        Self { first, ..Self::default() }
    }

    pub fn read(spool: &Spool) -> Result<Self> {
        let (entry, span) = (spool.entry(), spool.span());
        let ends = (entry.first_key..=entry.last_key)
            .map(|key| spool.locate(key).end - span.start)
            .collect();
        let mut chunk = Self { first: entry.first_key, bytes: Vec::new(), ends };
        spool.read(span, &mut chunk.bytes)?;
        Ok(chunk)
    }

    /// Writes it, with only the label of the documents that `are_shrunk`.
    pub fn write(
        &self,
        scratch: &Scratch,
        are_shrunk: impl Fn(u32) -> bool,
    ) -> Result<Vec<SegmentEntry>> {
        let row = |document| {
            if are_shrunk(document) {
                &self.row(document)[..self.label(document).size()]
            } else {
                self.row(document)
            }
        };
        scratch.write(TableKind::Input, self.documents().map(|document| (document, row(document))))
    }

    /// Returns the new row.
    pub fn push(&mut self, coder: &Coder, label: Label<'_>, values: &[f32]) -> &[u8] {
        let start = self.bytes.len();
        Record::write(label, |out| coder.write_plain(values, out), &[], &mut self.bytes);
        self.ends.push(self.bytes.len());
        &self.bytes[start..]
    }

    pub fn documents(&self) -> Range<u32> {
        self.first..self.first + self.ends.len() as u32
    }

    /// Cuts the documents into runs of at least so many tokens, but for the last.
    pub fn split(&self, documents: Range<u32>, tokens: usize) -> Vec<Range<u32>> {
        let (mut runs, mut count) = (Vec::<Range<u32>>::new(), usize::MAX);
        for document in documents {
            match runs.last_mut().filter(|_| count < tokens) {
                Some(run) => run.end += 1,
                None => (count, ()) = (0, runs.push(document..document + 1)),
            }
            count += self.label(document).tokens as usize;
        }
        runs
    }

    pub fn label(&self, document: u32) -> Label<'_> {
        Label::parse(self.row(document)).unwrap_or(Label::new("", 1, &[]))
    }

    /// `None` if only its label is left.
    pub fn record<'a>(&'a self, coder: &'a Coder, document: u32) -> Option<Record<'a>> {
        Record::parse(coder, self.row(document))
    }

    fn row(&self, document: u32) -> &[u8] {
        let at = (document - self.first) as usize;
        &self.bytes[at.checked_sub(1).map_or(0, |before| self.ends[before])..self.ends[at]]
    }
}
