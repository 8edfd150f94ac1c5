//! Which tokens made up a score.

use super::query::Query;
use crate::Result;
use crate::index::Index;
use crate::similarity::{Columns, Scorer};

/// A token of a document that is among the γ best of a query's token.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct TokenMatch {
    /// The token's place in the query.
    pub query_token: usize,
    /// The token's place in the document.
    pub document_token: usize,
    /// Their similarity under the store's metric.
    pub similarity: f32,
    /// What they add to the score: the similarity, times the weight, over γ.
    pub contribution: f32,
}

/// By query token, and then best first.
pub(crate) fn explain(
    index: &Index,
    query: &Query<'_>,
    document: Option<u32>,
) -> Result<Option<Vec<TokenMatch>>> {
    let mut terms = query.every_term(index.description().metric, index.description().dim)?;
    let Some(document) = document else { return Ok(None) };
    index.sealed.coder.align(&mut terms.rows);
    let (tokens, mut scorer) = (index.record(document)?.tokens, Scorer::default());
    scorer.score(&terms, tokens);
    let (mut matches, taken) = (scorer.matches().to_vec(), terms.gamma.min(tokens.len()) as f32);
    matches.sort_by(|a, b| a.term.cmp(&b.term).then(b.similarity.total_cmp(&a.similarity)));
    let matches = matches.into_iter().map(|found| TokenMatch {
        query_token: found.term as usize,
        document_token: found.token as usize,
        similarity: found.similarity,
        contribution: found.similarity * terms.weights[found.term as usize] / taken,
    });
    Ok(Some(matches.collect()))
}
