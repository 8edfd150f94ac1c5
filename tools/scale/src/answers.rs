//! Exact answers to a folder of queries, over documents that stream by.

use std::io::Write;
use std::path::Path;
use std::sync::{Mutex, PoisonError};

use anyhow::{Result, anyhow};
use serde_json::json;
use sheafdb::score::Ranker;
use sheafdb::{Hit, Metric, Query};
use sheafdb_cli::input::{Fields, Input, Item, Role};
use sheafdb_cli::output::write_json_line;

pub struct Questions {
    queries: Vec<Item>,
    metric: Metric,
    k: usize,
}

impl Questions {
    pub fn read(path: &Path, count: usize, metric: Metric, k: usize) -> Result<Self> {
        Ok(Self {
            queries: Input::open(path, Role::Query, &Fields::default())?
                .items(0)?
                .take(count)
                .collect::<Result<_>>()?,
            metric,
            k,
        })
    }

    pub fn ranker(&self) -> Result<Ranker> {
        let queries = self.queries.iter().map(|item| {
            item.weights.iter().fold(Query::new(&item.vectors).k(self.k), Query::weights)
        });
        Ok(Ranker::new(self.metric, &queries.collect::<Vec<_>>())?)
    }

    /// Shares the documents out to a ranker on each core.
    pub fn rank(
        &self,
        documents: impl Iterator<Item = Result<Item>> + Send,
    ) -> Result<Vec<Ranker>> {
        let documents = Mutex::new(documents);
        let work = || {
            let (mut ranker, next) = (self.ranker()?, || {
                documents.lock().unwrap_or_else(PoisonError::into_inner).next()
            });
            while let Some(Item { id, vectors, .. }) = next().transpose()? {
                ranker.offer(&id, vectors)?;
            }
            Ok(ranker)
        };
        std::thread::scope(|scope| {
            let threads: Vec<_> = (0..std::thread::available_parallelism()?.get())
                .map(|_| scope.spawn(work))
                .collect();
            threads
                .into_iter()
                .map(|thread| thread.join().map_err(|_| anyhow!("a thread panicked"))?)
                .collect()
        })
    }

    /// Writes the best of all rankers, as `sheaf eval --answers` reads them.
    pub fn write(&self, rankers: Vec<Ranker>, out: &mut impl Write) -> Result<()> {
        let shares: Vec<_> = rankers.into_iter().map(Ranker::into_hits).collect();
        for (at, query) in self.queries.iter().enumerate() {
            let mut hits: Vec<&Hit> = shares.iter().flat_map(|share| &share[at]).collect();
            hits.sort_by(|a, b| b.score.total_cmp(&a.score).then(a.id.cmp(&b.id)));
            let hits: Vec<_> = hits
                .iter()
                .take(self.k)
                .map(|hit| json!({ "id": hit.id, "score": hit.score }))
                .collect();
            write_json_line(out, &json!({ "query": query.id, "hits": hits }))?;
        }
        Ok(())
    }
}
