//! Fitting a codebook: k-means for the cells, then k-means within each cell.

use rand::seq::IndexedRandom;
use rand::{Rng, SeedableRng};
use rand_pcg::Pcg64Mcg;
use rayon::prelude::*;

use super::codebook::{Codebook, MAX_CENTROIDS};
use super::space::Space;
use crate::similarity::{Element, Form, PanelBuf, kmeans};

const SAMPLE_PER_CENTROID: usize = 32;
const SAMPLE_PER_CELL: usize = 256;
const ITERATIONS: usize = 6;
/// Sampled tokens that one task sorts into cells.
const CHUNK: usize = 4096;

/// Collects a sample of the tokens that it is shown, and then fits centroids to it.
pub(crate) struct Trainer {
    form: Form,
    element: Element,
    dim: usize,
    centroids: usize,
    share: f64,
    seed: u64,
    rng: Pcg64Mcg,
    sample: Vec<u8>,
}

impl Trainer {
    /// `tokens` is about how many it will be shown.
    pub fn new(form: Form, element: Element, dim: usize, tokens: usize, seed: u64) -> Self {
        // More centroids make sketches finer, and each query's table slower to fill.
        let centroids =
            ((16.0 * (tokens as f64).sqrt()) as usize).min(tokens / 4).clamp(1, MAX_CENTROIDS / 2);
        let share = (centroids * SAMPLE_PER_CENTROID) as f64 / tokens as f64;
        let (rng, sample) = (Pcg64Mcg::seed_from_u64(seed), Vec::new());
        Self { form, element, dim, centroids, share, seed, rng, sample }
    }

    /// Takes encoded tokens, one after another.
    pub fn show(&mut self, tokens: &[u8]) {
        for token in tokens.chunks_exact(self.dim * self.element.bytes()) {
            if self.sample.is_empty() || self.rng.random::<f64>() < self.share {
                self.sample.extend_from_slice(token);
            }
        }
    }

    /// The tokens in the sample.
    pub fn len(&self) -> usize {
        self.sample.len() / (self.dim * self.element.bytes())
    }

    /// `advance` is told of the sampled tokens that are dealt with. It can end the work early.
    pub fn fit<E: Send>(
        &self,
        advance: impl Fn(usize) -> Result<(), E> + Sync,
    ) -> Result<Codebook, E> {
        let &Self { form, dim, centroids, seed, .. } = self;
        let (all, rng): (Vec<usize>, _) = ((0..self.len()).collect(), &mut self.rng.clone());
        let cells = centroids.isqrt();
        let few: Vec<usize> = all.choose_multiple(rng, cells * SAMPLE_PER_CELL).copied().collect();
        let mut points = self.decoded(&few);
        let space = Space::fit(form, &points, dim);
        space.place(&mut points);
        let centres = kmeans::centres(form, &points, dim, cells, ITERATIONS, rng);

        let placed = |tokens: &[usize]| {
            let mut points = self.decoded(tokens);
            space.place(&mut points);
            points
        };
        let panel = PanelBuf::from_rows(&centres, dim);
        let sort =
            |tokens| advance(0).map(|()| kmeans::nearest(form, &placed(tokens), panel.panel()));
        let owners: Vec<_> = all.par_chunks(CHUNK).map(sort).collect::<Result<_, E>>()?;
        let mut members = vec![Vec::new(); centres.len() / dim];
        for (token, owner) in owners.iter().flatten().enumerate() {
            members[owner.item as usize].push(token);
        }

        let fit_cell = |(cell, (centre, members)): (usize, (&[f32], &Vec<usize>))| {
            let rng = &mut Pcg64Mcg::seed_from_u64(seed.wrapping_add(1 + cell as u64));
            let count = (centroids * members.len()).div_ceil(all.len());
            let fine = kmeans::centres(form, &placed(members), dim, count, ITERATIONS, rng);
            let mut encoded = Vec::new();
            Codebook::ELEMENT.encode(if fine.is_empty() { centre } else { &fine }, &mut encoded);
            advance(members.len())
                .map(|()| PanelBuf::from_encoded(&encoded, Codebook::ELEMENT, dim))
        };
        let cells = centres.par_chunks(dim).zip(&members).enumerate().map(fit_cell);
        let cells = cells.collect::<Result<_, E>>()?;
        Ok(Codebook::new(space, &centres, cells))
    }

    fn decoded(&self, tokens: &[usize]) -> Vec<f32> {
        let size = self.dim * self.element.bytes();
        let mut rows = Vec::with_capacity(tokens.len() * self.dim);
        tokens
            .iter()
            .for_each(|token| self.element.decode(&self.sample[token * size..][..size], &mut rows));
        rows
    }
}
