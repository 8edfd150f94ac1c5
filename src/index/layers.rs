//! An index as a layered graph.

use super::insert::{Graph, MAX_LAYERS};
use super::rows::{Edges, Links, UpperLinks};
use super::view::Index;
use crate::Result;
use crate::similarity::Scored;
use crate::storage::TableKind;

impl Index {
    /// The highest layer that a document stands in.
    pub fn level(&self, document: u32) -> usize {
        self.upper_links(document).layers().take(MAX_LAYERS - 1).count()
    }

    /// A document's links as they are stored. Some may lead to documents that have gone.
    pub fn stored_links(&self, layer: usize, document: u32) -> Result<Links<'_>> {
        match layer.checked_sub(1) {
            Some(above) => Ok(self.upper_links(document).layers().nth(above).unwrap_or_default()),
            None => Ok(self.edges(document)?.links),
        }
    }

    /// The reachable documents of the upper layers, each with its level, in no order.
    pub fn upper_documents(&self) -> Result<Vec<(usize, u32)>> {
        let changed = self.overlay.table(TableKind::Layers);
        let unchanged =
            self.sealed.upper.iter().filter(|&(document, _)| changed.get(document).is_none());
        let mut documents = Vec::new();
        for (document, _) in changed.iter().chain(unchanged) {
            if self.is_reachable(document)? {
                documents.push((self.level(document), document));
            }
        }
        Ok(documents)
    }

    /// The entry point or, if that has gone, another document that is as high as any.
    pub fn upper_entry(&self) -> Result<Option<u32>> {
        match self.overlay.entry {
            Some(entry) if !self.is_reachable(entry)? => {
                Ok(self.upper_documents()?.into_iter().max().map(|(_, document)| document))
            }
            entry => Ok(entry),
        }
    }

    fn upper_links(&self, document: u32) -> UpperLinks<'_> {
        let row = self.overlay.table(TableKind::Layers).get(document);
        UpperLinks(row.or_else(|| self.sealed.upper.get(document)).unwrap_or_default())
    }
}

impl Graph for Index {
    fn entry(&self) -> Result<Option<(u32, usize)>> {
        if let Some(entry) = self.upper_entry()? {
            return Ok(Some((entry, self.level(entry))));
        }
        let Some(first) = self.live(0..self.overlay.end).next() else { return Ok(None) };
        Ok(Some((self.edges(first)?.original.unwrap_or(first), 0)))
    }

    fn links(&self, layer: usize, document: u32) -> Result<Vec<Scored>> {
        let mut links = Vec::new();
        for link in self.stored_links(layer, document)?.iter() {
            if self.is_reachable(link.item)? {
                links.push(link);
            }
        }
        Ok(links)
    }

    fn set_links(&mut self, layer: usize, document: u32, links: Vec<Scored>) {
        let mut row = Vec::new();
        if layer == 0 {
            Edges::write(None, &links, &mut row);
            return self.overlay.table_mut(TableKind::Edges).put(document, &row);
        }
        let layers = self.upper_links(document).layers().map(|links| links.iter().collect());
        let mut layers: Vec<Vec<Scored>> = layers.collect();
        layers.resize(layers.len().max(layer), Vec::new());
        layers[layer - 1] = links;
        UpperLinks::write(&layers, &mut row);
        self.overlay.table_mut(TableKind::Layers).put(document, &row);
        if self.overlay.entry.is_none_or(|entry| self.level(entry) < layer) {
            self.overlay.entry = Some(document);
        }
    }
}
