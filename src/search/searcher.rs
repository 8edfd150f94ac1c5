//! Runs one query at a time, and keeps its buffers for the next.

use super::answer::{Answer, Hit};
use super::guided::Guide;
use super::query::{Query, Strategy};
use super::stopping::Budget;
use super::{paper, scan};
use crate::index::{Ant, Index};
use crate::io::Io;
use crate::similarity::{Match, Scored, Scorer, Terms, Top};
use crate::storage::Fetcher;
use crate::{Error, Result};

/// One checked query against one index.
pub(super) struct Search<'a> {
    pub index: &'a Index,
    pub terms: Terms,
    /// At least 1, and at most the number of documents.
    pub k: usize,
    pub ant: bool,
}

/// A document that was read and scored.
pub(super) struct Read<'a> {
    pub scored: Scored,
    pub matches: &'a [Match],
    pub ant: Ant<'a>,
}

/// Reads records ahead of time, and scores them exactly.
pub(super) struct Reader {
    fetcher: Fetcher,
    scorer: Scorer,
}

impl Reader {
    pub fn request(
        &mut self,
        search: &Search<'_>,
        documents: impl IntoIterator<Item = u32>,
    ) -> Result<()> {
        search.index.request(&mut self.fetcher, documents)
    }

    pub fn pending(&self) -> usize {
        self.fetcher.pending()
    }

    /// The oldest request.
    pub fn next<'a>(&'a mut self, search: &'a Search<'_>) -> Result<Option<Read<'a>>> {
        let next = search.index.record_after_next(&self.fetcher);
        let Some((item, record)) = search.index.next_record(&mut self.fetcher)? else {
            return Ok(None);
        };
        let scored =
            Scored { item, score: self.scorer.score_before(&search.terms, record.tokens, next) };
        Ok(Some(Read { scored, matches: self.scorer.matches(), ant: record.ant }))
    }
}

pub(crate) struct Searcher {
    reader: Reader,
    guide: Guide,
}

impl Searcher {
    pub fn new(io: Io) -> Self {
        Self {
            reader: Reader { fetcher: Fetcher::new(io), scorer: Scorer::default() },
            guide: Guide::default(),
        }
    }

    pub fn search(&mut self, index: &Index, query: &Query<'_>) -> Result<Answer> {
        let terms = query.terms(index.description.metric, index.description.dim)?;
        let k = query.k.min(index.documents() as usize);
        self.reader.fetcher.reset();
        let best = match k {
            0 => Vec::new(),
            // With nothing to match, all documents tie at zero.
            _ if terms.len() == 0 => {
                (0..k as u32).map(|item| Scored { item, score: 0.0 }).collect()
            }
            _ => self.find(&Search { index, terms, k, ant: query.ant }, query)?,
        };
        if best.iter().any(|hit| !hit.score.is_finite()) {
            return Err(Error::query("its scores overflow: use smaller weights"));
        }
        let hits =
            best.iter().map(|hit| Ok(Hit { id: index.id(hit.item)?.to_owned(), score: hit.score }));
        let Fetcher { rows_read: docs_read, rows_fetched: docs_fetched, .. } = self.reader.fetcher;
        Ok(Answer { hits: hits.collect::<Result<_>>()?, docs_read, docs_fetched })
    }

    fn find(&mut self, search: &Search<'_>, query: &Query<'_>) -> Result<Vec<Scored>> {
        let documents = search.index.documents() as usize;
        let budget = Budget::new(search.k, query.effort, documents);
        let width = query.effort.unwrap_or(paper::default_width(search.k)).max(search.k);
        let walked = match query.strategy {
            Strategy::Guided if !budget.covers(documents) => {
                self.guide.search(search, budget, &mut self.reader)?
            }
            Strategy::Paper if width < documents => paper::search(search, width, &mut self.reader)?,
            _ => Vec::new(),
        };
        let walked = with_twins(search, walked)?;
        // A walk falls short if it gave up, or in a part of the graph that leads nowhere else.
        if walked.len() < search.k { scan::search(search, &mut self.reader) } else { Ok(walked) }
    }
}

/// Walks meet only the first of identical documents. The others have its score, unread.
fn with_twins(search: &Search<'_>, originals: Vec<Scored>) -> Result<Vec<Scored>> {
    let mut best = Top::new(search.k);
    for original in originals {
        let mut next = Some(original.item);
        while let Some(item) = next.filter(|&item| best.offer(Scored { item, ..original })) {
            next = search.index.edges(item)?.next_twin;
        }
    }
    Ok(best.into_best_first())
}
