//! The centroids, in two levels: coarse cells, each with its own fine centroids.

use super::sketch::Code;
use super::space::Space;
use crate::similarity::{Element, Form, Matrix, Panel, PanelBuf, Scored, kernel};

/// A sketch has 24 bits for a centroid's number.
pub(crate) const MAX_CENTROIDS: usize = 1 << 24;

/// Cells searched for a token's centroid. One is not enough: many tokens lie near a border.
const PROBES: usize = 2;

const NONE: Scored = Scored { item: u32::MAX, score: f32::NEG_INFINITY };

/// How far some tokens lie from their centroids: squared distances in the space, summed.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Misfit {
    pub tokens: u64,
    pub sum: f64,
}

impl std::ops::AddAssign for Misfit {
    fn add_assign(&mut self, more: Self) {
        self.tokens += more.tokens;
        self.sum += more.sum;
    }
}

#[derive(Debug)]
pub(crate) struct Codebook {
    space: Space,
    cell_centres: PanelBuf,
    cells: Vec<PanelBuf>,
    /// Centroids are numbered cell by cell. This has each cell's first number, then the total.
    starts: Vec<u32>,
}

impl Codebook {
    pub const ELEMENT: Element = Element::F16;

    /// Takes one centre for each cell, and no empty cell.
    pub fn new(space: Space, cell_centres: &[f32], cells: Vec<PanelBuf>) -> Self {
        let mut starts = vec![0];
        for cell in &cells {
            starts.push(starts[starts.len() - 1] + cell.panel().len() as u32);
        }
        Self { cell_centres: PanelBuf::from_rows(cell_centres, space.dim()), space, cells, starts }
    }

    pub fn space(&self) -> &Space {
        &self.space
    }

    /// The number of centroids.
    pub fn len(&self) -> usize {
        self.starts[self.cells.len()] as usize
    }

    /// Postings are kept under each centroid's number, and then under one key for each cell.
    pub fn cell_key(&self, cell: u32) -> u32 {
        self.len() as u32 + cell
    }

    pub fn cell_of(&self, centroid: u32) -> u32 {
        self.starts.partition_point(|&first| first <= centroid) as u32 - 1
    }

    pub fn cell_centres(&self) -> Panel<'_> {
        self.cell_centres.panel()
    }

    /// Each cell's first centroid number, and its centroids.
    pub fn cells(&self) -> impl ExactSizeIterator<Item = (u32, Panel<'_>)> {
        self.starts.iter().zip(&self.cells).map(|(&first, cell)| (first, cell.panel()))
    }

    /// The code of each token. The tokens are overwritten.
    pub fn encode(&self, tokens: &mut [f32]) -> (Vec<Code>, Misfit) {
        let lengths = self.space.place(tokens);
        let mut misfit = Misfit { tokens: lengths.len() as u64, sum: 0.0 };
        let codes = self.nearest(tokens, 1).into_iter().zip(lengths).map(|(nearest, length)| {
            let (strength, gap) = match self.space.form {
                Form::Dot => (length * nearest.score.max(0.0).sqrt(), 2.0 - 2.0 * nearest.score),
                Form::Distance => (1.0 / (1.0 - nearest.score), -nearest.score),
            };
            misfit.sum += f64::from(gap);
            Code { centroid: nearest.item, strength }
        });
        (codes.collect(), misfit)
    }

    /// For each point of the space, `count` near centroids, best first. Where there are too few,
    /// the rest are numbered `u32::MAX`.
    pub fn nearest(&self, points: &[f32], count: usize) -> Vec<Scored> {
        let (form, dim) = (self.space.form, self.space.dim());
        let mut matrix = Matrix::default();
        let mut visitors = vec![Vec::new(); self.cells.len()];
        let mut point = 0;
        matrix.for_each_row(form, points, self.cell_centres(), |row| {
            for _ in 0..PROBES.min(self.cells.len()) {
                visitors[kernel::take_best(row).0.min(self.cells.len() - 1)].push(point);
            }
            point += 1;
        });

        let mut nearest = vec![NONE; point * count];
        let mut rows = Vec::new();
        for ((first, cell), visitors) in self.cells().zip(&visitors) {
            for visitors in visitors.chunks(Matrix::rows_at_once(cell.len())) {
                rows.clear();
                visitors
                    .iter()
                    .for_each(|&point| rows.extend_from_slice(&points[point * dim..][..dim]));
                matrix.fill(form, &rows, cell);
                for (row, &point) in matrix.rows_mut().zip(visitors) {
                    let best = &mut nearest[point * count..][..count];
                    for _ in 0..count.min(cell.len()) {
                        let (at, score) = kernel::take_best(row);
                        best[count - 1] =
                            best[count - 1].max(Scored { item: first + at as u32, score });
                        best.sort_unstable_by(|a, b| b.cmp(a));
                    }
                }
            }
        }
        nearest
    }
}
