//! Giving a chunk's tokens their centroids, and writing them as probes, cell by cell.

use std::ops::Range;

use half::f16;
use rayon::prelude::*;

use super::Job;
use super::lookup::{HASHES, hashed};
use crate::Result;
use crate::bulk::scratch::{Chunk, Probe, Shelf};
use crate::codec::{Misfit, Residual, is_familiar, is_in_reach};
use crate::index::rows::lookup;
use crate::storage::{SegmentEntry, TableKind};

/// A task brings about twice this many tokens to each cell, whose centroids are loaded once for all.
const TOKENS_PER_CELL: usize = 64;

struct Assigned {
    /// Of the body that its record will have.
    hash: [u32; 4],
    misfit: Misfit,
    /// Whether that body is made of its residuals.
    is_shrunk: bool,
}

/// What became of some documents.
#[derive(Default)]
struct Task {
    documents: Vec<Assigned>,
    /// Cell after cell, and where each cell's start.
    probes: Vec<u8>,
    starts: Vec<usize>,
}

impl Job {
    /// Assigns the chunks that were written before there were centroids.
    pub fn assign_all(&mut self) -> Result<()> {
        let done = self.journal.state.done;
        let waiting: Vec<_> = self
            .journal
            .entries(TableKind::Input)
            .filter(|entry| entry.first_key >= done)
            .copied()
            .collect();
        if waiting.is_empty() {
            return Ok(());
        }
        let (reporter, is_replaced) =
            (self.settings.reporter.clone(), self.coder.codec.residual_bits().is_some());
        let stage = reporter.stage("assigning tokens", (self.documents() - done) as usize);
        for entry in waiting {
            let files = self.assign(&Chunk::read(&self.journal.open(&entry)?)?)?;
            self.journal.commit(files, |old| is_replaced && *old == entry)?;
            stage.advance(entry.rows as usize)?;
        }
        Ok(())
    }

    /// Returns the new files. Under a residual codec, the chunk in its smaller form is among them.
    pub(super) fn assign(&mut self, chunk: &Chunk) -> Result<Vec<SegmentEntry>> {
        let (cells, dim) = (self.codebook().cells(), self.coder.dim);
        let room = self.settings.room(self.size()) as usize / 4 / rayon::current_num_threads();
        let runs =
            chunk.split(chunk.documents(), (cells * TOKENS_PER_CELL).min(room / (6 * dim + 64)));
        let tasks: Vec<Task> =
            runs.into_par_iter().with_max_len(1).map(|run| self.assign_some(chunk, run)).collect();

        let scratch = &self.journal.scratch;
        let (mut writer, mut row) = (scratch.writer(), Vec::new());
        for cell in 0..cells {
            row.clear();
            tasks.iter().for_each(|task| {
                row.extend_from_slice(&task.probes[task.starts[cell]..task.starts[cell + 1]])
            });
            writer.push(TableKind::Probes, cell as u32, &row)?;
        }
        let mut files = writer.finish()?;
        let assigned: Vec<_> = tasks.into_iter().flat_map(|task| task.documents).collect();
        let mut bodies = chunk
            .documents()
            .zip(&assigned)
            .map(|(document, own)| hashed(own.hash, document))
            .collect();
        files.extend(Shelf::put(scratch, TableKind::Bodies, HASHES, &mut bodies)?);
        if self.coder.codec.residual_bits().is_some() {
            let first = chunk.documents().start;
            files.extend(
                chunk.write(scratch, |document| assigned[(document - first) as usize].is_shrunk)?,
            );
        }

        let state = &mut self.journal.state;
        for (document, own) in chunk.documents().zip(assigned) {
            *if document < state.trained_end {
                &mut state.fit.trained
            } else {
                &mut state.fit.added
            } += own.misfit;
        }
        state.done = chunk.documents().end;
        Ok(files)
    }

    fn assign_some(&self, chunk: &Chunk, documents: Range<u32>) -> Task {
        let (codebook, layout, dim) = (self.codebook(), self.layout(), self.coder.dim);
        let records: Vec<_> =
            documents.clone().filter_map(|document| chunk.record(&self.coder, document)).collect();
        let mut points = Vec::with_capacity(
            records.iter().map(|record| record.label.tokens as usize * dim).sum(),
        );
        records.iter().for_each(|record| points.extend(record.tokens.to_rows()));
        let (codes, mut residuals) = (codebook.encode(&mut points), Vec::new());
        Residual::write_all(codebook, &points, &codes, layout.bits, &mut residuals);

        let cells: Vec<usize> = codes.iter().map(|code| codebook.cell_of(code.centroid)).collect();
        let mut task = Task {
            probes: vec![0; codes.len() * layout.probe],
            starts: vec![0; codebook.cells() + 1],
            ..Task::default()
        };
        cells.iter().for_each(|cell| task.starts[cell + 1] += layout.probe);
        (0..codebook.cells()).for_each(|cell| task.starts[cell + 1] += task.starts[cell]);

        let (mut next, mut first, mut bytes) = (task.starts.clone(), 0, Vec::new());
        let size = Residual::size(dim, layout.bits);
        let residual = |at: usize| Residual {
            centroid: codes[at].centroid,
            bytes: &residuals[at * size..][..size],
        };
        for (document, record) in documents.zip(records) {
            let tokens = first..first + record.label.tokens as usize;
            first = tokens.end;
            for (token, at) in (0..).zip(tokens.clone()) {
                let centroid = codes[at].centroid - codebook.numbers(cells[at]).start;
                bytes.clear();
                Probe {
                    document,
                    token,
                    centroid,
                    strength: f16::from_f32(codes[at].strength.min(6e4)),
                    residual: residual(at).bytes,
                }
                .write(&mut bytes);
                task.probes[next[cells[at]]..][..layout.probe].copy_from_slice(&bytes);
                next[cells[at]] += layout.probe;
            }
            let own = &codes[tokens.clone()];
            let is_shrunk = self.coder.codec.residual_bits().is_some()
                && is_in_reach(&points[tokens.start * dim..tokens.end * dim], own)
                && (document < self.journal.state.trained_end || is_familiar(codebook, own));
            bytes.clear();
            if is_shrunk {
                self.coder.write_residuals(&tokens.map(residual).collect::<Vec<_>>(), &mut bytes);
            }
            let hash = lookup::fingerprint(if is_shrunk { &bytes } else { record.tokens.body });
            task.documents.push(Assigned { hash, misfit: Misfit::of(own), is_shrunk });
        }
        task
    }
}
