//! The loader's copy of the input: encoded tokens in a scratch file, mapped for the stages.

use std::collections::hash_map::Entry;
use std::io::{BufWriter, Write};
use std::ops::Range;

use rayon::prelude::*;
use rustc_hash::FxHashMap;
use xxhash_rust::xxh3::xxh3_64;

use crate::io::{Mapping, WriteFile};
use crate::similarity::{Element, kernel};
use crate::storage::{Folder, SPILL};
use crate::{Error, Result};

/// The scratch file while documents arrive.
pub(crate) struct Spill {
    folder: Folder,
    file: BufWriter<Box<dyn WriteFile>>,
    element: Element,
    dim: usize,
    starts: Vec<usize>,
    encoded: Vec<u8>,
}

impl Spill {
    pub fn create(folder: &Folder, element: Element, dim: usize) -> Result<Self> {
        let file = BufWriter::with_capacity(1 << 20, folder.create(SPILL)?);
        Ok(Self {
            folder: folder.clone(),
            file,
            element,
            dim,
            starts: vec![0],
            encoded: Vec::new(),
        })
    }

    pub fn push(&mut self, values: &[f32]) -> Result<()> {
        self.encoded.clear();
        self.element.encode(values, &mut self.encoded);
        self.file
            .write_all(&self.encoded)
            .map_err(|cause| Error::io(&self.folder.path_of(SPILL))(cause))?;
        self.starts.push(self.starts[self.starts.len() - 1] + values.len() / self.dim);
        Ok(())
    }

    /// The file loses its name here, so it goes with the corpus however the process ends.
    pub(super) fn into_corpus(mut self) -> Result<Corpus> {
        let path = self.folder.path_of(SPILL);
        self.file.flush().map_err(Error::io(&path))?;
        let map = self.folder.open(SPILL)?.map(0).map_err(Error::io(&path))?;
        self.folder.remove(SPILL)?;
        let Self { element, dim, starts, .. } = self;
        let (next_twin, is_twin) = Default::default();
        let mut corpus = Corpus { map, element, dim, starts, next_twin, is_twin, fingerprint: 0 };
        corpus.find_twins();
        Ok(corpus)
    }
}

/// Every token of the input, numbered in order.
pub(super) struct Corpus {
    map: Box<dyn Mapping>,
    pub element: Element,
    pub dim: usize,
    /// Each document's first token, then the total.
    starts: Vec<usize>,
    pub next_twin: FxHashMap<u32, u32>,
    /// Whether an earlier document has the same vectors. A twin stays out of the index.
    is_twin: Vec<bool>,
    /// A hash of all documents' vectors.
    pub fingerprint: u64,
}

impl Corpus {
    pub fn documents(&self) -> u32 {
        self.starts.len() as u32 - 1
    }

    pub fn tokens(&self) -> usize {
        self.starts[self.starts.len() - 1]
    }

    /// The documents that are not twins.
    pub fn originals(&self) -> impl Iterator<Item = u32> {
        (0..self.documents()).filter(|&document| !self.is_twin[document as usize])
    }

    pub fn tokens_of(&self, document: u32) -> Range<usize> {
        self.starts[document as usize]..self.starts[document as usize + 1]
    }

    pub fn encoded(&self, tokens: Range<usize>) -> &[u8] {
        let size = self.dim * self.element.bytes();
        &self.map.bytes()[tokens.start * size..tokens.end * size]
    }

    pub fn decoded(&self, tokens: Range<usize>) -> Vec<f32> {
        let mut rows = Vec::new();
        self.element.decode(self.encoded(tokens), &mut rows);
        rows
    }

    /// Appends the encoded tokens, which may lie anywhere.
    pub fn gather(&self, tokens: impl Iterator<Item = usize> + Clone, out: &mut Vec<u8>) {
        let mut ahead = tokens.clone().skip(8);
        for token in tokens {
            if let Some(coming) = ahead.next() {
                kernel::prefetch(self.encoded(coming..coming + 1));
            }
            out.extend_from_slice(self.encoded(token..token + 1));
        }
    }

    pub fn gather_decoded(&self, tokens: &[usize]) -> Vec<f32> {
        let (mut encoded, mut rows) = (Vec::new(), Vec::new());
        self.gather(tokens.iter().copied(), &mut encoded);
        self.element.decode(&encoded, &mut rows);
        rows
    }

    fn find_twins(&mut self) {
        let bytes_of = |document| self.encoded(self.tokens_of(document));
        let hashes: Vec<u64> =
            (0..self.documents()).into_par_iter().map(|at| xxh3_64(bytes_of(at))).collect();
        let (mut latest, mut next_twin) = (FxHashMap::default(), FxHashMap::default());
        let mut is_twin = vec![false; hashes.len()];
        for (document, hash) in (0..).zip(&hashes) {
            match latest.entry(hash) {
                Entry::Vacant(slot) => drop(slot.insert(document)),
                Entry::Occupied(mut slot) if bytes_of(*slot.get()) == bytes_of(document) => {
                    next_twin.insert(slot.insert(document), document);
                    is_twin[document as usize] = true;
                }
                Entry::Occupied(_) => {}
            }
        }
        (self.next_twin, self.is_twin) = (next_twin, is_twin);
        self.fingerprint = xxh3_64(bytemuck::cast_slice(&hashes));
    }
}
