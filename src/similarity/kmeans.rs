//! k-means, for the store's centroids and for the groups of Algorithm 2.
//!
//! With [`Form::Dot`] it is spherical: points and centres have length 1.

use rand::Rng;

use super::kernel::{self, Form, Matrix};
use super::metric::normalise;
use super::panel::{Panel, PanelBuf};
use super::top::Scored;

/// Seeding draws its centres in this many rounds, each far from those before it.
const SEEDING_ROUNDS: usize = 8;

/// Up to `k` centres for the points, one after another. Fewer come back if points repeat.
pub(crate) fn centres(
    form: Form,
    points: &[f32],
    dim: usize,
    k: usize,
    iterations: usize,
    rng: &mut impl Rng,
) -> Vec<f32> {
    let mut centres = seed(form, points, dim, k, rng);
    for _ in 0..iterations {
        let owners = nearest(form, points, PanelBuf::from_rows(&centres, dim).panel());
        let mut sums = vec![0.0; centres.len()];
        let mut sizes = vec![0; centres.len() / dim];
        for (point, owner) in points.chunks_exact(dim).zip(owners) {
            add(&mut sums[owner.item as usize * dim..][..dim], point);
            sizes[owner.item as usize] += 1;
        }
        centres.clear();
        for (sum, size) in sums.chunks_exact_mut(dim).zip(sizes).filter(|(_, size)| *size > 0) {
            sum_to_centre(form, sum, size);
            centres.extend_from_slice(sum);
        }
    }
    centres
}

/// For each point, its nearest centre and their raw kernel value.
pub(crate) fn nearest(form: Form, points: &[f32], centres: Panel<'_>) -> Vec<Scored> {
    let mut owners = Vec::with_capacity(points.len() / centres.dim());
    Matrix::default().for_each_row(form, points, centres, |row| {
        let (at, score) = kernel::argmax(row);
        owners.push(Scored { item: at as u32, score });
    });
    owners
}

pub(crate) fn add(sum: &mut [f32], point: &[f32]) {
    sum.iter_mut().zip(point).for_each(|(sum, value)| *sum += value);
}

pub(crate) fn sum_to_centre(form: Form, sum: &mut [f32], size: usize) {
    match form {
        Form::Dot => drop(normalise(sum)),
        Form::Distance => sum.iter_mut().for_each(|value| *value /= size as f32),
    }
}

/// k-means++ in rounds. Uniform seeds would crowd on frequent words, while the rare ones decide
/// a ranking.
fn seed(form: Form, points: &[f32], dim: usize, k: usize, rng: &mut impl Rng) -> Vec<f32> {
    let count = points.len() / dim;
    if count == 0 {
        return Vec::new();
    }
    let point = |at: usize| &points[at * dim..][..dim];
    let mut centres = point(rng.random_range(0..count)).to_vec();
    let mut gaps = vec![f32::INFINITY; count];
    let mut measured = 0;
    while centres.len() < k * dim {
        let fresh = PanelBuf::from_rows(&centres[measured..], dim);
        measured = centres.len();
        for (gap, owner) in gaps.iter_mut().zip(nearest(form, points, fresh.panel())) {
            let squared = if form == Form::Dot { 1.0 - owner.score - 1e-6 } else { -owner.score };
            *gap = gap.min(squared.max(0.0));
        }
        // Evenly spaced marks on the summed gaps draw points in proportion to their gap.
        let wanted = k.div_ceil(SEEDING_ROUNDS).min(k - measured / dim);
        let spacing = gaps.iter().map(|&gap| f64::from(gap)).sum::<f64>() / wanted as f64;
        let mut ahead = spacing * rng.random::<f64>();
        for (at, &gap) in gaps.iter().enumerate() {
            ahead -= f64::from(gap);
            if ahead < 0.0 && centres.len() < k * dim {
                centres.extend_from_slice(point(at));
                ahead = ahead.rem_euclid(spacing);
            }
        }
        if centres.len() == measured {
            break;
        }
    }
    centres
}
