//! Inserting a document into the graph: Algorithm 1 of the MV-HNSW paper.
//!
//! It has two halves. The search only reads the graph, so many can run at once; the linking is
//! quick, and changes it.

use xxhash_rust::xxh3::xxh3_64_with_seed;

use super::beam::{Explorer, descend, search_layer};
use super::graph::{Graph, MAX_LAYERS};
use crate::Result;
use crate::similarity::Scored;

/// One document in this many also stands in the next layer up.
const LAYER_RATIO: f64 = 32.0;

/// The settings of insertion.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Shape {
    /// M: the edges that a new document chooses in each layer.
    pub degree: usize,
    /// efC: the candidates that it chooses from.
    pub width: usize,
    /// Layers below this one are left to the caller.
    pub lowest_layer: usize,
    pub seed: u64,
}

impl Shape {
    /// The highest layer that a document stands in. It depends on nothing but the seed.
    pub fn level(&self, document: u32) -> usize {
        let uniform =
            (xxh3_64_with_seed(&document.to_le_bytes(), self.seed) as f64 + 1.0) / 2f64.powi(64);
        ((-uniform.ln() / LAYER_RATIO.ln()) as usize).min(MAX_LAYERS - 1)
    }

    /// The bottom layer has room for as many edges again, chosen by other documents.
    pub fn max_degree(&self, layer: usize) -> usize {
        if layer == 0 { 2 * self.degree } else { self.degree }
    }
}

/// A new document and the neighbours that it chose, by layer.
#[derive(Debug)]
pub(crate) struct Insertion {
    document: u32,
    chosen: Vec<(usize, Vec<Scored>)>,
}

impl Insertion {
    /// `weigh` gives the weight of the edge from the new document to another.
    pub fn search(
        graph: &Graph,
        shape: &Shape,
        document: u32,
        weigh: impl FnMut(u32) -> Result<f32>,
    ) -> Result<Self> {
        let (level, top) = (shape.level(document), graph.top_layer());
        let mut explorer = ByEdgeWeight { graph, weigh };
        let mut nearest = match graph.entry() {
            Some(entry) => descend(&mut explorer, entry, level + 1..=top, 1)?,
            None => Vec::new(),
        };
        let mut chosen = Vec::new();
        for layer in (shape.lowest_layer..=level).rev() {
            let mut links = Vec::new();
            if layer <= top {
                nearest = search_layer(&mut explorer, layer, nearest, shape.width)?;
                links.extend(nearest.iter().take(shape.degree));
            }
            chosen.push((layer, links));
        }
        Ok(Self { document, chosen })
    }

    /// Adds the edges in both directions. A list that grows too long drops its weakest edge.
    pub fn link(self, graph: &mut Graph, shape: &Shape) {
        for (layer, links) in self.chosen {
            for link in &links {
                let theirs = graph.links_mut(layer, link.item);
                let back = Scored { item: self.document, score: link.score };
                theirs.insert(theirs.partition_point(|kept| *kept > back), back);
                theirs.truncate(shape.max_degree(layer));
            }
            *graph.links_mut(layer, self.document) = links;
        }
    }
}

struct ByEdgeWeight<'a, W> {
    graph: &'a Graph,
    weigh: W,
}

impl<W: FnMut(u32) -> Result<f32>> Explorer for ByEdgeWeight<'_, W> {
    fn expand(&mut self, layer: usize, document: u32, out: &mut Vec<u32>) -> Result<()> {
        out.extend(self.graph.links(layer, document).iter().map(|link| link.item));
        Ok(())
    }

    fn score(&mut self, documents: &[u32], out: &mut Vec<Scored>) -> Result<()> {
        for &item in documents {
            out.push(Scored { item, score: (self.weigh)(item)? });
        }
        Ok(())
    }
}
