//! Fitting the codebook: k-means for the cells, then k-means within each cell.

use rand::seq::IndexedRandom;
use rand::{Rng, SeedableRng};
use rand_pcg::Pcg64Mcg;
use rayon::prelude::*;

use super::corpus::Corpus;
use crate::codec::{Codebook, MAX_CENTROIDS, Space};
use crate::progress::Reporter;
use crate::similarity::{Form, PanelBuf, kmeans};

const SAMPLE_PER_CENTROID: usize = 32;
const SAMPLE_PER_CELL: usize = 256;
const ITERATIONS: usize = 6;
/// Sampled tokens that one task sorts into cells.
const CHUNK: usize = 4096;

/// More centroids make sketches finer, and each query's table slower to fill.
fn centroid_count(tokens: usize) -> usize {
    ((16.0 * (tokens as f64).sqrt()) as usize).min(tokens / 4).clamp(1, MAX_CENTROIDS / 2)
}

pub(super) fn train(corpus: &Corpus, form: Form, seed: u64, reporter: &Reporter) -> Codebook {
    let (dim, rng) = (corpus.dim, &mut Pcg64Mcg::seed_from_u64(seed));
    let all = || corpus.originals().flat_map(|document| corpus.tokens_of(document));
    let tokens = all().count();
    let centroids = centroid_count(tokens);
    let share = (centroids * SAMPLE_PER_CENTROID) as f64 / tokens as f64;
    let sample: Vec<usize> = all().filter(|_| rng.random::<f64>() < share).collect();
    let stage = reporter.stage("training centroids", sample.len());

    let cells = centroids.isqrt();
    let few: Vec<usize> = sample.choose_multiple(rng, cells * SAMPLE_PER_CELL).copied().collect();
    let mut points = corpus.gather_decoded(&few);
    let space = Space::fit(form, &points, dim);
    space.place(&mut points);
    let centres = kmeans::centres(form, &points, dim, cells, ITERATIONS, rng);

    let placed = |tokens: &[usize]| {
        let mut points = corpus.gather_decoded(tokens);
        space.place(&mut points);
        points
    };
    let panel = PanelBuf::from_rows(&centres, dim);
    let owners = sample
        .par_chunks(CHUNK)
        .flat_map_iter(|tokens| kmeans::nearest(form, &placed(tokens), panel.panel()));
    let mut members = vec![Vec::new(); centres.len() / dim];
    for (owner, &token) in owners.collect::<Vec<_>>().iter().zip(&sample) {
        members[owner.item as usize].push(token);
    }

    let fit_cell = |(cell, (centre, members)): (usize, (&[f32], &Vec<usize>))| {
        let rng = &mut Pcg64Mcg::seed_from_u64(seed.wrapping_add(1 + cell as u64));
        let count = (centroids * members.len()).div_ceil(sample.len());
        let fine = kmeans::centres(form, &placed(members), dim, count, ITERATIONS, rng);
        let mut encoded = Vec::new();
        Codebook::ELEMENT.encode(if fine.is_empty() { centre } else { &fine }, &mut encoded);
        stage.advance(members.len());
        PanelBuf::from_encoded(&encoded, Codebook::ELEMENT, dim)
    };
    let cells = centres.par_chunks(dim).zip(&members).enumerate().map(fit_cell).collect();
    Codebook::new(space, &centres, cells)
}
