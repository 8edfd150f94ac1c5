//! k-means, for the store's centroids and for the groups of Algorithm 2.
//!
//! With [`Form::Dot`] it is spherical: points and centres have length 1.

use rand::Rng;

use super::kernel::{Form, Matrix};
use super::metric::normalise;
use super::rough::{Rough, RoughPanel};
use super::top::Scored;

/// Seeding draws its centres in this many rounds, each far from those before it.
const SEEDING_ROUNDS: usize = 8;
/// Points and centres in one matrix, which then stays in the first-level cache.
pub(crate) const POINTS_AT_ONCE: usize = 64;
const CENTRES_AT_ONCE: usize = 64;

/// Up to `k` centres for the points. Fewer come back if points repeat.
pub(crate) fn centres(
    form: Form,
    points: Rough<&[u8]>,
    k: usize,
    iterations: usize,
    rng: &mut impl Rng,
) -> Rough {
    let (dim, panels) = (points.dim(), panels(form, points));
    let mut centres = seed(form, points, &panels, k, rng);
    for _ in 0..iterations {
        let (mut sums, mut sizes) = (vec![0.0; centres.len() * dim], vec![0; centres.len()]);
        for (point, owner) in owners(&panels, centres.all()).iter().enumerate() {
            points.get(point).add_to(&mut sums[owner.item as usize * dim..][..dim], 1.0);
            sizes[owner.item as usize] += 1;
        }
        centres.clear();
        for (sum, size) in sums.chunks_exact_mut(dim).zip(sizes).filter(|(_, size)| *size > 0) {
            match form {
                Form::Dot => drop(normalise(sum)),
                Form::Distance => sum.iter_mut().for_each(|value| *value /= size as f32),
            }
            centres.push(form, sum, 0.0);
        }
    }
    centres
}

/// For each point, its nearest centre and their raw kernel value.
pub(crate) fn nearest(form: Form, points: Rough<&[u8]>, centres: Rough<&[u8]>) -> Vec<Scored> {
    owners(&panels(form, points), centres)
}

/// Raises the `N` nearest centres of each point of a panel. They are numbered from `first` on.
pub(crate) fn raise<const N: usize>(
    matrix: &mut Matrix,
    points: &RoughPanel,
    (first, centres): (u32, Rough<&[u8]>),
    nearest: &mut [[Scored; N]],
) {
    for (first, centres) in (first..).step_by(CENTRES_AT_ONCE).zip(centres.chunks(CENTRES_AT_ONCE))
    {
        matrix.fill_rough(centres, points);
        matrix.raise_columns(first, nearest);
    }
}

/// The squared distance of a point from a centre, given their raw kernel value.
pub(crate) fn gap(form: Form, raw: f32) -> f32 {
    if form == Form::Dot { 2.0 - 2.0 * raw } else { -raw }.max(0.0)
}

fn panels(form: Form, points: Rough<&[u8]>) -> Vec<RoughPanel> {
    points.chunks(POINTS_AT_ONCE).map(|points| RoughPanel::of(form, points)).collect()
}

fn owners(panels: &[RoughPanel], centres: Rough<&[u8]>) -> Vec<Scored> {
    let mut owners = vec![[Scored::WORST]; panels.iter().map(RoughPanel::len).sum()];
    let mut matrix = Matrix::default();
    for (panel, owners) in panels.iter().zip(owners.chunks_mut(POINTS_AT_ONCE)) {
        raise(&mut matrix, panel, (0, centres), owners);
    }
    owners.into_flattened()
}

/// k-means++ in rounds. Uniform seeds would crowd on frequent words, while the rare ones decide
/// a ranking.
fn seed(
    form: Form,
    points: Rough<&[u8]>,
    panels: &[RoughPanel],
    k: usize,
    rng: &mut impl Rng,
) -> Rough {
    let mut centres = Rough::new(points.dim());
    if points.len() == 0 {
        return centres;
    }
    let first = rng.random_range(0..points.len());
    centres.extend(points.slice(first..first + 1));
    let (mut gaps, mut measured) = (vec![f32::INFINITY; points.len()], 0);
    while measured < centres.len() && centres.len() < k {
        let nearest = owners(panels, centres.slice(measured..centres.len()));
        gaps.iter_mut().zip(nearest).for_each(|(own, near)| *own = own.min(gap(form, near.score)));
        measured = centres.len();
        // Evenly spaced marks on the summed gaps draw points in proportion to their gap.
        let wanted = k.div_ceil(SEEDING_ROUNDS).min(k - measured);
        let spacing = gaps.iter().map(|&gap| f64::from(gap)).sum::<f64>() / wanted as f64;
        let mut ahead = spacing * rng.random::<f64>();
        for (at, &gap) in gaps.iter().enumerate() {
            ahead -= f64::from(gap);
            if ahead < 0.0 && centres.len() < k {
                centres.extend(points.slice(at..at + 1));
                ahead = ahead.rem_euclid(spacing);
            }
        }
    }
    centres
}
