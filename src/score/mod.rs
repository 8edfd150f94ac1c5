//! The similarity functions, for vectors that are in no store.

mod ranker;

use crate::similarity::{EdgeScorer, GroupedQuery, PanelBuf, Scorer};
use crate::{Error, Metric, Query, Result, Vectors};

pub use ranker::Ranker;

/// USim: for each query token, the mean similarity to its γ best tokens of the document, times
/// the token's weight; summed. With the query's defaults this is MaxSim.
///
/// ```
/// use sheafdb::{Metric, Query, score};
///
/// let query = Query::new(&[[1.0, 0.0], [0.0, 1.0]]).weights(&[1.0, 2.0]);
/// assert_eq!(score::usim(Metric::Ip, &query, &[[0.5, 0.0], [0.25, 1.0]])?, 2.5);
/// # Ok::<(), sheafdb::Error>(())
/// ```
pub fn usim<'a>(
    metric: Metric,
    query: &Query<'_>,
    document: impl Into<Vectors<'a>>,
) -> Result<f32> {
    let terms = query.terms(metric, query.dim())?;
    let rows = checked(metric, "document", &document.into(), terms.dim)?;
    Ok(Scorer::default().score(&terms, PanelBuf::from_rows(&rows, terms.dim).panel()))
}

/// An estimate of [`usim`] that is never above it, by Algorithm 2 of the MV-HNSW paper. It is
/// faster only when documents have thousands of tokens.
pub fn accelerated_usim<'a>(
    metric: Metric,
    query: &Query<'_>,
    document: impl Into<Vectors<'a>>,
) -> Result<f32> {
    let terms = query.terms(metric, query.dim())?;
    let rows = checked(metric, "document", &document.into(), terms.dim)?;
    Ok(GroupedQuery::new(&terms).score(PanelBuf::from_rows(&rows, terms.dim).panel(), &rows))
}

/// The weight of the graph edge between two documents: ½ · (MaxSim(u, v) / |u| + MaxSim(v, u) /
/// |v|). It is symmetric, and does not favour long documents.
pub fn edge_weight<'a>(
    metric: Metric,
    u: impl Into<Vectors<'a>>,
    v: impl Into<Vectors<'a>>,
) -> Result<f32> {
    let u = u.into();
    let mut scorer = EdgeScorer::new(metric.form(), checked(metric, "u", &u, u.dim())?, u.dim());
    Ok(scorer
        .exact(PanelBuf::from_rows(&checked(metric, "v", &v.into(), u.dim())?, u.dim()).panel()))
}

fn checked(metric: Metric, name: &str, vectors: &Vectors<'_>, dim: usize) -> Result<Vec<f32>> {
    vectors.check(dim).map_err(|reason| Error::document(name, reason))?;
    Ok(metric.prepare(vectors.values(), dim).into_owned())
}
