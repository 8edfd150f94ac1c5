//! An open index: the cached parts, and typed access to the mapped ones.

use super::centroids::read_codebook;
use super::description::Description;
use super::edges::Edges;
use super::graph::Graph;
use super::ids::{bucket_count, bucket_of};
use super::record::Record;
use crate::codec::{Codebook, Sketch};
use crate::storage::{Fetcher, Folder, Manifest, Table, TableKind, words};
use crate::{Error, Result};

pub(crate) struct Index {
    pub description: Description,
    pub codebook: Codebook,
    pub upper: Graph,
    /// In the order of [`TableKind::ALL`].
    tables: Vec<Table>,
}

impl Index {
    /// Maps every table, and reads only the centroids and the upper layers.
    pub fn open(folder: &Folder, manifest: &Manifest) -> Result<Self> {
        let description = Description::parse(&manifest.description)
            .ok_or_else(|| Error::damaged(&folder.manifest_path(), "its settings make no sense"))?;
        let tables = TableKind::ALL.into_iter().map(|kind| Table::open(folder, manifest, kind));
        let tables = tables.collect::<Result<Vec<_>>>()?;
        let table = |kind: TableKind| &tables[kind as usize - 1];
        let codebook = read_codebook(&description, table(TableKind::Centroids))?;
        let upper = Graph::read_upper(table(TableKind::Layers), description.documents)?;
        for kind in [TableKind::Records, TableKind::Sketches, TableKind::Edges, TableKind::Ids] {
            table(kind).expect_len(description.documents)?;
        }
        table(TableKind::Postings).expect_len((codebook.len() + codebook.cells().len()) as u32)?;
        table(TableKind::Lookup).expect_len(bucket_count(description.documents))?;
        if description.documents > 0 && codebook.len() == 0 {
            return Err(table(TableKind::Centroids).damaged(0, "is followed by no centroids"));
        }
        Ok(Self { description, codebook, upper, tables })
    }

    pub fn tables(&self) -> &[Table] {
        &self.tables
    }

    #[inline]
    pub fn table(&self, kind: TableKind) -> &Table {
        &self.tables[kind as usize - 1]
    }

    pub fn documents(&self) -> u32 {
        self.description.documents
    }

    /// A record, straight from the map.
    pub fn record(&self, document: u32) -> Result<Record<'_>> {
        self.table(TableKind::Records)
            .parse(document, |bytes| Record::parse(&self.description, bytes))
    }

    /// Starts reading records, for [`Self::next_record`] to hand out in this order.
    pub fn request(
        &self,
        fetcher: &mut Fetcher,
        documents: impl IntoIterator<Item = u32>,
    ) -> Result<()> {
        fetcher.request(self.table(TableKind::Records), documents)
    }

    #[inline]
    pub fn next_record<'a>(
        &'a self,
        fetcher: &'a mut Fetcher,
    ) -> Result<Option<(u32, Record<'a>)>> {
        let records = self.table(TableKind::Records);
        let Some((document, bytes)) = fetcher.next(records)? else { return Ok(None) };
        let record = Record::parse(&self.description, bytes);
        Ok(Some((document, record.ok_or_else(|| records.damaged(document, "cannot be read"))?)))
    }

    /// Unverified bytes, only to be prefetched: the record that follows the next one.
    #[inline]
    pub fn record_after_next(&self, fetcher: &Fetcher) -> &[u8] {
        fetcher.after_next(self.table(TableKind::Records)).unwrap_or_default()
    }

    #[inline]
    pub fn sketch(&self, document: u32) -> Result<Sketch<'_>> {
        self.table(TableKind::Sketches).parse(document, Sketch::parse)
    }

    #[inline]
    pub fn edges(&self, document: u32) -> Result<Edges<'_>> {
        self.table(TableKind::Edges).parse(document, |bytes| Edges::parse(document, bytes))
    }

    /// The documents that have a token at the centroid, the strongest first.
    pub fn postings(&self, centroid: u32) -> Result<impl ExactSizeIterator<Item = u32>> {
        self.table(TableKind::Postings).row(centroid).map(words)
    }

    pub fn id(&self, document: u32) -> Result<&str> {
        self.table(TableKind::Ids).parse(document, |bytes| std::str::from_utf8(bytes).ok())
    }

    /// The number of the document that has this id.
    pub fn find(&self, id: &str) -> Result<Option<u32>> {
        for document in words(self.table(TableKind::Lookup).row(bucket_of(id, self.documents()))?) {
            if self.id(document)? == id {
                return Ok(Some(document));
            }
        }
        Ok(None)
    }
}
