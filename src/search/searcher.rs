//! Runs one query at a time, and keeps its buffers for the next.

use super::answer::{Answer, Hit};
use super::guided::Guide;
use super::query::{Query, Strategy};
use super::reader::Reader;
use super::stopping::Budget;
use super::{paper, scan};
use crate::index::Index;
use crate::io::Io;
use crate::similarity::{Scored, Terms, Top};
use crate::{Error, Result};

/// One checked query against one index.
pub(super) struct Search<'a> {
    pub index: &'a Index,
    pub terms: Terms,
    /// At least 1, and at most the number of documents.
    pub k: usize,
    pub ant: bool,
}

pub(crate) struct Searcher {
    reader: Reader,
    guide: Guide,
}

impl Searcher {
    pub fn new(io: Io) -> Self {
        Self { reader: Reader::new(io), guide: Guide::new(io) }
    }

    pub fn search(&mut self, index: &Index, query: &Query<'_>) -> Result<Answer> {
        let mut terms = query.terms(index.description().metric, index.description().dim)?;
        index.sealed.coder.align(&mut terms.rows);
        let k = query.k.min(index.documents() as usize);
        self.reader.reset();
        let best = match k {
            0 => Vec::new(),
            // With nothing to match, all documents tie at zero.
            _ if terms.len() == 0 => index
                .live(0..index.roster.end)
                .take(k)
                .map(|item| Scored { item, score: 0.0 })
                .collect(),
            _ => self.find(&Search { index, terms, k, ant: query.ant }, query)?,
        };
        if best.iter().any(|hit| !hit.score.is_finite()) {
            return Err(Error::query("its scores overflow: use smaller weights"));
        }
        let hits =
            best.iter().map(|hit| Ok(Hit { id: index.id(hit.item)?.to_owned(), score: hit.score }));
        let (docs_read, docs_fetched) = self.reader.counts();
        Ok(Answer { hits: hits.collect::<Result<_>>()?, docs_read, docs_fetched })
    }

    fn find(&mut self, search: &Search<'_>, query: &Query<'_>) -> Result<Vec<Scored>> {
        let (index, k) = (search.index, search.k);
        let pending = index.live(index.pending()).count();
        let indexed = index.documents() as usize - pending;
        let budget = Budget::new(k, query.effort, indexed);
        let width = query.effort.unwrap_or(paper::default_width(k)).max(k);
        let walked = match query.strategy {
            Strategy::Guided if !budget.covers(indexed) => {
                self.guide.search(search, budget, &mut self.reader)?
            }
            Strategy::Paper if width < indexed => paper::search(search, width, &mut self.reader)?,
            _ => Vec::new(),
        };
        let best = with_twins(search, walked)?;
        // A walk falls short if it gave up, or in a part of the graph that leads nowhere else.
        let (best, unread) = if best.is_full() {
            (best, index.pending())
        } else {
            (Top::new(k), 0..index.roster.end)
        };
        scan::search(search, unread, best, &mut self.reader)
    }
}

/// Walks meet only the first of identical documents. The others have its score, unread.
fn with_twins(search: &Search<'_>, originals: Vec<Scored>) -> Result<Top> {
    let (index, mut best) = (search.index, Top::new(search.k));
    for original in originals {
        let own = index.live(original.item..original.item + 1);
        for item in own.chain(index.twins(original.item)?) {
            if !best.offer(Scored { item, ..original }) {
                break;
            }
        }
    }
    Ok(best)
}
