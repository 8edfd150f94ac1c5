//! How alike two sets of token vectors are: metrics, USim, the edge weight and their kernels.

mod accelerated;
mod edge;
pub(crate) mod kernel;
pub(crate) mod kmeans;
mod metric;
mod panel;
mod rough;
mod top;
mod usim;

pub(crate) use accelerated::GroupedQuery;
pub(crate) use edge::{EdgeMatrix, EdgeScorer};
pub use kernel::Simd;
pub(crate) use kernel::{Form, Matrix};
pub use metric::Metric;
pub(crate) use metric::normalise;
pub(crate) use panel::{Columns, Element, Panel, PanelBuf};
pub(crate) use rough::{ROUGH_ZERO, Rough, RoughPanel};
pub(crate) use top::{Scored, Top, best_of};
pub(crate) use usim::{Match, Scorer, Terms};
