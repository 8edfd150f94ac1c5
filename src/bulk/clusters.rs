//! Every token's centroid, and every centroid's tokens.

use std::ops::Range;

use rayon::prelude::*;
use rustc_hash::FxHashSet;

use super::corpus::Corpus;
use crate::codec::{Code, Codebook, Misfit};
use crate::index::rows::postings;
use crate::progress::Reporter;

/// Values that one task encodes. Larger chunks bring more tokens to each cell at once.
const CHUNK_VALUES: usize = 1 << 20;

/// A token, and the document that owns it.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Member {
    pub token: usize,
    pub document: u32,
}

pub(super) struct Clusters {
    /// By token.
    pub codes: Vec<Code>,
    pub misfit: Misfit,
    /// The tokens of all but twins, cluster after cluster.
    pub members: Vec<Member>,
    /// Where each cluster starts in `members`, then the total.
    starts: Vec<usize>,
}

impl Clusters {
    pub fn assign(corpus: &Corpus, codebook: &Codebook, reporter: &Reporter) -> Self {
        let stage = reporter.stage("assigning tokens", corpus.tokens());
        let chunk = (CHUNK_VALUES / corpus.dim).clamp(256, 16_384);
        let mut codes = vec![Code::default(); corpus.tokens()];
        let misfits = codes.par_chunks_mut(chunk).enumerate().map(|(at, codes)| {
            let (found, misfit) =
                codebook.encode(&mut corpus.decoded(at * chunk..at * chunk + codes.len()));
            codes.copy_from_slice(&found);
            stage.advance(codes.len());
            misfit
        });
        let mut misfit = Misfit::default();
        misfits.collect::<Vec<_>>().into_iter().for_each(|part| misfit += part);

        let indexed = || {
            let members =
                |document| corpus.tokens_of(document).map(move |token| Member { token, document });
            corpus
                .originals()
                .flat_map(members)
                .map(|member| (codes[member.token].centroid as usize, member))
        };
        let mut starts = vec![0; codebook.len() + 1];
        indexed().for_each(|(cluster, _)| starts[cluster + 1] += 1);
        (1..starts.len()).for_each(|cluster| starts[cluster] += starts[cluster - 1]);
        let mut next = starts.clone();
        let mut members = vec![Member::default(); starts[codebook.len()]];
        for (cluster, member) in indexed() {
            members[next[cluster]] = member;
            next[cluster] += 1;
        }
        Self { codes, misfit, members, starts }
    }

    pub fn len(&self) -> usize {
        self.starts.len() - 1
    }

    pub fn members_of(&self, cluster: usize) -> &[Member] {
        &self.members[self.starts[cluster]..self.starts[cluster + 1]]
    }

    /// The documents that have a token stronger than `floor` in the clusters, the strongest first.
    pub fn postings(&self, clusters: Range<usize>, floor: f32) -> Vec<postings::Entry> {
        let code = |member: &Member| &self.codes[member.token];
        let members = &self.members[self.starts[clusters.start]..self.starts[clusters.end]];
        let mut members: Vec<_> =
            members.iter().filter(|member| code(member).strength > floor).collect();
        members.sort_by(|a, b| code(b).strength.total_cmp(&code(a).strength));
        let mut seen = FxHashSet::default();
        members.retain(|member| seen.insert(member.document));
        members.iter().map(|member| postings::entry(member.document, code(member))).collect()
    }
}
