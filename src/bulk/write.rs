//! Laying out a built index as tables.

use rayon::prelude::*;

use super::ant::AntLists;
use super::clusters::Clusters;
use super::corpus::Corpus;
use super::graph::MemoryGraph;
use crate::Result;
use crate::codec::{Code, Codebook, Sketch};
use crate::index::Description;
use crate::index::rows::{Edges, Label, Record, UpperLinks, lookup, write_codebook};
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
    pub graph: &'a MemoryGraph,
}

impl Built<'_> {
    pub fn write(&self, writer: &mut SegmentWriter<'_>, reporter: &Reporter) -> Result<()> {
        let Self { description, ids, corpus, codebook, clusters, graph, .. } = self;
        let documents = corpus.documents();
        self.write_records(writer, &reporter.stage("writing", documents as usize))?;
        write_rows(writer, TableKind::Sketches, documents, |document, row| {
            Sketch::write(
                description.metric.form(),
                &clusters.codes[corpus.tokens_of(document)],
                row,
            );
        })?;
        write_rows(writer, TableKind::Edges, documents, |document, row| {
            let links = graph.layers_of(document, 0).next().map_or(&[][..], Vec::as_slice);
            Edges::write(corpus.original_of.get(&document).copied(), links, row);
        })?;
        write_rows(writer, TableKind::Layers, documents, |document, row| {
            UpperLinks::write(&graph.layers_of(document, 1).cloned().collect::<Vec<_>>(), row);
        })?;
        write_rows(writer, TableKind::Ids, documents, |document, row| {
            Label::new(&ids[document as usize], corpus.tokens_of(document).len()).write(row);
        })?;

        write_rows(writer, TableKind::Postings, clusters.len() as u32, |cluster, row| {
            let cluster = cluster as usize;
            row.extend(clusters.postings(cluster..cluster + 1, f32::NEG_INFINITY).as_flattened());
        })?;
        for (cell, (first, centroids)) in (0..).zip(codebook.cells()) {
            let loud =
                clusters.postings(first as usize..first as usize + centroids.len(), Code::LOUD);
            if !loud.is_empty() {
                writer.push(TableKind::Postings, codebook.cell_key(cell), loud.as_flattened())?;
            }
        }

        let by_id = (0..).zip(*ids).map(|(document, id)| (lookup::key_of(id.as_bytes()), document));
        let by_vectors = corpus.originals().map(|at| (corpus.hashes[at as usize] as u32, at));
        write_lists(writer, TableKind::Lookup, by_id.chain(by_vectors).collect())?;
        let twins = corpus.original_of.iter().map(|(&twin, &original)| (original, twin));
        write_lists(writer, TableKind::Twins, twins.collect())?;
        write_codebook(codebook, writer)
    }

    /// Encodes each batch while the one before it is written.
    fn write_records(&self, writer: &mut SegmentWriter<'_>, stage: &Stage<'_>) -> Result<()> {
        let encode = |document| {
            let tokens = self.corpus.tokens_of(document);
            let ant: Vec<_> = tokens.clone().map(|token| *self.ant.of(token)).collect();
            let mut row = Vec::new();
            Record::write(
                &self.description,
                &self.ids[document as usize],
                self.corpus.encoded(tokens),
                ant.as_flattened(),
                &mut row,
            );
            (document, row)
        };
        let (mut next, mut ready) = (0, Vec::<(u32, Vec<u8>)>::new());
        while next < self.corpus.documents() || !ready.is_empty() {
            let (first, mut bytes) = (next, 0);
            while next < self.corpus.documents() && bytes < BATCH_BYTES {
                bytes += self.corpus.encoded(self.corpus.tokens_of(next)).len();
                next += 1;
            }
            let (written, encoded) = rayon::join(
                || {
                    ready.iter().try_for_each(|(document, row)| {
                        writer.push(TableKind::Records, *document, row)
                    })
                },
                || (first..next).into_par_iter().map(encode).collect(),
            );
            written?;
            stage.advance(std::mem::replace(&mut ready, encoded).len());
        }
        Ok(())
    }
}

/// Keys for which `encode` writes nothing get no row.
fn write_rows(
    writer: &mut SegmentWriter<'_>,
    table: TableKind,
    keys: u32,
    encode: impl Fn(u32, &mut Vec<u8>),
) -> Result<()> {
    let mut row = Vec::new();
    (0..keys).try_for_each(|key| {
        row.clear();
        encode(key, &mut row);
        if row.is_empty() { Ok(()) } else { writer.push(table, key, &row) }
    })
}

/// Writes a row of documents for each key.
fn write_lists(
    writer: &mut SegmentWriter<'_>,
    table: TableKind,
    mut pairs: Vec<(u32, u32)>,
) -> Result<()> {
    pairs.par_sort_unstable();
    pairs.chunk_by(|a, b| a.0 == b.0).try_for_each(|list| {
        let row: Vec<u8> = list.iter().flat_map(|(_, document)| document.to_le_bytes()).collect();
        writer.push(table, list[0].0, &row)
    })
}
