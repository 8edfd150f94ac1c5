//! The guided walk: rank what it meets by sketch, and read only the best.
//!
//! A document that is read offers its graph neighbours, and if it is among the best so far, the
//! ANT lists of its matched tokens. It also shows by how much its sketch was wrong. Neighbours
//! tend to be wrong alike, so that surprise is passed on to them.

use super::frontier::{Frontier, Lift};
use super::postings::Postings;
use super::reader::{Read, Reader};
use super::rows::{Feed, Sketches};
use super::searcher::Search;
use super::seeds;
use super::sieve::Sieve;
use super::spread::Spread;
use super::stopping::{Budget, Findings};
use crate::Result;
use crate::codec::{Estimator, Sketch};
use crate::index::rows::{Edges, patches};
use crate::io::Io;
use crate::similarity::Scored;
use crate::storage::TableKind;

/// Records are requested this many at a time, with one batch always ahead.
const BATCH: usize = 16;
/// Admitting takes a pass over the tally, so it waits until this many times more are wanted.
const REGROWTH: f32 = 1.5;
/// The share of the way to admission that a document gains from an edge of one of the best
/// documents, from any other edge, and from an ANT entry.
const LEAD_VOUCHING: f32 = 0.5;
const EDGE_VOUCHING: f32 = 0.2;
const ANT_VOUCHING: f32 = 0.75;
/// A token's ANT list is followed if its match is this many deviations better than usual.
const GOOD_MATCH: f32 = 0.75;
/// What an ANT entry says about a document, where a graph edge counts 1.
const ANT_EVIDENCE: f32 = 0.3;
/// Near tokens match a query token alike, so that token's own surprise counts most along ANT.
const TOKEN_SURPRISE: f32 = 3.0;

/// How one query token has fared in the documents read so far.
#[derive(Debug, Default, Clone)]
struct TermHistory {
    scores: Spread,
    gaps: Spread,
}

pub(super) struct Guide {
    estimator: Estimator,
    frontier: Frontier,
    sketches: Sketches,
    postings: Postings,
    /// The rows that are requested along with each record.
    edges: Feed,
    own_sketches: Feed,
    terms: Vec<TermHistory>,
    parts: Vec<f32>,
}

impl Guide {
    pub fn new(io: Io) -> Self {
        let (estimator, frontier, terms, parts) = Default::default();
        let (edges, own_sketches) =
            (Feed::new(TableKind::Edges, io), Feed::new(TableKind::Sketches, io));
        let (sketches, postings) = (Sketches::new(io), Postings::new(io));
        Self { estimator, frontier, sketches, postings, edges, own_sketches, terms, parts }
    }

    pub fn reset(&mut self) {
        self.frontier.clear();
        self.terms.clear();
    }

    /// The documents that were ranked by their sketches since the last reset.
    pub fn candidates(&self) -> usize {
        self.frontier.priorities().len()
    }

    /// The best documents, or none if a scan is the better way to find them.
    pub fn search(
        &mut self,
        search: &Search<'_>,
        budget: Budget,
        reader: &mut Reader,
        sieve: &mut Sieve,
    ) -> Result<Vec<Scored>> {
        let index = search.index;
        self.terms.resize(search.terms.len(), TermHistory::default());
        let breadth = seeds::enter(
            search,
            budget.width,
            &mut self.estimator,
            &mut self.frontier,
            (&mut self.sketches, &mut self.postings),
        )?;

        let mut findings = Findings::new(search.k, search.terms.len());
        let (mut requested, mut admitted, mut settled) = (0, 0.0, false);
        loop {
            if !settled {
                let wanted = breadth * to_admit(requested, budget);
                if wanted > admitted * REGROWTH && !self.frontier.tally.is_open() {
                    admitted = wanted;
                    self.frontier.admit(wanted as usize);
                }
                let rows = (&mut self.sketches, &mut *sieve);
                self.frontier.estimate_new(search, &self.estimator, rows)?;
                settled =
                    requested >= budget.least && findings.are_settled(self.frontier.priorities());
            }
            while !settled && reader.pending() <= BATCH {
                let batch = self.frontier.take(BATCH.min(budget.most - requested));
                if batch.is_empty() {
                    break;
                }
                requested += batch.len();
                let batch = batch.iter().map(|next| next.item);
                for table in
                    [TableKind::Records, TableKind::Edges].map(|kind| index.sealed.table(kind))
                {
                    batch.clone().for_each(|document| table.prefetch_place(document));
                }
                reader.request(search, batch.clone())?;
                self.edges.request(index, batch.clone())?;
                self.edges.prefetch(index, batch.clone())?;
                self.own_sketches.request(index, batch.filter(|_| search.ant))?;
            }
            settled |= budget.is_spent(requested);
            if reader.pending() == 0 {
                if !settled && requested < budget.most && !self.frontier.tally.is_open() {
                    self.frontier.admit(usize::MAX);
                    continue;
                }
                let gives_up = !settled && budget.prefers_scan(&findings, requested);
                return Ok(if gives_up { Vec::new() } else { findings.into_best_first() });
            }
            for _ in 0..BATCH {
                let Some(read) = reader.next(search)? else { break };
                let surprise =
                    findings.add(read.scored, self.frontier.estimate_of(read.scored.item));
                let (item, is_watched) = (read.scored.item, findings.watches(read.scored));
                // Once nothing more will be chosen, neighbours no longer matter.
                if settled {
                    self.edges.skip(index, item)?;
                } else {
                    let vouching = breadth * if is_watched { LEAD_VOUCHING } else { EDGE_VOUCHING };
                    let links = self.edges.next(index, item, Edges::parse)?.links;
                    let lift = Lift { surprise, evidence: 1.0, vouching };
                    self.frontier.lift(links.documents(), lift);
                }
                if search.ant && is_watched && !settled {
                    self.follow_ant(search, &read, (surprise, breadth))?;
                } else if search.ant {
                    self.own_sketches.skip(index, item)?;
                }
            }
        }
    }

    fn follow_ant(
        &mut self,
        search: &Search<'_>,
        read: &Read<'_>,
        (surprise, breadth): (f32, f32),
    ) -> Result<()> {
        let parse = |row| Sketch::parse(search.index.codebook(), row);
        self.estimator
            .parts(self.own_sketches.next(search.index, read.scored.item, parse)?, &mut self.parts);
        let patches = search.index.rows(TableKind::Patches, read.scored.item)?;
        let by_term = read.matches.chunk_by(|a, b| a.term == b.term);
        for (matches, estimate) in by_term.step_by(self.estimator.stride()).zip(&self.parts) {
            let (term, share) = (matches[0].term as usize, 1.0 / matches.len() as f32);
            let sum: f32 = matches.iter().map(|found| found.similarity).sum();
            let score = sum * share * search.terms.weights[term];
            let TermHistory { scores, gaps } = &mut self.terms[term];
            scores.add(score);
            let own = gaps.add(score - estimate);
            if score - scores.mean() < GOOD_MATCH * scores.deviation() {
                continue;
            }
            let lift = Lift {
                surprise: share * (ANT_EVIDENCE * surprise + TOKEN_SURPRISE * own),
                evidence: share * ANT_EVIDENCE,
                vouching: breadth * ANT_VOUCHING,
            };
            for found in matches {
                let list = read
                    .ant
                    .list(found.token as usize)
                    .chain(patches::of_token(&patches, found.token));
                self.frontier.lift(list.map(|entry| entry.item), lift);
            }
        }
        Ok(())
    }
}

/// The documents that postings alone make candidates of. The longer a walk takes to settle, the
/// less their credit says about them, so each read then brings more.
fn to_admit(requested: usize, budget: Budget) -> f32 {
    let overtime = (requested as f32 / budget.least as f32).min(20.0);
    budget.width * (500.0 + (4.0 + overtime) * requested.max(budget.least) as f32)
}
