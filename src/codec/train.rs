//! Fitting a codebook: k-means for the cells, then k-means within each cell.
//!
//! The documents are gone through several times, so that only some cells' samples are held at once.

use std::ops::Range;

use rand::{Rng, SeedableRng};
use rand_pcg::Pcg64Mcg;
use rayon::prelude::*;
use rustc_hash::FxHashSet;
use xxhash_rust::xxh3::{xxh3_64, xxh3_64_with_seed};

use super::codebook::{Codebook, MAX_CELL_CENTROIDS, MAX_CENTROIDS, Misfit};
use super::coder::Tokens;
use super::space::Space;
use crate::similarity::{Form, Rough, kmeans};

const SAMPLE_PER_CENTROID: usize = 32;
const SAMPLE_PER_CELL: usize = 256;
const ITERATIONS: usize = 6;
/// No cell counts as more than this many average ones, since its cost grows with the square.
const LARGEST_CELL: f64 = 8.0;
/// Tokens of one document are alike, so a sample draws from this many times more than it keeps.
const SPREAD: f64 = 4.0;
const FEWEST_DOCUMENTS: f64 = 4096.0;
/// With less memory than a sample in this many parts takes, the passes would not stay few.
const MOST_PASSES: u64 = 4;
/// Values that wait to be sorted into cells.
const WAITING: usize = 1 << 20;

/// Documents that can be gone through again and again.
pub(crate) trait Corpus: Sync {
    type Error: Send;

    /// Visits the wanted documents in the order of their numbers.
    fn scan(
        &self,
        wanted: &dyn Fn(u32) -> bool,
        visit: &mut dyn FnMut(u32, Tokens<'_>),
    ) -> Result<(), Self::Error>;

    /// Hears of each cell that is done. An error ends the work.
    fn advance(&self) -> Result<(), Self::Error>;
}

#[derive(Debug, Clone, Copy)]
pub(crate) struct Trainer {
    pub form: Form,
    pub is_rotated: bool,
    pub dim: usize,
    pub seed: u64,
    pub generation: u32,
    /// What the corpus holds.
    pub documents: u64,
    pub tokens: u64,
    /// The tokens that the centroids are to serve.
    pub served: u64,
    /// Bytes for samples. It changes the number of passes, and not the result.
    pub memory: u64,
}

/// More centroids make sketches finer, and each query's table slower to fill.
pub(crate) fn centroids_for(tokens: u64) -> usize {
    ((16.0 * (tokens as f64).sqrt()) as usize).min(tokens as usize / 4).clamp(1, MAX_CENTROIDS / 2)
}

impl Trainer {
    /// The tokens that a codebook for so many is trained on.
    pub fn sample_for(tokens: u64) -> u64 {
        tokens.min((centroids_for(tokens) * SAMPLE_PER_CENTROID) as u64)
    }

    pub fn least_memory(dim: usize, tokens: u64) -> u64 {
        let (size, cells) = (Rough::size_of_one(dim) as u64, centroids_for(tokens).isqrt());
        let first = tokens.min((cells * SAMPLE_PER_CELL) as u64) * (4 * dim as u64 + size);
        first.max(Self::sample_for(tokens) * size / MOST_PASSES)
    }

    pub fn cells(&self) -> usize {
        self.centroids().isqrt()
    }

    fn centroids(&self) -> usize {
        centroids_for(self.served).min(self.tokens as usize / 4).max(1)
    }

    /// A corpus without documents gives a codebook without centroids.
    pub fn fit<C: Corpus>(&self, corpus: &C) -> Result<Codebook, C::Error> {
        let (space, centres, shares) = self.fit_cells(corpus)?;
        let (centroids, largest) = (self.centroids(), LARGEST_CELL / self.cells() as f64);
        let sample = (centroids * SAMPLE_PER_CENTROID).min(self.tokens as usize);
        let bytes = |cell: usize| {
            shares[cell].min(largest) * (sample * Rough::size_of_one(self.dim)) as f64
        };
        let mut codebook = Codebook::new(self.generation, space.clone(), centroids + centres.len());
        let mut misfit = Misfit::default();
        while codebook.cells() < centres.len() {
            let (first, mut room) = (codebook.cells(), self.memory as f64);
            let is_past = |&cell: &usize| {
                room -= bytes(cell);
                room < 0.0 && cell > first
            };
            let cells = first..(first..centres.len()).find(is_past).unwrap_or(centres.len());
            let kept = |cell: usize| largest / shares[cell];
            let (members, seen) =
                self.gather(corpus, (&space, &centres), cells.clone(), sample, kept)?;
            let fit = |(cell, members): (usize, Rough)| {
                let most = (members.len() / 4).clamp(1, MAX_CELL_CENTROIDS);
                let count = (centroids * members.len()).div_ceil(seen.max(1)).min(most);
                let fine = kmeans::centres(
                    self.form,
                    members.all(),
                    count,
                    ITERATIONS,
                    &mut self.rng(2, cell as u64),
                );
                let owners = kmeans::nearest(self.form, members.all(), fine.all());
                let sum =
                    owners.iter().map(|owner| f64::from(kmeans::gap(self.form, owner.score))).sum();
                corpus.advance().map(|()| (fine, Misfit { tokens: owners.len() as u64, sum }))
            };
            let fitted = cells.clone().into_par_iter().zip(members).with_max_len(1).map(fit);
            for (cell, (fine, more)) in cells.zip(fitted.collect::<Result<Vec<_>, _>>()?) {
                let centre = centres.slice(cell..cell + 1);
                codebook.push_cell(centre, if fine.len() == 0 { centre } else { fine.all() });
                misfit += more;
            }
        }
        codebook.usual_gap = misfit.mean() as f32;
        Ok(codebook)
    }

    /// The space, the cells' centres, and each cell's share of the tokens.
    fn fit_cells<C: Corpus>(&self, corpus: &C) -> Result<(Space, Rough, Vec<f64>), C::Error> {
        let mut sample = Vec::new();
        self.draw(corpus, 0, self.cells() * SAMPLE_PER_CELL, |token| {
            sample.extend_from_slice(token)
        })?;
        let space = Space::fit(self.form, self.is_rotated, &sample, self.dim);
        let points = space.place(&mut sample).0;
        drop(sample);
        let centres =
            kmeans::centres(self.form, points.all(), self.cells(), ITERATIONS, &mut self.rng(3, 0));
        let mut shares = vec![0.0; centres.len()];
        for owner in kmeans::nearest(self.form, points.all(), centres.all()) {
            shares[owner.item as usize] += 1.0 / points.len() as f64;
        }
        Ok((space, centres, shares))
    }

    /// The sampled points of some cells, each thinned to the share `kept`, and the size of the
    /// whole sample.
    fn gather<C: Corpus>(
        &self,
        corpus: &C,
        (space, centres): (&Space, &Rough),
        cells: Range<usize>,
        sample: usize,
        kept: impl Fn(usize) -> f64,
    ) -> Result<(Vec<Rough>, usize), C::Error> {
        let (mut members, mut seen) = (vec![Rough::new(self.dim); cells.len()], 0);
        let mut counts = vec![0.0; cells.len()];
        let mut sort = |waiting: &mut Vec<f32>| {
            let sorted = waiting.par_chunks_mut(256 * self.dim).map(|tokens| {
                let points = space.place(tokens).0;
                (kmeans::nearest(self.form, points.all(), centres.all()), points)
            });
            for (owners, points) in sorted.collect::<Vec<_>>() {
                seen += owners.len();
                let owners = owners.iter().map(|owner| owner.item as usize).enumerate();
                for (at, cell) in owners.filter(|(_, cell)| cells.contains(cell)) {
                    let (count, members) =
                        (&mut counts[cell - cells.start], &mut members[cell - cells.start]);
                    *count += kept(cell).min(1.0);
                    if *count > members.len() as f64 {
                        members.extend(points.slice(at..at + 1));
                    }
                }
            }
            waiting.clear();
        };
        let mut waiting = Vec::new();
        self.draw(corpus, 1, sample, |token| {
            waiting.extend_from_slice(token);
            if waiting.len() >= WAITING {
                sort(&mut waiting);
            }
        })?;
        sort(&mut waiting);
        Ok((members, seen))
    }

    /// Visits about `count` tokens, the same ones for the same `round`. Identical documents count
    /// once, or they would draw the centroids to themselves.
    fn draw<C: Corpus>(
        &self,
        corpus: &C,
        round: u64,
        count: usize,
        mut visit: impl FnMut(&[f32]),
    ) -> Result<(), C::Error> {
        let share = count as f64 / self.tokens as f64;
        let documents = (SPREAD * share).max(FEWEST_DOCUMENTS / self.documents as f64).min(1.0);
        let (mut seen, mut is_first) = (FxHashSet::default(), true);
        let wanted =
            |document: u32| self.rng(4 + round, document.into()).random::<f64>() < documents;
        corpus.scan(&wanted, &mut |document, tokens| {
            if seen.insert(xxh3_64(tokens.body)) {
                let mut rng = self.rng(round, document.into());
                for token in tokens.to_rows().chunks_exact(self.dim) {
                    if std::mem::take(&mut is_first) || rng.random::<f64>() * documents < share {
                        visit(token);
                    }
                }
            }
        })
    }

    fn rng(&self, purpose: u64, number: u64) -> Pcg64Mcg {
        Pcg64Mcg::seed_from_u64(xxh3_64_with_seed(
            bytemuck::cast_slice(&[purpose, number]),
            self.seed,
        ))
    }
}
