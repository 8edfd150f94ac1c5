//! The full check of a store: its pages, then the rules that its rows must keep.

use crate::index::Index;
use crate::progress::Reporter;
use crate::storage::{Folder, Manifest, SegmentEntry, Table, TableKind};
use crate::{Error, Result};

pub(super) fn verify(folder: &Folder, index: &Index, reporter: &Reporter) -> Result<()> {
    Manifest::read(folder)?;
    let pages = index.tables().iter().flat_map(Table::entries).map(SegmentEntry::pages).sum();
    let stage = reporter.stage("checking pages", pages);
    for table in index.tables() {
        table.verify(folder, |pages| stage.advance(pages))?;
    }

    let stage = reporter.stage("checking the index", index.documents() as usize);
    let mut tokens = 0;
    for document in 0..index.documents() {
        tokens += check_document(index, document)? as u64;
        stage.advance(1);
    }
    if tokens != index.description.tokens {
        let reason =
            format!("it counts {} tokens, but there are {tokens}", index.description.tokens);
        return Err(Error::damaged(&folder.manifest_path(), reason));
    }
    for centroid in 0..index.table(TableKind::Postings).len() {
        if !index.postings(centroid)?.all(|document| document < index.documents()) {
            return Err(index
                .table(TableKind::Postings)
                .damaged(centroid, "names a missing document"));
        }
    }
    Ok(())
}

/// Returns the document's number of tokens.
fn check_document(index: &Index, document: u32) -> Result<usize> {
    let require = |holds: bool, table, fault| match holds {
        true => Ok(()),
        false => Err(index.table(table).damaged(document, fault)),
    };
    let is_another = |other: u32| other != document && other < index.documents();

    let record = index.record(document)?;
    let tokens = record.tokens.len();
    let mut ant = (0..tokens).flat_map(|token| record.ant.list(token));
    require(ant.all(|entry| is_another(entry.item)), TableKind::Records, "has a wrong ANT entry")?;

    let mut codes = index.sketch(document)?.tokens();
    let fits = codes.len() == tokens && codes.all(|(centroid, _)| centroid < index.codebook.len());
    require(fits, TableKind::Sketches, "does not fit its document")?;

    let edges = index.edges(document)?;
    let mut neighbours = edges.links.iter().map(|link| link.item).chain(edges.next_twin);
    require(neighbours.all(is_another), TableKind::Edges, "has a wrong edge")?;

    let is_found = index.find(index.id(document)?)? == Some(document);
    require(is_found, TableKind::Ids, "cannot be found by its id")?;
    Ok(tokens)
}
