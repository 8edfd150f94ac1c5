//! Everything that reads a store.

use std::path::PathBuf;

use pyo3::prelude::*;

use crate::convert::{DocumentParts, HitParts, document, hits};
use crate::errors::Raise;
use crate::monitor::Monitor;
use crate::owned::Owned;
use crate::query::{Filter, Query};

#[pyclass(frozen)]
pub struct Snapshot(pub Owned<sheafdb::Snapshot>);

/// How to search: the filter, effort, strategy, whether to follow ANT lists, and whether to return
/// metadata.
type Manner<'py> = (Option<PyRef<'py, Filter>>, Option<usize>, String, bool, bool);

/// A query's token, the document's, their similarity and its contribution.
type MatchParts = (usize, usize, f32, f32);

impl Snapshot {
    fn read<T: Send>(
        &self,
        py: Python<'_>,
        work: impl FnOnce(sheafdb::Snapshot) -> sheafdb::Result<T> + Send,
    ) -> PyResult<T> {
        let snapshot = self.0.with(|snapshot| snapshot.clone())?;
        py.detach(|| work(snapshot)).raise()
    }
}

#[pymethods]
impl Snapshot {
    fn search(
        &self,
        py: Python<'_>,
        query: &Query,
        manner: Manner<'_>,
    ) -> PyResult<(Vec<HitParts>, usize, usize)> {
        let (filter, effort, strategy, ant, metadata) = manner;
        let query = query
            .0
            .clone()
            .strategy(strategy.parse::<sheafdb::Strategy>().raise()?)
            .ant(ant)
            .metadata(metadata);
        let query = effort.into_iter().fold(query, sheafdb::Query::effort);
        let query =
            filter.map(|filter| filter.0.clone()).into_iter().fold(query, sheafdb::Query::filter);
        let answer = self.read(py, |snapshot| snapshot.search(&query))?;
        Ok((hits(answer.hits), answer.docs_read, answer.docs_fetched))
    }

    fn explain(
        &self,
        py: Python<'_>,
        query: &Query,
        id: &str,
    ) -> PyResult<Option<Vec<MatchParts>>> {
        let parts = |found: sheafdb::TokenMatch| {
            (found.query_token, found.document_token, found.similarity, found.contribution)
        };
        let matches = self.read(py, |snapshot| snapshot.explain(&query.0, id))?;
        Ok(matches.map(|matches| matches.into_iter().map(parts).collect()))
    }

    fn get<'py>(&self, py: Python<'py>, id: &str) -> PyResult<Option<DocumentParts<'py>>> {
        self.read(py, |snapshot| snapshot.get(id))?.map(|found| document(py, found)).transpose()
    }

    fn contains(&self, py: Python<'_>, id: &str) -> PyResult<bool> {
        self.read(py, |snapshot| snapshot.contains(id))
    }

    fn ids(&self, py: Python<'_>, filter: &Filter) -> PyResult<Vec<String>> {
        self.read(py, |snapshot| snapshot.ids(&filter.0))
    }

    fn count(&self) -> PyResult<usize> {
        self.0.with(|snapshot| snapshot.len())
    }

    fn documents(&self) -> PyResult<Documents> {
        self.0.with(|snapshot| Documents(Owned::new(Box::new(snapshot.documents()))))
    }

    fn verify(&self, py: Python<'_>, monitor: &Monitor) -> PyResult<()> {
        self.read(py, |snapshot| snapshot.verify_with_progress(monitor.reporter()))
    }

    fn backup(&self, py: Python<'_>, target: PathBuf) -> PyResult<()> {
        self.read(py, |snapshot| snapshot.backup(target))
    }

    fn stats<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyAny>> {
        let json =
            sheafdb_cli::output::stats_json(&self.read(py, |snapshot| Ok(snapshot.stats()))?)
                .to_string();
        py.import("json")?.call_method1("loads", (json,))
    }
}

#[pyclass(frozen)]
pub struct Documents(Owned<Box<dyn Iterator<Item = sheafdb::Result<sheafdb::Document>> + Send>>);

#[pymethods]
impl Documents {
    fn __iter__(this: PyRef<'_, Self>) -> PyRef<'_, Self> {
        this
    }

    fn __next__<'py>(&self, py: Python<'py>) -> PyResult<Option<DocumentParts<'py>>> {
        let next = py.detach(|| self.0.with(Iterator::next))?;
        next.transpose().raise()?.map(|found| document(py, found)).transpose()
    }
}
