//! Merging segments, which also drops the rows of documents that have gone.

use std::sync::Arc;

use super::Halt;
use crate::index::rows::merge_rows;
use crate::index::{NumberSet, Sealed};
use crate::live::engine::{Engine, Keep};
use crate::storage::{Segment, Sweep};

impl Engine {
    pub(super) fn merge(
        &self,
        sealed: &Sealed,
        segments: &[Arc<Segment>],
        gone: &NumberSet,
    ) -> Result<(), Halt> {
        let table = segments[0].entry().table;
        let mut writer = self.segment_writer(sealed, sealed.deleted.len());
        let (mut sweep, mut row) = (Sweep::new(segments), Vec::new());
        while let Some(key) = sweep.next_key()? {
            self.go_on()?;
            merge_rows(table, key, gone, || sweep.rows(), &mut row)?;
            if !row.is_empty() {
                writer.push(table, key, &row)?;
            }
        }
        let merged = writer.finish()?;
        Ok(self.edit(Keep::Overlay, |manifest, _| {
            let is_input = |entry: &_| segments.iter().any(|segment| segment.entry() == entry);
            let place = manifest.segments.iter().position(is_input).unwrap_or_default();
            manifest.segments.retain(|entry| !is_input(entry));
            manifest.segments.splice(place..place, merged);
        })?)
    }
}
