//! Laying out a built index as tables.

use rayon::prelude::*;

use super::ant::AntLists;
use super::clusters::Clusters;
use super::corpus::Corpus;
use crate::Result;
use crate::codec::{Code, Codebook, Sketch};
use crate::index::{Description, Edges, Graph, Record, ids, write_codebook};
use crate::progress::{Reporter, Stage};
use crate::storage::{SegmentWriter, TableKind};

/// Rows are encoded in parallel, about this many bytes at a time.
const BATCH_BYTES: usize = 8 << 20;

/// All that the stages made.
pub(super) struct Built<'a> {
    pub description: Description,
    pub ids: &'a [String],
    pub corpus: &'a Corpus,
    pub codebook: &'a Codebook,
    pub clusters: &'a Clusters,
    pub ant: &'a AntLists,
    pub graph: &'a Graph,
}

impl Built<'_> {
    pub fn write(&self, writer: &mut SegmentWriter<'_>, reporter: &Reporter) -> Result<()> {
        let Self { description, corpus, clusters, .. } = self;
        let documents = description.documents;
        self.write_records(writer, &reporter.stage("writing", documents as usize))?;
        write_rows(writer, TableKind::Sketches, documents, |document, row| {
            Sketch::write(
                description.metric.form(),
                &clusters.codes[corpus.tokens_of(document)],
                row,
            );
        })?;
        write_rows(writer, TableKind::Edges, documents, |document, row| {
            Edges::write(
                corpus.next_twin.get(&document).copied(),
                self.graph.links(0, document),
                row,
            );
        })?;
        write_rows(writer, TableKind::Postings, clusters.len() as u32, |cluster, row| {
            let postings =
                clusters.postings(cluster as usize..cluster as usize + 1, f32::NEG_INFINITY);
            row.extend_from_slice(bytemuck::cast_slice(&postings));
        })?;
        for (first, cell) in self.codebook.cells() {
            let postings =
                clusters.postings(first as usize..first as usize + cell.len(), Code::LOUD);
            writer.push(TableKind::Postings, bytemuck::cast_slice(&postings))?;
        }
        self.ids.iter().try_for_each(|id| writer.push(TableKind::Ids, id.as_bytes()))?;
        let mut buckets = vec![Vec::<u32>::new(); ids::bucket_count(documents) as usize];
        (0..).zip(self.ids).for_each(|(document, id)| {
            buckets[ids::bucket_of(id, documents) as usize].push(document)
        });
        buckets
            .iter()
            .try_for_each(|bucket| writer.push(TableKind::Lookup, bytemuck::cast_slice(bucket)))?;
        write_codebook(self.codebook, writer)?;
        self.graph.write_upper(writer)
    }

    /// Encodes each batch while the one before it is written.
    fn write_records(&self, writer: &mut SegmentWriter<'_>, stage: &Stage<'_>) -> Result<()> {
        let encode = |document| {
            let tokens = self.corpus.tokens_of(document);
            let ant: Vec<_> = tokens.clone().map(|token| *self.ant.of(token)).collect();
            let mut row = Vec::new();
            Record::write(
                &self.description,
                self.corpus.encoded(tokens),
                ant.as_flattened(),
                &mut row,
            );
            row
        };
        let (mut next, mut ready) = (0, Vec::<Vec<u8>>::new());
        while next < self.description.documents || !ready.is_empty() {
            let (first, mut bytes) = (next, 0);
            while next < self.description.documents && bytes < BATCH_BYTES {
                bytes += self.corpus.encoded(self.corpus.tokens_of(next)).len();
                next += 1;
            }
            let (written, encoded) = rayon::join(
                || ready.iter().try_for_each(|row| writer.push(TableKind::Records, row)),
                || (first..next).into_par_iter().map(encode).collect(),
            );
            written?;
            stage.advance(std::mem::replace(&mut ready, encoded).len());
        }
        Ok(())
    }
}

fn write_rows(
    writer: &mut SegmentWriter<'_>,
    table: TableKind,
    rows: u32,
    encode: impl Fn(u32, &mut Vec<u8>),
) -> Result<()> {
    let mut bytes = Vec::new();
    (0..rows).try_for_each(|row| {
        bytes.clear();
        encode(row, &mut bytes);
        writer.push(table, &bytes)
    })
}
