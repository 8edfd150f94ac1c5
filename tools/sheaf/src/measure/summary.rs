//! Comparing searches with the exact one, over a set of queries.

use anyhow::Result;
use serde::Serialize;
use sheafdb::Strategy;

use super::quality::{ndcg, overlap, recall, reciprocal_rank};
use super::run::{Runner, Settings, Timed};
use crate::input::{Answers, Item, Qrels};

/// One way of searching, averaged over the queries. The field names are `eval`'s JSON fields.
#[derive(Debug, Serialize)]
pub struct Summary {
    pub strategy: &'static str,
    pub effort: Option<usize>,
    pub k: usize,
    pub queries: usize,
    pub recall: f64,
    pub docs_read: f64,
    pub docs_fetched: f64,
    pub mean_ms: f64,
    pub p50_ms: f64,
    pub p95_ms: f64,
    pub p99_ms: f64,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub ndcg: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub mrr: Option<f64>,
}

/// What is known about the queries beforehand.
#[derive(Default)]
pub struct Truth {
    pub qrels: Option<Qrels>,
    /// With these, the exact search runs only if it is the one to be judged.
    pub answers: Option<Answers>,
}

/// A row for each effort, and a last one for the exact search. That one runs first, so the others
/// find in memory as much of the store as fits. `show` gets a stage, the work done and the total.
pub fn evaluate(
    runner: &Runner,
    queries: &[Item],
    settings: &Settings,
    efforts: &[Option<usize>],
    truth: &Truth,
    show: impl Fn(&'static str, u64, u64),
) -> Result<Vec<Summary>> {
    let run = |settings: &Settings, stage, round: usize, rounds: usize| {
        let mut answers = Vec::new();
        runner.run(queries.iter().map(Ok), settings, |_, timed| {
            answers.push(timed);
            show(
                stage,
                (round * queries.len() + answers.len()) as u64,
                (rounds * queries.len()) as u64,
            );
            Ok(())
        })?;
        anyhow::Ok(answers)
    };
    let scan = &Settings { strategy: Strategy::Exact, effort: None, ..settings.clone() };
    let is_scanned = truth.answers.is_none() || efforts.is_empty();
    let exact = if is_scanned { run(scan, "exact search", 0, 1)? } else { Vec::new() };
    let judge = Judge { queries, exact: &exact, truth };
    let mut rows = Vec::new();
    for (round, &effort) in efforts.iter().enumerate() {
        let settings = &Settings { effort, ..settings.clone() };
        rows.push(
            judge.summarise(settings, &run(settings, "indexed search", round, efforts.len())?),
        );
    }
    rows.extend(is_scanned.then(|| judge.summarise(scan, &exact)));
    Ok(rows)
}

struct Judge<'a> {
    queries: &'a [Item],
    exact: &'a [Timed],
    truth: &'a Truth,
}

impl Judge<'_> {
    fn summarise(&self, settings: &Settings, answers: &[Timed]) -> Summary {
        let mut times: Vec<f64> = answers.iter().map(|timed| timed.ms).collect();
        times.sort_by(f64::total_cmp);
        let percentile = |percent: usize| {
            times.get((times.len() * percent).div_ceil(100).saturating_sub(1)).copied()
        };
        let labelled = self.queries.iter().zip(answers);
        let labelled = labelled.filter_map(|(query, timed)| {
            Some((&timed.answer.hits, self.truth.qrels.as_ref()?.of(&query.id)?))
        });
        let recalls =
            answers.iter().enumerate().filter_map(|(at, found)| match &self.truth.answers {
                Some(listed) => {
                    Some(overlap(&found.answer.hits, listed.of(&self.queries[at].id)?, settings.k))
                }
                None => Some(recall(&found.answer.hits, &self.exact[at].answer.hits)),
            });
        Summary {
            strategy: settings.strategy.name(),
            effort: settings.effort,
            k: settings.k,
            queries: answers.len(),
            recall: mean(recalls).unwrap_or(0.0),
            docs_read: mean(answers.iter().map(|timed| timed.answer.docs_read as f64))
                .unwrap_or(0.0),
            docs_fetched: mean(answers.iter().map(|timed| timed.answer.docs_fetched as f64))
                .unwrap_or(0.0),
            mean_ms: mean(times.iter().copied()).unwrap_or(0.0),
            p50_ms: percentile(50).unwrap_or(0.0),
            p95_ms: percentile(95).unwrap_or(0.0),
            p99_ms: percentile(99).unwrap_or(0.0),
            ndcg: mean(labelled.clone().map(|(hits, grades)| ndcg(hits, grades, settings.k))),
            mrr: mean(labelled.map(|(hits, grades)| reciprocal_rank(hits, grades))),
        }
    }
}

fn mean(values: impl Iterator<Item = f64>) -> Option<f64> {
    let (sum, count) = values.fold((0.0, 0.0), |(sum, count), value| (sum + value, count + 1.0));
    (count > 0.0).then(|| sum / count)
}
