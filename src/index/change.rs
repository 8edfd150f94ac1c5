//! A batch as the log holds it: the ids to delete, and then the records to add, without ANT.

use std::ops::Range;

use super::rows::{Label, Record};
use crate::bytes::{Cursor, write_sized};
use crate::codec::Coder;

#[derive(Debug)]
pub(crate) struct Change {
    payload: Vec<u8>,
    /// The deleted ids, and then the records.
    parts: Vec<Range<usize>>,
    deletes: usize,
    /// Of the codebook that was in use when residuals were made for it.
    pub generation: Option<u32>,
}

impl Change {
    pub fn deleting<'a>(ids: impl Iterator<Item = &'a str>) -> Self {
        let mut change =
            Self { payload: vec![0; 4], parts: Vec::new(), deletes: 0, generation: None };
        ids.for_each(|id| change.push(|out| out.extend(id.as_bytes())));
        change.deletes = change.parts.len();
        change.payload[..4].copy_from_slice(&(change.deletes as u32).to_le_bytes());
        change
    }

    pub fn add(&mut self, coder: &Coder, label: Label<'_>, values: &[f32]) {
        self.push(|out| Record::write(label, |out| coder.write(values, out), &[], out));
        self.generation = coder
            .codec
            .residual_bits()
            .and(coder.codebooks.first())
            .map(|codebook| codebook.generation);
    }

    fn push(&mut self, write: impl FnOnce(&mut Vec<u8>)) {
        let start = self.payload.len() + 4;
        write_sized(&mut self.payload, write);
        self.parts.push(start..self.payload.len());
    }

    pub fn parse(coder: &Coder, payload: Vec<u8>) -> Option<Self> {
        let (mut cursor, mut parts) = (Cursor(&payload), Vec::new());
        let deletes = cursor.u32()? as usize;
        while !cursor.0.is_empty() {
            let (length, end) = (cursor.sized()?.len(), payload.len() - cursor.0.len());
            parts.push(end - length..end);
        }
        let count = parts.len();
        let change =
            (deletes <= count).then_some(Self { payload, parts, deletes, generation: None })?;
        let records =
            change.adds().filter_map(|(_, _, part)| Record::parse(coder, &change.payload[part]));
        (change.deletes().count() + records.count() == count).then_some(change)
    }

    pub fn payload(&self) -> &[u8] {
        &self.payload
    }

    /// The number of deletes and adds.
    pub fn len(&self) -> usize {
        self.parts.len()
    }

    pub fn deletes(&self) -> impl Iterator<Item = &str> {
        let ids = self.parts[..self.deletes].iter();
        ids.filter_map(|id| std::str::from_utf8(&self.payload[id.clone()]).ok())
    }

    /// Each id, its number of tokens, and where its record lies in the payload.
    pub fn adds(&self) -> impl Iterator<Item = (&str, u32, Range<usize>)> {
        self.parts[self.deletes..].iter().filter_map(|part| {
            let label = Label::parse(&self.payload[part.clone()])?;
            Some((label.id()?, label.tokens, part.clone()))
        })
    }
}
