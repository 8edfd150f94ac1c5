//! The guided walk: rank what it meets by sketch, and read only the best.
//!
//! A document that is read offers its graph neighbours, and if it is among the best so far, the
//! ANT lists of its matched tokens. It also shows by how much its sketch was wrong. Neighbours
//! tend to be wrong alike, so that surprise is passed on to them.

use super::frontier::Frontier;
use super::reader::{Read, Reader};
use super::rows::{Feed, Postings, Sketches};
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

    /// The best documents, or none if a scan is the better way to find them.
    pub fn search(
        &mut self,
        search: &Search<'_>,
        budget: Budget,
        reader: &mut Reader,
        sieve: &mut Sieve,
    ) -> Result<Vec<Scored>> {
        let index = search.index;
        self.frontier.clear();
        self.terms.clear();
        self.terms.resize(search.terms.len(), TermHistory::default());
        seeds::enter(
            search,
            &mut self.estimator,
            &mut self.frontier,
            (&mut self.sketches, &mut self.postings),
        )?;

        let mut findings = Findings::new(search.k, search.terms.len());
        let (mut requested, mut settled) = (0, false);
        loop {
            self.frontier.estimate_new(search, &self.estimator, (&mut self.sketches, sieve))?;
            settled = settled
                || (requested >= budget.least && findings.are_settled(self.frontier.priorities()));
            while !settled && reader.pending() <= BATCH {
                let batch = self.frontier.take(BATCH.min(budget.most - requested));
                if batch.is_empty() {
                    break;
                }
                requested += batch.len();
                let batch = batch.iter().map(|next| next.item);
                reader.request(search, batch.clone())?;
                self.edges.request(index, batch.clone())?;
                self.own_sketches.request(index, batch.filter(|_| search.ant))?;
            }
            if reader.pending() == 0 {
                let gives_up = !settled && budget.prefers_scan(&findings, requested);
                return Ok(if gives_up { Vec::new() } else { findings.into_best_first() });
            }
            for _ in 0..BATCH {
                let Some(read) = reader.next(search)? else { break };
                let surprise =
                    findings.add(read.scored, self.frontier.estimate_of(read.scored.item));
                for link in
                    self.edges.next(index, read.scored.item, Edges::parse)?.links.documents()
                {
                    self.frontier.lift(link, surprise, 1.0);
                }
                if search.ant && findings.watches(read.scored) {
                    self.follow_ant(search, &read, surprise)?;
                } else if search.ant {
                    self.own_sketches.next(index, read.scored.item, Some)?;
                }
            }
        }
    }

    fn follow_ant(&mut self, search: &Search<'_>, read: &Read<'_>, surprise: f32) -> Result<()> {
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
            let lift = share * (ANT_EVIDENCE * surprise + TOKEN_SURPRISE * own);
            for found in matches {
                let list = read
                    .ant
                    .list(found.token as usize)
                    .chain(patches::of_token(&patches, found.token));
                list.for_each(|entry| self.frontier.lift(entry.item, lift, share * ANT_EVIDENCE));
            }
        }
        Ok(())
    }
}
