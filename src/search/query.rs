//! A query, and the settings of its search.

use std::borrow::Cow;

use rustc_hash::FxHashMap;

use crate::named::named;
use crate::similarity::{Form, Metric, Terms};
use crate::vectors::magnitude;
use crate::{Error, Filter, Result, Vectors};

/// How a search chooses the documents that it reads. Scores are exact under all of them.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Default)]
#[non_exhaustive]
pub enum Strategy {
    /// Walks the graph and the ANT lists, ranks what it meets by sketch, and reads only the best.
    #[default]
    Guided,
    /// Algorithm 3 of the MV-HNSW paper, which reads every document that it meets.
    Paper,
    /// Reads every document.
    Exact,
}

named!(Strategy, "strategy", { Guided => "guided", Paper => "paper", Exact => "exact" });

/// Token vectors to search with, and how to search.
///
/// ```
/// use sheafdb::Query;
///
/// let query = Query::new(&[[1.0, 0.0], [0.0, 1.0]]).weights(&[2.5, 0.5]).gamma(2).k(100);
/// ```
#[derive(Debug, Clone)]
#[must_use]
pub struct Query<'a> {
    vectors: Vectors<'a>,
    weights: Option<Cow<'a, [f32]>>,
    gamma: usize,
    pub(crate) k: usize,
    pub(super) effort: Option<usize>,
    pub(super) strategy: Strategy,
    pub(super) ant: bool,
    pub(super) filter: Option<Filter>,
    pub(super) with_metadata: bool,
}

impl<'a> Query<'a> {
    /// Asks for the 10 best documents by MaxSim.
    pub fn new(vectors: impl Into<Vectors<'a>>) -> Self {
        let (vectors, strategy) = (vectors.into(), Strategy::default());
        Self {
            vectors,
            weights: None,
            gamma: 1,
            k: 10,
            effort: None,
            strategy,
            ant: true,
            filter: None,
            with_metadata: false,
        }
    }

    /// How many hits to return. There are fewer only if fewer documents pass the filter.
    pub fn k(self, k: usize) -> Self {
        Self { k, ..self }
    }

    /// γ: each query token scores the mean of its `gamma` best tokens in a document, or of all
    /// tokens in a shorter one. The default is 1.
    pub fn gamma(self, gamma: usize) -> Self {
        Self { gamma, ..self }
    }

    /// One weight for each token, such as its IDF: any finite numbers ≥ 0. The default is all 1.
    pub fn weights(self, weights: impl Into<Cow<'a, [f32]>>) -> Self {
        Self { weights: Some(weights.into()), ..self }
    }

    /// Searches only the documents that pass. Several filters must all be passed.
    pub fn filter(mut self, filter: Filter) -> Self {
        self.filter = Some(self.filter.into_iter().fold(filter, Filter::and));
        self
    }

    /// Whether hits come with their metadata. The default is `false`.
    pub fn metadata(self, with_metadata: bool) -> Self {
        Self { with_metadata, ..self }
    }

    /// Trades time for recall. For [`Strategy::Guided`] it is the number of documents to read,
    /// and for [`Strategy::Paper`] the length of the candidate list. It counts as at least `k`.
    ///
    /// Left out, a guided search reads until its best hits have settled.
    pub fn effort(self, effort: usize) -> Self {
        Self { effort: Some(effort), ..self }
    }

    /// How to choose the documents to read.
    pub fn strategy(self, strategy: Strategy) -> Self {
        Self { strategy, ..self }
    }

    /// Whether to follow ANT lists as well as graph edges. The default is `true`.
    pub fn ant(self, ant: bool) -> Self {
        Self { ant, ..self }
    }

    pub(crate) fn dim(&self) -> usize {
        self.vectors.dim()
    }

    /// Checks the query, and keeps its tokens as they are.
    pub(super) fn every_term(&self, metric: Metric, dim: usize) -> Result<Terms> {
        self.check(dim).map_err(Error::query)?;
        let rows = metric.prepare(self.vectors.values(), dim).into_owned();
        let weights = self
            .weights
            .as_ref()
            .map_or_else(|| vec![1.0; self.vectors.len()], |weights| weights.to_vec());
        Ok(Terms { form: metric.form(), dim, rows, weights, gamma: self.gamma })
    }

    /// The same without the work that padding would cost: tokens that cannot add to a score go,
    /// and repeated ones become one with their weights summed.
    pub(crate) fn terms(&self, metric: Metric, dim: usize) -> Result<Terms> {
        let (all, form) = (self.every_term(metric, dim)?, metric.form());
        let (mut terms, mut seen) = (all.select(&[]), FxHashMap::default());
        for (token, &weight) in all.rows.chunks_exact(dim).zip(&all.weights) {
            if weight == 0.0 || (form == Form::Dot && magnitude(token) == 0.0) {
                continue;
            }
            let term = *seen.entry(bytemuck::cast_slice::<_, u8>(token)).or_insert_with(|| {
                terms.rows.extend_from_slice(token);
                terms.weights.push(0.0);
                terms.len() - 1
            });
            terms.weights[term] += weight;
        }
        Ok(terms)
    }

    fn check(&self, dim: usize) -> std::result::Result<(), String> {
        self.vectors.check(dim)?;
        if self.gamma == 0 {
            return Err("gamma must be at least 1".into());
        }
        let Some(weights) = &self.weights else { return Ok(()) };
        if weights.len() != self.vectors.len() {
            return Err(format!(
                "it has {} weights for {} tokens",
                weights.len(),
                self.vectors.len()
            ));
        }
        match weights.iter().position(|weight| !(weight.is_finite() && *weight >= 0.0)) {
            Some(at) => Err(format!(
                "token {at} has the weight {}, but weights must be finite and not negative",
                weights[at]
            )),
            None => Ok(()),
        }
    }
}
