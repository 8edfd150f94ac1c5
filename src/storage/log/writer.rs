//! Appending to a log.

use std::io::Write;
use std::path::PathBuf;

use super::frame;
use crate::io::WriteFile;
use crate::storage::{FileId, Folder};
use crate::{Error, Result};

/// After any error it must not be used again.
pub(crate) struct LogWriter {
    folder: Folder,
    file: Box<dyn WriteFile>,
    path: PathBuf,
    identity: u64,
    /// The last batch that was written, and the last that was synced.
    sequence: u64,
    durable: u64,
}

impl LogWriter {
    /// Makes a synced log of the given batches, which follow the one numbered `sequence`. That
    /// one must be durable.
    pub fn create<'a>(
        folder: &Folder,
        id: FileId,
        sequence: u64,
        batches: impl IntoIterator<Item = &'a [u8]>,
    ) -> Result<Self> {
        let (file, path) = (folder.create(&id.log_name())?, folder.path_of(&id.log_name()));
        let (folder, identity) = (folder.clone(), id.identity);
        let mut log = Self { folder, file, path, identity, sequence, durable: sequence };
        log.write(&frame::preamble(id.identity))?;
        log.append(batches)?;
        log.sync_all()?;
        Ok(log)
    }

    /// Writes batches, none of them empty, with one system call.
    pub fn append<'a>(&mut self, batches: impl IntoIterator<Item = &'a [u8]>) -> Result<()> {
        self.folder.expect_in_place()?;
        let mut frames = Vec::new();
        for payload in batches {
            self.sequence += 1;
            frame::write(self.identity, self.sequence, self.durable, payload, &mut frames);
        }
        self.write(&frames)
    }

    /// Makes all batches durable.
    pub fn sync(&mut self) -> Result<()> {
        if self.durable < self.sequence { self.sync_all() } else { Ok(()) }
    }

    fn sync_all(&mut self) -> Result<()> {
        self.file.sync().map_err(Error::io(&self.path))?;
        self.durable = self.sequence;
        // Without a receipt, later damage to the last batch would pass for a torn tail.
        let mut receipt = Vec::new();
        frame::write(self.identity, self.sequence, self.durable, &[], &mut receipt);
        self.write(&receipt)
    }

    fn write(&mut self, bytes: &[u8]) -> Result<()> {
        self.file.write_all(bytes).map_err(Error::io(&self.path))
    }
}
