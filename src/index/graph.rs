//! Layers of the graph that are held in memory. An open store holds all but the bottom one.

use rustc_hash::FxHashMap;

use super::edges::Links;
use crate::Result;
use crate::similarity::Scored;
use crate::storage::{Cursor, SegmentWriter, Table, TableKind};

/// No store comes near this many layers.
pub(super) const MAX_LAYERS: usize = 16;

#[derive(Debug, Default)]
pub(crate) struct Graph {
    /// By layer, each document's neighbours, best first. Layer 0 is empty unless it is being built.
    layers: Vec<FxHashMap<u32, Vec<Scored>>>,
    entry: Option<u32>,
}

impl Graph {
    /// Where every search starts: the first document that reached the top layer.
    pub fn entry(&self) -> Option<u32> {
        self.entry
    }

    pub fn top_layer(&self) -> usize {
        self.layers.len().saturating_sub(1)
    }

    pub fn links(&self, layer: usize, document: u32) -> &[Scored] {
        self.layers.get(layer).and_then(|layer| layer.get(&document)).map_or(&[], Vec::as_slice)
    }

    /// A document's neighbours. This adds it to the layer if it is not there.
    pub fn links_mut(&mut self, layer: usize, document: u32) -> &mut Vec<Scored> {
        if layer >= self.layers.len() {
            self.layers.resize_with(layer + 1, FxHashMap::default);
            self.entry = Some(document);
        }
        self.layers[layer].entry(document).or_default()
    }

    /// The number of documents in each layer above the bottom.
    pub fn upper_sizes(&self) -> impl Iterator<Item = usize> {
        self.layers.iter().skip(1).map(FxHashMap::len)
    }

    /// Writes a row for each document of each upper layer. The entry point comes first.
    pub fn write_upper(&self, writer: &mut SegmentWriter<'_>) -> Result<()> {
        for (number, layer) in self.layers.iter().enumerate().skip(1).rev() {
            let mut documents: Vec<_> = layer.keys().copied().collect();
            documents.sort_unstable_by_key(|&document| (Some(document) != self.entry, document));
            for document in documents {
                let mut row = [number as u32, document].map(u32::to_le_bytes).concat();
                Links::write(self.links(number, document), &mut row);
                writer.push(TableKind::Layers, &row)?;
            }
        }
        Ok(())
    }

    pub fn read_upper(table: &Table, documents: u32) -> Result<Self> {
        let mut graph = Self::default();
        for row in 0..table.len() {
            table.parse(row, |bytes| {
                let mut cursor = Cursor(bytes);
                let (layer, document) = (cursor.u32()? as usize, cursor.u32()?);
                let links: Vec<_> = Links(cursor.0).iter().collect();
                let in_range = (1..MAX_LAYERS).contains(&layer)
                    && document < documents
                    && links.iter().all(|link| link.item < documents);
                in_range.then(|| *graph.links_mut(layer, document) = links)
            })?;
        }
        Ok(graph)
    }
}
