//! The loader's copy of the input: encoded tokens in a scratch file, mapped for the stages.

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
        let (original_of, hashes) = Default::default();
        let mut corpus = Corpus { map, element, dim, starts, original_of, hashes };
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
    /// For each twin, the first document with the same vectors. A twin stays out of the graph.
    pub original_of: FxHashMap<u32, u32>,
    /// Of each document's vectors.
    pub hashes: Vec<u64>,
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
        (0..self.documents()).filter(|document| !self.original_of.contains_key(document))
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

    fn find_twins(&mut self) {
        let bytes_of = |document| self.encoded(self.tokens_of(document));
        let hashes: Vec<u64> =
            (0..self.documents()).into_par_iter().map(|at| xxh3_64(bytes_of(at))).collect();
        let (mut firsts, mut original_of) = (FxHashMap::default(), FxHashMap::default());
        for (document, hash) in (0..).zip(&hashes) {
            let first = *firsts.entry(hash).or_insert(document);
            if first != document && bytes_of(first) == bytes_of(document) {
                original_of.insert(document, first);
            }
        }
        (self.original_of, self.hashes) = (original_of, hashes);
    }
}
