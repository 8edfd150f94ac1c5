//! The bytes of a log.

use crate::bytes::Cursor;
use crate::limits::MAX_BATCH_BYTES;
use crate::storage::FORMAT;

const MAGIC: &[u8; 8] = b"SHEAFLOG";
pub(super) const HEADER: usize = 40;

/// Vectors seldom compress and ids do, so only this much is compressed to find out.
const PROBE: usize = 4096;
/// LZ4 cannot shrink anything further than this.
const BEST_RATIO: usize = 255;

/// What a log starts with.
pub(super) fn preamble(identity: u64) -> Vec<u8> {
    [&MAGIC[..], &FORMAT.to_le_bytes(), &identity.to_le_bytes()].concat()
}

#[derive(Debug, Clone, Copy)]
pub(super) struct Header {
    pub sequence: u64,
    /// The last batch that had been synced.
    pub durable: u64,
    /// Of the payload as stored. It is 0 in a receipt, which follows a sync and holds no batch.
    pub length: usize,
    /// Of the payload once it is decompressed, or 0 if it is not compressed.
    plain_length: usize,
    checksum: u32,
}

/// Appends a frame. It starts with the log's identity, by which a search can find it.
pub(super) fn write(identity: u64, sequence: u64, durable: u64, payload: &[u8], out: &mut Vec<u8>) {
    let packed = compress(payload);
    let (stored, plain) = packed.as_deref().map_or((payload, 0), |packed| (packed, payload.len()));
    let start = out.len();
    out.extend([identity, sequence, durable].iter().flat_map(|field| field.to_le_bytes()));
    let fields = [stored.len() as u32, plain as u32, crc32fast::hash(stored)];
    out.extend(fields.iter().flat_map(|field| field.to_le_bytes()));
    out.extend(crc32fast::hash(&out[start..]).to_le_bytes());
    out.extend_from_slice(stored);
}

/// `None` unless it saves a quarter. A payload within one page costs the same either way.
fn compress(payload: &[u8]) -> Option<Vec<u8>> {
    let shrunk = |bytes: &[u8]| {
        Some(lz4_flex::block::compress(bytes)).filter(|packed| packed.len() <= bytes.len() / 4 * 3)
    };
    shrunk(payload.get(..PROBE)?).and_then(|_| shrunk(payload))
}

impl Header {
    /// The header at the start of `bytes`, if a whole one is there.
    pub fn parse(identity: u64, bytes: &[u8]) -> Option<Self> {
        let mut cursor = Cursor(bytes);
        cursor.u64().filter(|&found| found == identity)?;
        let header = Self {
            sequence: cursor.u64()?,
            durable: cursor.u64()?,
            length: cursor.u32()? as usize,
            plain_length: cursor.u32()? as usize,
            checksum: cursor.u32()?,
        };
        (cursor.u32()? == crc32fast::hash(&bytes[..HEADER - 4])).then_some(header)
    }

    /// The batch of the frame at the start of `bytes`, if it is whole.
    pub fn payload(&self, bytes: &[u8]) -> Option<Vec<u8>> {
        let stored = bytes.get(HEADER..HEADER + self.length)?;
        match self.plain_length {
            _ if crc32fast::hash(stored) != self.checksum => None,
            0 => Some(stored.to_vec()),
            plain if plain > MAX_BATCH_BYTES.min(BEST_RATIO * stored.len()) => None,
            plain => lz4_flex::block::decompress(stored, plain).ok(),
        }
    }
}
