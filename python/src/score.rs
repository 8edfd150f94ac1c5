//! The similarity functions, for vectors that are in no store.

use pyo3::prelude::*;
use sheafdb::{Metric, score};

use crate::convert::{HitParts, Tokens, borrowed, hits};
use crate::errors::Raise;
use crate::owned::Owned;
use crate::query::Query;

#[pyfunction]
pub fn usim(
    py: Python<'_>,
    metric: &str,
    query: &Query,
    document: Tokens<'_>,
    accelerated: bool,
) -> PyResult<f32> {
    let (metric, document) = (metric.parse::<Metric>().raise()?, borrowed(&document)?);
    let function = if accelerated { score::accelerated_usim } else { score::usim };
    py.detach(|| function(metric, &query.0, document)).raise()
}

#[pyfunction]
pub fn edge_weight(py: Python<'_>, metric: &str, u: Tokens<'_>, v: Tokens<'_>) -> PyResult<f32> {
    let (metric, u, v) = (metric.parse::<Metric>().raise()?, borrowed(&u)?, borrowed(&v)?);
    py.detach(|| score::edge_weight(metric, u, v)).raise()
}

#[pyclass(frozen)]
pub struct Ranker(Owned<score::Ranker>);

#[pymethods]
impl Ranker {
    #[new]
    fn new(metric: &str, queries: Vec<PyRef<'_, Query>>) -> PyResult<Self> {
        let queries: Vec<_> = queries.iter().map(|query| query.0.clone()).collect();
        Ok(Self(Owned::new(
            score::Ranker::new(metric.parse::<Metric>().raise()?, &queries).raise()?,
        )))
    }

    fn offer(&self, py: Python<'_>, id: &str, document: Tokens<'_>) -> PyResult<()> {
        let document = borrowed(&document)?;
        py.detach(|| self.0.with(|ranker| ranker.offer(id, document)))?.raise()
    }

    fn finish(&self) -> Vec<Vec<HitParts>> {
        self.0.take().into_iter().flat_map(score::Ranker::into_hits).map(hits).collect()
    }
}
