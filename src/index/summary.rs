//! The part of the manifest that says what the tables hold.

use std::sync::Arc;

use super::rows::NO_DOCUMENT;
use crate::bytes::Cursor;
use crate::codec::{Codebook, Codec, Coder, Misfit, Trainer};
use crate::limits::MAX_DOCUMENTS;
use crate::similarity::Metric;
use crate::storage::{Folder, MAX_SEGMENT_BYTES, MIN_SEGMENT_BYTES, Manifest};
use crate::vectors::check_dim;
use crate::{Error, Result};

/// A value's place in these lists is its number in the file, so new ones go at the end.
const METRICS: [Metric; 3] = [Metric::Ip, Metric::Cosine, Metric::L2];
const CODECS: [Codec; 5] = [Codec::F32, Codec::F16, Codec::Int8, Codec::Res4, Codec::Res2];

/// Far above any real count, and far below an overflow.
const MAX_COUNT: u64 = 1 << 56;

/// The settings that a store keeps for life.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Description {
    pub dim: usize,
    pub metric: Metric,
    pub codec: Codec,
    /// Decides each document's layer.
    pub seed: u64,
    pub segment_bytes: u64,
}

impl Description {
    /// Takes the codebook in use first.
    pub fn coder(&self, codebooks: Vec<Arc<Codebook>>) -> Coder {
        Coder { codec: self.codec, dim: self.dim, codebooks }
    }

    /// For a corpus of so many documents and tokens.
    pub fn trainer(&self, documents: u32, tokens: u64, memory: u64) -> Trainer {
        let &Self { dim, metric, codec, seed, .. } = self;
        let (form, is_rotated, documents) = (metric.form(), codec.is_lossy(), documents.into());
        Trainer {
            form,
            is_rotated,
            dim,
            seed,
            generation: 0,
            documents,
            tokens,
            served: tokens,
            memory,
        }
    }
}

/// How well some centroids fit the tokens that they were trained for, and those that came later.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Fit {
    pub trained: Misfit,
    pub added: Misfit,
}

/// How far the next centroids have come.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Staging {
    /// They were trained for the documents below this number.
    pub trained_end: u32,
    /// The documents below this number have their new sketches.
    pub end: u32,
    pub fit: Fit,
    /// For each codebook that their residuals need, the bit of its generation modulo 64.
    pub generations: u64,
}

#[derive(Debug, Clone, Copy)]
pub(crate) struct Summary {
    pub description: Description,
    /// The number that the next document gets. No number is used twice.
    pub end: u32,
    /// In the documents that are not deleted.
    pub tokens: u64,
    /// A document of the top layer, if there are upper layers.
    pub entry: Option<u32>,
    pub fit: Fit,
    pub staging: Staging,
}

impl Summary {
    pub fn to_bytes(self) -> Vec<u8> {
        let Self {
            description: Description { dim, metric, codec, seed, segment_bytes },
            staging,
            ..
        } = self;
        let metric = METRICS.iter().take_while(|&&listed| listed != metric).count();
        let codec = CODECS.iter().take_while(|&&listed| listed != codec).count();
        let settings = [dim as u32, metric as u32, codec as u32, segment_bytes as u32];
        let numbers =
            [self.end, self.entry.unwrap_or(NO_DOCUMENT), staging.trained_end, staging.end];
        let misfits = [self.fit.trained, self.fit.added, staging.fit.trained, staging.fit.added];
        let misfits = misfits.into_iter().flat_map(|misfit| [misfit.tokens, misfit.sum.to_bits()]);
        let wide = [seed, self.tokens, staging.generations]
            .into_iter()
            .chain(misfits)
            .flat_map(u64::to_le_bytes);
        settings.into_iter().chain(numbers).flat_map(u32::to_le_bytes).chain(wide).collect()
    }

    pub fn read(folder: &Folder, manifest: &Manifest) -> Result<Self> {
        Self::parse(Cursor(&manifest.summary))
            .ok_or_else(|| Error::damaged(&folder.manifest_path(), "its settings make no sense"))
    }

    fn parse(mut cursor: Cursor<'_>) -> Option<Self> {
        let dim = cursor.u32()? as usize;
        let metric = *METRICS.get(cursor.u32()? as usize)?;
        let codec = *CODECS.get(cursor.u32()? as usize)?;
        let segment_bytes = cursor.u32()?.into();
        let (end, entry) = (cursor.u32()?, Some(cursor.u32()?).filter(|&at| at != NO_DOCUMENT));
        let (trained_end, staged_end, seed) = (cursor.u32()?, cursor.u32()?, cursor.u64()?);
        let count = |cursor: &mut Cursor<'_>| cursor.u64().filter(|&count| count < MAX_COUNT);
        let (tokens, generations) = (count(&mut cursor)?, cursor.u64()?);
        let mut misfit =
            || Some(Misfit { tokens: count(&mut cursor)?, sum: f64::from_bits(cursor.u64()?) });
        let mut fit = || Some(Fit { trained: misfit()?, added: misfit()? });
        let (fit, staging) =
            (fit()?, Staging { trained_end, end: staged_end, fit: fit()?, generations });
        let in_range = check_dim(dim).is_ok()
            && (MIN_SEGMENT_BYTES..=MAX_SEGMENT_BYTES).contains(&segment_bytes)
            && end as usize <= MAX_DOCUMENTS
            && staged_end <= end;
        let description = Description { dim, metric, codec, seed, segment_bytes };
        in_range.then_some(Self { description, end, tokens, entry, fit, staging })
    }
}
