//! The graph while a load builds it.

use rustc_hash::FxHashMap;

use crate::Result;
use crate::index::Graph;
use crate::similarity::Scored;

#[derive(Debug, Default)]
pub(super) struct MemoryGraph {
    /// By layer, each document's neighbours.
    layers: Vec<FxHashMap<u32, Vec<Scored>>>,
    /// The first document that reached the top layer.
    entry: Option<u32>,
}

impl MemoryGraph {
    /// A document's neighbours in each layer that it stands in, from `lowest` up.
    pub fn layers_of(&self, document: u32, lowest: usize) -> impl Iterator<Item = &Vec<Scored>> {
        self.layers.iter().skip(lowest).map_while(move |layer| layer.get(&document))
    }

    pub fn upper_entry(&self) -> Option<u32> {
        self.entry.filter(|_| self.layers.len() > 1)
    }
}

impl Graph for MemoryGraph {
    fn entry(&self) -> Result<Option<(u32, usize)>> {
        Ok(self.entry.map(|entry| (entry, self.layers.len() - 1)))
    }

    fn links(&self, layer: usize, document: u32) -> Result<Vec<Scored>> {
        Ok(self.layers_of(document, layer).next().cloned().unwrap_or_default())
    }

    fn set_links(&mut self, layer: usize, document: u32, links: Vec<Scored>) {
        if layer >= self.layers.len() {
            self.layers.resize_with(layer + 1, FxHashMap::default);
            self.entry = Some(document);
        }
        self.layers[layer].insert(document, links);
    }
}
