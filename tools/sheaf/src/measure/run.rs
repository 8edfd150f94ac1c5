//! Running queries on some threads, each timed, with the answers in input order.

use std::time::Instant;

use anyhow::{Context, Result};
use rayon::prelude::*;
use sheafdb::{Answer, Filter, Query, Store, Strategy};

use crate::input::Item;

/// Queries that each thread runs between two rounds of output.
const ROUND: usize = 32;

/// How to search, the same for every query.
#[derive(Debug, Clone, Default)]
pub struct Settings {
    pub k: usize,
    pub gamma: usize,
    pub effort: Option<usize>,
    pub strategy: Strategy,
    pub ant: bool,
    pub filter: Option<Filter>,
    pub metadata: bool,
}

pub struct Timed {
    pub answer: Answer,
    pub ms: f64,
}

pub struct Runner {
    pub store: Store,
    /// `None` runs the queries on the caller's thread.
    pool: Option<rayon::ThreadPool>,
}

impl Runner {
    pub fn new(store: Store, threads: usize) -> Result<Self> {
        let pool =
            (threads != 1).then(|| rayon::ThreadPoolBuilder::new().num_threads(threads).build());
        Ok(Self { store, pool: pool.transpose().context("cannot start the search threads")? })
    }

    pub fn run(
        &self,
        queries: impl Iterator<Item = Result<impl std::borrow::Borrow<Item> + Sync>>,
        settings: &Settings,
        mut deliver: impl FnMut(&Item, Timed) -> Result<()>,
    ) -> Result<()> {
        let size = self.pool.as_ref().map_or(1, |pool| pool.current_num_threads() * ROUND);
        let mut queries = queries.peekable();
        while queries.peek().is_some() {
            let round = queries.by_ref().take(size).collect::<Result<Vec<_>>>()?;
            let answers: Vec<_> = match &self.pool {
                Some(pool) => pool.install(|| {
                    round.par_iter().map(|item| self.one(item.borrow(), settings)).collect()
                }),
                None => round.iter().map(|item| self.one(item.borrow(), settings)).collect(),
            };
            round
                .iter()
                .zip(answers)
                .try_for_each(|(item, timed)| deliver(item.borrow(), timed?))?;
        }
        Ok(())
    }

    fn one(&self, item: &Item, settings: &Settings) -> Result<Timed> {
        let &Settings { k, gamma, effort, strategy, ant, metadata, .. } = settings;
        let mut query = Query::new(&item.vectors)
            .k(k)
            .gamma(gamma)
            .strategy(strategy)
            .ant(ant)
            .metadata(metadata);
        query = settings.filter.iter().cloned().fold(query, Query::filter);
        if let Some(effort) = effort {
            query = query.effort(effort);
        }
        if let Some(weights) = &item.weights {
            query = query.weights(weights);
        }
        let start = Instant::now();
        let answer = self.store.search(&query).map_err(|error| match error {
            sheafdb::Error::InvalidQuery { reason, .. } => {
                anyhow::anyhow!("query {:?}: {reason}", item.id)
            }
            other => other.into(),
        })?;
        Ok(Timed { answer, ms: start.elapsed().as_secs_f64() * 1e3 })
    }
}
