//! Copying one state of a store: its segments as they are, and a log of the batches since.

use crate::Result;
use crate::index::Index;
use crate::live::Tuning;
use crate::storage::{Claim, Folder, LogWriter, Manifest, Namer};

pub(super) fn backup(index: &Index, target: Folder) -> Result<()> {
    let (claim, sealed) = (Claim::new(target)?, &index.sealed);
    sealed.segments().try_for_each(|segment| segment.copy_to(claim.folder()))?;
    let (namer, mut logs) =
        (Namer::new(sealed.manifest.next_file, Tuning::default().salt), Vec::new());
    let changes = index.roster.changes_after(sealed);
    if !changes.is_empty() {
        let (id, payloads) = (namer.take(), changes.iter().map(|change| change.payload()));
        LogWriter::create(claim.folder(), id, sealed.manifest.sequence, payloads)?;
        logs.push(id);
    }
    Manifest { logs, next_file: namer.next(), ..sealed.manifest.clone() }.write(claim.folder())?;
    claim.complete();
    Ok(())
}
