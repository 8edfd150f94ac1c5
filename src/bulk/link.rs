//! Building the graph.

use rayon::prelude::*;
use rustc_hash::FxHashMap;

use super::ant::AntLists;
use super::corpus::Corpus;
use super::graph::MemoryGraph;
use crate::Result;
use crate::index::rows::NO_DOCUMENT;
use crate::index::{DEGREE, Graph, Insertion, Shape, max_degree};
use crate::named::named;
use crate::progress::Reporter;
use crate::similarity::{EdgeScorer, Form, Scored};

/// The most voted documents whose edge weight is computed.
const CANDIDATES: usize = 16;
/// efC for a bottom layer built by insertion.
const WIDTH: usize = 64;
/// Documents inserted together cannot see each other, so a batch is a small share of the graph.
const BATCH_SHARE: usize = 32;
const MAX_BATCH: usize = 256;

/// How a load builds the graph's bottom layer.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Default)]
#[non_exhaustive]
pub enum Linking {
    /// Each document weighs those that its tokens' ANT lists name most often.
    #[default]
    Votes,
    /// Each document searches the graph built so far: the paper's Algorithm 1. It is many times
    /// slower.
    Insertion,
}

named!(Linking, "linking method", { Votes => "votes", Insertion => "insertion" });

pub(super) struct Linker<'a> {
    pub corpus: &'a Corpus,
    pub form: Form,
    pub seed: u64,
    pub reporter: &'a Reporter,
}

impl Linker<'_> {
    pub fn link(&self, linking: Linking, ant: &AntLists) -> Result<MemoryGraph> {
        let shape = |lowest_layer| Shape {
            width: WIDTH,
            budget: usize::MAX,
            lowest_layer,
            seed: self.seed,
        };
        if linking == Linking::Insertion {
            return self.insert_all(&shape(0));
        }
        let bottom = keep_best(self.weigh(&self.vote(ant)));
        let mut graph = self.insert_all(&shape(1))?;
        (0..).zip(bottom).for_each(|(document, links)| graph.set_links(0, document, links));
        Ok(graph)
    }

    fn rows(&self, document: u32) -> Vec<f32> {
        self.corpus.decoded(self.corpus.tokens_of(document))
    }

    /// Appends the edges from one document to any others.
    fn weigher(&self, document: u32) -> impl FnMut(&[u32], &mut Vec<Scored>) {
        let mut scorer = EdgeScorer::new(self.form, self.rows(document), self.corpus.dim);
        move |others, edges| {
            for (at, &item) in others.iter().enumerate() {
                let next = others
                    .get(at + 1)
                    .map(|&next| self.corpus.encoded(self.corpus.tokens_of(next)));
                edges.push(Scored {
                    item,
                    score: scorer.weight(&self.rows(item), next.unwrap_or_default()),
                });
            }
        }
    }

    fn insert_all(&self, shape: &Shape) -> Result<MemoryGraph> {
        let documents: Vec<u32> =
            self.corpus.originals().filter(|&at| shape.level(at) >= shape.lowest_layer).collect();
        let stage = self.reporter.stage("building layers", documents.len());
        let (mut graph, mut done) = (MemoryGraph::default(), 0);
        while done < documents.len() {
            let size = (done / BATCH_SHARE).clamp(1, MAX_BATCH).min(documents.len() - done);
            let searches = documents[done..done + size].par_iter().map(|&document| {
                let mut weigh = self.weigher(document);
                Insertion::search(&graph, shape, document, &[], |others, edges| {
                    weigh(others, edges);
                    Ok(())
                })
            });
            for insertion in searches.collect::<Result<Vec<_>>>()? {
                insertion.link(&mut graph)?;
            }
            done += size;
            stage.advance(size);
        }
        Ok(graph)
    }

    /// For each document, those that its tokens' ANT lists name most. Earlier places count more.
    fn vote(&self, ant: &AntLists) -> Vec<Vec<u32>> {
        let tally = |votes: &mut FxHashMap<u32, f32>, document| {
            for token in self.corpus.tokens_of(document) {
                for (place, entry) in
                    ant.of(token).iter().enumerate().filter(|(_, entry)| entry.item != NO_DOCUMENT)
                {
                    *votes.entry(entry.item).or_default() += 1.0 / (place + 8) as f32;
                }
            }
            let mut ranked: Vec<_> =
                votes.drain().map(|(item, score)| Scored { item, score }).collect();
            if ranked.len() > CANDIDATES {
                ranked.select_nth_unstable_by(CANDIDATES, |a, b| b.cmp(a));
            }
            ranked.iter().take(CANDIDATES).map(|candidate| candidate.item).collect()
        };
        (0..self.corpus.documents()).into_par_iter().map_init(FxHashMap::default, tally).collect()
    }

    /// Weighs each pair once, and gives the edge to both of its ends.
    fn weigh(&self, candidates: &[Vec<u32>]) -> Vec<Vec<Scored>> {
        let stage = self.reporter.stage("linking documents", candidates.len());
        let weighed = candidates.par_iter().enumerate().map(|(document, others)| {
            let (document, mut weigh) = (document as u32, self.weigher(document as u32));
            let is_ours = |&&other: &&u32| {
                other > document || !candidates[other as usize].contains(&document)
            };
            let others: Vec<u32> = others.iter().filter(is_ours).copied().collect();
            let mut links = Vec::new();
            weigh(&others, &mut links);
            stage.advance(1);
            links
        });
        let weighed: Vec<Vec<Scored>> = weighed.collect();
        let mut both_ways = weighed.clone();
        for (item, links) in (0..).zip(&weighed) {
            links
                .iter()
                .for_each(|link| both_ways[link.item as usize].push(Scored { item, ..*link }));
        }
        both_ways
    }
}

/// Each document keeps its best [`DEGREE`] edges, and then those that the other end keeps.
fn keep_best(mut edges: Vec<Vec<Scored>>) -> Vec<Vec<Scored>> {
    edges.par_iter_mut().for_each(|links| links.sort_unstable_by(|a, b| b.cmp(a)));
    let chose = |document: u32, other: u32| {
        edges[document as usize].iter().take(DEGREE).any(|link| link.item == other)
    };
    let kept = edges.par_iter().enumerate().map(|(document, links)| {
        let kept = links
            .iter()
            .enumerate()
            .filter(|(rank, link)| *rank < DEGREE || chose(link.item, document as u32));
        kept.map(|(_, link)| *link).take(max_degree(0)).collect()
    });
    kept.collect()
}
