//! Reading logs, which a writer in another process may still be appending to.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::frame::{HEADER, Header, preamble};
use crate::io::ReadFile;
use crate::storage::{FileId, Folder, Manifest};
use crate::{Error, Result};

/// A frame that is whole, or whose header at least is.
struct Found {
    header: Header,
    payload: Option<Vec<u8>>,
    end: u64,
}

#[derive(Clone)]
struct Log {
    id: FileId,
    path: PathBuf,
    file: Arc<dyn ReadFile>,
    /// The end of the last batch that was taken.
    position: u64,
}

/// Reads the batches that follow a manifest's segments.
#[derive(Clone)]
pub(crate) struct LogReader {
    logs: Vec<Log>,
    /// The last batch that was taken.
    sequence: u64,
}

impl LogReader {
    pub fn open(folder: &Folder, manifest: &Manifest) -> Result<Self> {
        let open = |&id: &FileId| {
            let (log, expected) = (Log::open(folder, id)?, preamble(id.identity));
            let mut found = vec![0; expected.len().min(log.size()? as usize)];
            log.file.read_exact_at(&mut found, 0).map_err(Error::io(&log.path))?;
            if found != expected {
                return Err(Error::damaged(
                    &log.path,
                    "it does not start as this store's log does",
                ));
            }
            Ok(log)
        };
        let logs = manifest.logs.iter().map(open).collect::<Result<_>>()?;
        Ok(Self { logs, sequence: manifest.sequence })
    }

    /// Hands over each batch that is new since the last call, with its file. It stops at the
    /// first one that is missing, which is an error only if that one was once synced.
    pub fn read(&mut self, mut take: impl FnMut(&Path, Vec<u8>) -> Result<()>) -> Result<()> {
        let mut before: Option<&Path> = None;
        for log in &mut self.logs {
            for (at, Found { header, payload, end }) in log.frames()?.into_iter().enumerate() {
                if header.durable > self.sequence {
                    // A log's first frame vouches for the log before it.
                    let path = before.filter(|_| at == 0 && log.position == 0).unwrap_or(&log.path);
                    let missing = self.sequence + 1;
                    return Err(Error::damaged(path, format!("it has lost batch {missing}")));
                }
                if let Some(payload) = payload.filter(|_| header.sequence == self.sequence + 1) {
                    take(&log.path, payload)?;
                    (self.sequence, log.position) = (header.sequence, end);
                }
            }
            before = Some(&log.path);
        }
        Ok(())
    }

    /// Makes what was read durable, so that a reader never shows a batch that a power loss could
    /// still take back. That cannot work everywhere, and is needless on a read-only disk.
    pub fn sync(&self) {
        for log in &self.logs {
            let _ = log.file.sync();
        }
    }

    /// Every batch that is whole, also beyond a missing one, and what went wrong.
    pub fn salvage(folder: &Folder, manifest: &Manifest) -> (Vec<Vec<u8>>, Option<Error>) {
        let read_all = |mut reader: Self| reader.read(|_, _| Ok(())).map(|()| reader.sequence);
        let outcome = Self::open(folder, manifest).and_then(read_all);
        let logs = manifest.logs.iter().filter_map(|&id| Log::open(folder, id).ok());
        let frames = logs.flat_map(|log| log.frames().unwrap_or_default());
        let last = *outcome.as_ref().unwrap_or(&u64::MAX);
        let kept = frames.filter(|frame| frame.header.sequence <= last);
        (kept.filter_map(|frame| frame.payload).collect(), outcome.err())
    }
}

impl Log {
    fn open(folder: &Folder, id: FileId) -> Result<Self> {
        let (path, file) = (folder.path_of(&id.log_name()), folder.open(&id.log_name())?);
        Ok(Self { id, path, file, position: 0 })
    }

    fn size(&self) -> Result<u64> {
        self.file.size().map_err(Error::io(&self.path))
    }

    /// The frames from the position on. Whatever lies between them is skipped.
    fn frames(&self) -> Result<Vec<Found>> {
        let mut bytes = vec![0; self.size()?.saturating_sub(self.position) as usize];
        self.file.read_exact_at(&mut bytes, self.position).map_err(Error::io(&self.path))?;
        let (mut frames, mut at) = (Vec::new(), 0);
        while at + HEADER <= bytes.len() {
            let Some(header) = Header::parse(self.id.identity, &bytes[at..]) else {
                at += 1;
                continue;
            };
            let payload = header.payload(&bytes[at..]).filter(|payload| !payload.is_empty());
            at += HEADER + if payload.is_some() { header.length } else { 0 };
            frames.push(Found { header, payload, end: self.position + at as u64 });
        }
        Ok(frames)
    }
}
