//! The guided walk.

use super::frontier::Frontier;
use super::searcher::{Reader, Search};
use super::stopping::{Budget, Spread};
use crate::codec::Estimator;
use crate::index::{Explorer, Index, descend};
use crate::similarity::{Scored, Top};
use crate::{Result, knob};

const BATCH: usize = 16;

#[derive(Debug, Default)]
pub(super) struct Guide {
    estimator: Estimator,
    frontier: Frontier,
}

impl Guide {
    pub fn search(
        &mut self,
        search: &Search<'_>,
        budget: Budget,
        reader: &mut Reader,
    ) -> Result<Vec<Scored>> {
        let index = search.index;
        self.enter(search)?;
        let mut best = Top::new(search.k);
        let (mut gaps, mut requested) = (Spread::default(), 0);
        let mut trace = Vec::new();
        let mut prios = std::collections::VecDeque::new();
        let (wg, wa, ea, z) = (knob("WG", 1.0), knob("WA", 1.0), knob("EA", 1.0), knob("Z", 3.0));
        let mut good = Top::new((knob("GOOD", 1000.0) * search.k as f32) as usize);
        let mut open = true;
        loop {
            self.frontier.estimate_new(index, &self.estimator)?;
            while open && reader.pending() <= BATCH {
                let batch = self.frontier.take(BATCH.min(budget.most - requested));
                let Some(first) = batch.first() else { break };
                if requested >= budget.least
                    && first.score + gaps.mean() + z * gaps.deviation() < best.bar()
                {
                    open = false;
                    break;
                }
                requested += batch.len();
                prios.extend(batch.iter().map(|next| next.score));
                reader.request(search, batch.iter().map(|next| next.item))?;
            }
            if reader.pending() == 0 {
                if knob("TRACE", 0.0) > 0.0 {
                    eprintln!("T {} {:?}", self.frontier.len(), trace);
                }
                return Ok(best.into_best_first());
            }
            for _ in 0..BATCH {
                let Some(read) = reader.next(search)? else { break };
                best.offer(read.scored);
                let gap = read.scored.score - self.frontier.estimate_of(read.scored.item);
                trace.push([
                    read.scored.score,
                    read.scored.score - gap,
                    prios.pop_front().unwrap_or(0.0),
                ]);
                gaps.add(gap);
                let surprise = gap - gaps.mean();
                if !good.offer(read.scored) {
                    continue;
                }
                for link in index.edges(read.scored.item)?.links.iter() {
                    self.frontier.lift(link.item, wg * surprise, wg);
                }
                if search.ant {
                    let share = 1.0 / search.terms.gamma as f32;
                    for found in read.matches {
                        for entry in read.ant.list(found.token as usize) {
                            self.frontier.lift(entry.item, wa * share * surprise, ea * share);
                        }
                    }
                }
            }
        }
    }

    fn enter(&mut self, search: &Search<'_>) -> Result<()> {
        let index = search.index;
        let seeds = knob("SEEDS", 2.0) as usize;
        self.estimator.prepare(&index.codebook, &search.terms, seeds);
        self.frontier.clear();
        let mut descent = BySketch { index, estimator: &self.estimator };
        let entry = index.upper.entry().unwrap_or(0);
        for entry in descend(&mut descent, entry, 1..=index.upper.top_layer(), 8)? {
            self.frontier.meet(entry.item);
        }
        let each = knob("POST", 128.0) as usize;
        for centroid in self.estimator.nearest_centroids().iter().flatten() {
            for document in index.postings(centroid.item)?.take(each) {
                self.frontier.meet(document);
            }
        }
        Ok(())
    }
}

struct BySketch<'a> {
    index: &'a Index,
    estimator: &'a Estimator,
}

impl Explorer for BySketch<'_> {
    fn expand(&mut self, layer: usize, document: u32, out: &mut Vec<u32>) -> Result<()> {
        out.extend(self.index.upper.links(layer, document).iter().map(|link| link.item));
        Ok(())
    }

    fn score(&mut self, documents: &[u32], out: &mut Vec<Scored>) -> Result<()> {
        for &item in documents {
            out.push(Scored { item, score: self.estimator.estimate(self.index.sketch(item)?) });
        }
        Ok(())
    }
}
