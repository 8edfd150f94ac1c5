//! The augmented search of the MV-HNSW paper (Algorithm 3), the baseline for the guided walk.
//!
//! Expanding a document offers its graph neighbours, and M more from its tokens' ANT lists.
//! Every document that is offered is read.

use std::collections::BinaryHeap;

use rustc_hash::FxHashMap;

use super::reader::Reader;
use super::searcher::Search;
use crate::Result;
use crate::index::rows::patches;
use crate::index::{DEGREE, Explorer, Graph, descend, search_layer};
use crate::similarity::{Columns, Form, Scored, Scorer};
use crate::storage::TableKind;

pub(super) fn default_width(k: usize) -> usize {
    192 + 2 * k
}

pub(super) fn search(
    search: &Search<'_>,
    width: usize,
    reader: &mut Reader,
) -> Result<Vec<Scored>> {
    let Some((entry, top)) = search.index.entry()? else { return Ok(Vec::new()) };
    let mut walk = Walk { search, reader, known: FxHashMap::default(), scorer: Scorer::default() };
    let entries = descend(&mut walk, entry, 1..=top, 1)?;
    search_layer(&mut walk, 0, entries, width)
}

struct Walk<'a> {
    search: &'a Search<'a>,
    reader: &'a mut Reader,
    /// A document that stands in several layers is read once.
    known: FxHashMap<u32, f32>,
    scorer: Scorer,
}

impl Explorer for Walk<'_> {
    fn expand(&mut self, layer: usize, document: u32, out: &mut Vec<u32>) -> Result<()> {
        out.extend(self.search.index.links(layer, document)?.iter().map(|link| link.item));
        // ANT lists name documents of the bottom layer, so they are of no use above it.
        if self.search.ant && layer == 0 { self.expand_by_ant(document, out) } else { Ok(()) }
    }

    fn score(&mut self, documents: &[u32], out: &mut Vec<Scored>) -> Result<()> {
        let known = |&item: &u32| Some(Scored { item, score: *self.known.get(&item)? });
        out.extend(documents.iter().filter_map(known));
        self.reader.request(
            self.search,
            documents.iter().copied().filter(|item| !self.known.contains_key(item)),
        )?;
        while let Some(read) = self.reader.next(self.search)? {
            self.known.insert(read.scored.item, read.scored.score);
            out.push(read.scored);
        }
        Ok(())
    }
}

impl Walk<'_> {
    /// Merges the ANT lists lazily, by softmax(the token's contribution) × the entry's score.
    fn expand_by_ant(&mut self, document: u32, out: &mut Vec<u32>) -> Result<()> {
        let Search { index, terms, .. } = self.search;
        // The paper's products assume that near means large and positive.
        let affinity = |similarity: f32| match terms.form {
            Form::Dot => similarity,
            Form::Distance => 1.0 / (1.0 - similarity),
        };
        let record = index.record(document)?;
        self.scorer.score(terms, record.tokens);
        let mut shares = vec![0.0; record.tokens.len()];
        for found in self.scorer.matches() {
            shares[found.token as usize] +=
                terms.weights[found.term as usize] * affinity(found.similarity);
        }
        // The softmax's divisor is the same for all tokens, so it cannot change the order.
        let highest = shares.iter().copied().fold(f32::MIN, f32::max);
        shares.iter_mut().for_each(|share| *share = (*share - highest).exp());

        let patches = index.rows(TableKind::Patches, document)?;
        let list = |token: usize| {
            let mut list: BinaryHeap<_> = record.ant.list(token).collect();
            list.extend(patches::of_token(&patches, token as u32));
            list
        };
        let mut lists: Vec<_> = (0..shares.len()).map(list).collect();
        let mut head_of = |token: u32| {
            let entry = lists[token as usize].pop()?;
            Some((
                Scored { item: token, score: shares[token as usize] * affinity(entry.score) },
                entry.item,
            ))
        };
        let mut heads: BinaryHeap<_> = (0..shares.len() as u32).filter_map(&mut head_of).collect();
        let enough = out.len() + DEGREE;
        while out.len() < enough {
            let Some((token, offered)) = heads.pop() else { break };
            if index.is_reachable(offered)? {
                out.push(offered);
            }
            heads.extend(head_of(token.item));
        }
        Ok(())
    }
}
