//! The accelerated USim of the MV-HNSW paper (Algorithm 2).
//!
//! The query's tokens are clustered into √|Q| groups. Each group's centre shortlists
//! max(γ, √|V|) tokens of the document, and the group is scored against only those. The result
//! never exceeds the exact USim.

use rand::SeedableRng;
use rand_pcg::Pcg64Mcg;

use super::kernel::{Form, Matrix};
use super::kmeans;
use super::panel::{Panel, PanelBuf};
use super::rough::Rough;
use super::top::best_of;
use super::usim::{Scorer, Terms};

const ITERATIONS: usize = 2;

/// A query clustered once, to be scored against many documents.
#[derive(Debug)]
pub(crate) struct GroupedQuery {
    form: Form,
    gamma: usize,
    centres: Vec<f32>,
    groups: Vec<Terms>,
}

impl GroupedQuery {
    pub fn new(terms: &Terms) -> Self {
        let (rows, dim) = (&terms.rows, terms.dim);
        let rng = &mut Pcg64Mcg::seed_from_u64(0);
        let points = Rough::of(Form::Distance, rows, dim);
        let rough =
            kmeans::centres(Form::Distance, points.all(), root(terms.len()), ITERATIONS, rng);
        let mut centres = vec![0.0; rough.len() * dim];
        centres
            .chunks_mut(dim)
            .enumerate()
            .for_each(|(at, centre)| rough.get(at).add_to(centre, 1.0));
        let mut members = vec![Vec::new(); rough.len()];
        let owners = kmeans::nearest(Form::Distance, points.all(), rough.all());
        for (term, owner) in owners.iter().enumerate() {
            members[owner.item as usize].push(term);
        }
        let groups = members.iter().map(|members| terms.select(members)).collect();
        Self { form: terms.form, gamma: terms.gamma, centres, groups }
    }

    /// Takes the document in both layouts: as a panel to shortlist, and as rows to gather from.
    pub fn score(&self, document: Panel<'_>, document_rows: &[f32]) -> f32 {
        let dim = document.dim();
        let kept = root(document.len()).max(self.gamma).min(document.len());
        let (mut shortlist, mut rows) = (Vec::new(), Vec::new());
        let (mut groups, mut scorer) = (self.groups.iter(), Scorer::default());
        let mut total = 0.0;
        Matrix::default().for_each_row(self.form, &self.centres, document, |similarities| {
            best_of(similarities, kept, &mut shortlist);
            rows.clear();
            for token in &shortlist {
                rows.extend_from_slice(&document_rows[token.item as usize * dim..][..dim]);
            }
            if let Some(group) = groups.next() {
                total += f64::from(scorer.score(group, PanelBuf::from_rows(&rows, dim).panel()));
            }
        });
        total as f32
    }
}

fn root(count: usize) -> usize {
    (count as f64).sqrt().ceil() as usize
}
