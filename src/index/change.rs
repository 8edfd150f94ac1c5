//! A batch as the log holds it: the ids to delete, and then the records to add, without ANT.

use std::ops::Range;

use super::rows::Record;
use super::summary::Description;
use crate::storage::Cursor;

#[derive(Debug)]
pub(crate) struct Change {
    payload: Vec<u8>,
    /// The deleted ids, and then the records.
    parts: Vec<Range<usize>>,
    deletes: usize,
}

impl Change {
    pub fn deleting<'a>(ids: impl Iterator<Item = &'a str>) -> Self {
        let mut change = Self { payload: vec![0; 4], parts: Vec::new(), deletes: 0 };
        ids.for_each(|id| change.push(|out| out.extend(id.as_bytes())));
        change.deletes = change.parts.len();
        change.payload[..4].copy_from_slice(&(change.deletes as u32).to_le_bytes());
        change
    }

    /// Takes the encoded tokens one after another.
    pub fn add(&mut self, description: &Description, id: &str, tokens: &[u8]) {
        self.push(|out| Record::write(description, id, tokens, &[], out));
    }

    fn push(&mut self, write: impl FnOnce(&mut Vec<u8>)) {
        self.payload.extend([0; 4]);
        let start = self.payload.len();
        write(&mut self.payload);
        let part = start..self.payload.len();
        self.payload[start - 4..start].copy_from_slice(&(part.len() as u32).to_le_bytes());
        self.parts.push(part);
    }

    pub fn parse(description: &Description, payload: Vec<u8>) -> Option<Self> {
        let (mut cursor, mut parts) = (Cursor(&payload), Vec::new());
        let deletes = cursor.u32()? as usize;
        while !cursor.0.is_empty() {
            let (length, end) = (cursor.sized()?.len(), payload.len() - cursor.0.len());
            parts.push(end - length..end);
        }
        let count = parts.len();
        let change = (deletes <= count).then_some(Self { payload, parts, deletes })?;
        (change.deletes().count() + change.adds(description).count() == count).then_some(change)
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

    /// Each id, its record, and where that lies in the payload.
    pub fn adds(
        &self,
        description: &Description,
    ) -> impl Iterator<Item = (&str, Record<'_>, Range<usize>)> {
        self.parts[self.deletes..].iter().filter_map(|part| {
            let record = Record::parse(description, &self.payload[part.clone()])?;
            Some((record.label.id()?, record, part.clone()))
        })
    }
}
