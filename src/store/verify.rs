//! The full check of a store: its files, then the rules that its rows must keep.

use std::io::ErrorKind;

use crate::index::rows::{patches, postings};
use crate::index::{Index, NumberSet};
use crate::progress::Reporter;
use crate::similarity::Columns;
use crate::storage::{Folder, LogReader, Manifest, PlainSegment, Sweep, TableKind};
use crate::{Error, Result};

pub(super) fn verify(folder: &Folder, index: &Index, reporter: &Reporter) -> Result<()> {
    check_files(folder, index, reporter)?;
    let (gone, posted) = (index.gone()?, check_postings(index)?);
    let stage = reporter.stage("checking the index", (index.roster.end - gone.len()) as usize);
    let mut tokens = 0;
    for document in gone.others(0..index.roster.end) {
        let count = check_document(index, document, &posted)?;
        tokens += if index.roster.deleted.contains(document) { 0 } else { count };
        stage.report(1);
    }
    if tokens != index.roster.tokens {
        let reason = format!("it counts {} tokens, but there are {tokens}", index.roster.tokens);
        return Err(Error::damaged(&folder.manifest_path(), reason));
    }
    Ok(())
}

fn check_files(folder: &Folder, index: &Index, reporter: &Reporter) -> Result<()> {
    Manifest::read(folder)?;
    // A writer may have replaced a file since this snapshot was taken.
    let was_replaced = |error: &Error| match error {
        Error::Disk { path, .. } if error.io_kind() == Some(ErrorKind::NotFound) => {
            Ok(Manifest::read(folder)?.file_names().all(|name| folder.path_of(&name) != *path))
        }
        _ => Result::Ok(false),
    };
    match LogReader::open(folder, &index.sealed.manifest)
        .and_then(|mut log| log.read(|_, _| Ok(())))
    {
        Err(error) if !was_replaced(&error)? => return Err(error),
        _ => {}
    }
    let pages = index.sealed.segments().map(|segment| segment.entry().pages()).sum();
    let stage = reporter.stage("checking pages", pages);
    for segment in index.sealed.segments() {
        match PlainSegment::open(folder, *segment.entry()) {
            Ok(plain) => plain.verify(|pages| stage.report(pages))?,
            Err(error) if !was_replaced(&error)? => return Err(error),
            Err(_) => {
                segment.for_each_run(|_| Ok(())).map(|()| stage.report(segment.entry().pages()))?
            }
        }
        let mut keys = Sweep::new(std::slice::from_ref(segment));
        while keys.next_key()?.is_some() {}
    }
    Ok(())
}

/// Returns the documents that are posted anywhere.
fn check_postings(index: &Index) -> Result<NumberSet> {
    let (codebook, mut posted) = (index.codebook(), NumberSet::default());
    for key in 0..(codebook.len() + codebook.cells()) as u32 {
        for document in
            postings::merged(index.rows(TableKind::Postings, key)?).map(postings::Entry::document)
        {
            if document >= index.overlay.end {
                return Err(index
                    .sealed
                    .table(TableKind::Postings)
                    .damaged(key, "names a missing document"));
            }
            posted.set(document, true);
        }
    }
    Ok(posted)
}

/// Returns the document's number of tokens.
fn check_document(index: &Index, document: u32, posted: &NumberSet) -> Result<u64> {
    let require = |holds: bool, table, fault| match holds {
        true => Ok(()),
        false => Err(index.sealed.table(table).damaged(document, fault)),
    };
    let is_another = |other: u32| other != document && other < index.overlay.end;

    let (record, id) = (index.record(document)?, index.id(document)?);
    let (tokens, is_deleted) = (record.tokens.len(), index.roster.deleted.contains(document));
    let fits = record.label.id() == Some(id)
        && index.label(document)?.tokens as usize == tokens
        && record.label.metadata.json() == Some(index.metadata(document)?);
    require(fits, TableKind::Ids, "does not fit its record")?;
    require(
        is_deleted || index.find(id)? == Some(document),
        TableKind::Ids,
        "cannot be found by its id",
    )?;
    if index.pending().contains(&document) {
        return Ok(tokens as u64);
    }

    let mut ant = (0..tokens).flat_map(|token| record.ant.list(token));
    require(ant.all(|entry| is_another(entry.item)), TableKind::Records, "has a wrong ANT entry")?;
    let rows = index.rows(TableKind::Patches, document)?;
    let mut added = rows.iter().flat_map(|row| row.as_chunks().0).map(patches::read);
    let fits = added.all(|(token, near)| (token as usize) < tokens && is_another(near.item));
    require(fits, TableKind::Patches, "has a wrong ANT entry")?;

    let sketch = index.sketch(document)?;
    let fits = sketch.len() == tokens
        && sketch.is_finite()
        && sketch.tokens().all(|(centroid, _)| centroid < index.codebook().len());
    require(fits, TableKind::Sketches, "does not fit its document")?;

    for layer in 0..=index.level(document) {
        let table = if layer == 0 { TableKind::Edges } else { TableKind::Layers };
        for link in index.stored_links(layer, document)?.iter() {
            let fits = is_another(link.item)
                && (!index.is_reachable(link.item)? || index.level(link.item) >= layer);
            require(fits, table, "has a wrong edge")?;
        }
    }

    // Every document must be within a search's reach: by its postings, or through its original.
    match index.edges(document)?.original {
        None => require(posted.contains(document), TableKind::Sketches, "is in no postings")?,
        Some(original) => require(
            index.twins(original)?.any(|twin| twin == document),
            TableKind::Edges,
            "is a stray twin",
        )?,
    }
    for twin in index.twins(document)? {
        let is_same = is_another(twin) && index.record(twin)?.tokens.body == record.tokens.body;
        require(is_same, TableKind::Twins, "names a document with other vectors")?;
    }
    Ok(tokens as u64)
}
