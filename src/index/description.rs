//! The part of the manifest that says what the tables hold.

use crate::codec::Codec;
use crate::similarity::Metric;
use crate::storage::Cursor;
use crate::vectors::check_dim;

/// A value's place in these lists is its number in the file, so new ones go at the end.
const METRICS: [Metric; 3] = [Metric::Ip, Metric::Cosine, Metric::L2];
const CODECS: [Codec; 2] = [Codec::F32, Codec::F16];

const MAX_ANT_WIDTH: usize = 256;
const MAX_DEGREE: usize = 1024;

#[derive(Debug, Clone, Copy)]
pub(crate) struct Description {
    pub dim: usize,
    pub metric: Metric,
    pub codec: Codec,
    /// The paper's M: the edges that a document chooses for itself.
    pub degree: usize,
    /// Entries in each token's ANT list.
    pub ant_width: usize,
    pub documents: u32,
    pub tokens: u64,
    /// Decides each document's layer.
    pub seed: u64,
}

impl Description {
    pub fn to_bytes(self) -> Vec<u8> {
        let metric = METRICS.iter().take_while(|&&metric| metric != self.metric).count();
        let codec = CODECS.iter().take_while(|&&codec| codec != self.codec).count();
        let small = [self.dim, metric, codec, self.degree, self.ant_width, self.documents as usize];
        let small = small.into_iter().flat_map(|field| (field as u32).to_le_bytes());
        small.chain(self.tokens.to_le_bytes()).chain(self.seed.to_le_bytes()).collect()
    }

    pub fn parse(bytes: &[u8]) -> Option<Self> {
        let mut cursor = Cursor(bytes);
        let parsed = Self {
            dim: cursor.u32()? as usize,
            metric: *METRICS.get(cursor.u32()? as usize)?,
            codec: *CODECS.get(cursor.u32()? as usize)?,
            degree: cursor.u32()? as usize,
            ant_width: cursor.u32()? as usize,
            documents: cursor.u32()?,
            tokens: cursor.u64()?,
            seed: cursor.u64()?,
        };
        let in_range = check_dim(parsed.dim).is_ok()
            && (1..=MAX_DEGREE).contains(&parsed.degree)
            && (1..=MAX_ANT_WIDTH).contains(&parsed.ant_width);
        in_range.then_some(parsed)
    }
}
